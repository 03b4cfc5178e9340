"""`transcribe`: the notes in a recording."""
