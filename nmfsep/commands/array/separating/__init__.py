"""A stem for each source that was found."""
