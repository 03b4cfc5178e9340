"""Recordings in: `recording.open_audio`, and a reader for each kind of file."""
