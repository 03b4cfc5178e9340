"""The templates and the picker of `nmfsep transcribe`: `python -m training.transcription`."""
