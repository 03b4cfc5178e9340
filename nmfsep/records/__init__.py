"""Plain frozen data that tasks make and that files, figures and callers receive."""
