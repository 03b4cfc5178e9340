"""What each task can be asked, checked once for the command line and for Python.

Nothing here imports NumPy, so that `--help` and usage errors stay instant.
"""
