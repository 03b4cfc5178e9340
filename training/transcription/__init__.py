"""The templates and the picker of `transcribe`."""
