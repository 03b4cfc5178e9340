"""The templates and the picker of `nmfd --kit`."""
