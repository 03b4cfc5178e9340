"""Writing one stem, a block at a time: a module for each format."""
