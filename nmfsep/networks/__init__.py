"""The shipped templates and networks, and the one way to load and run them."""
