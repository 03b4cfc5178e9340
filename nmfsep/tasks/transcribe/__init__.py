"""Notes from a recording: by built-in templates and a picker, or by blind NMF."""
