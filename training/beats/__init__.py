"""The two beat pickers: one reads notes, the other audio."""
