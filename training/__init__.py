"""Scripts that rebuild the data that nmfsep ships."""
