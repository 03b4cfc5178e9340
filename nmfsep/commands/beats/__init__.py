"""Beats, bars and quantising, for `transcribe`, `drums` and `nmfd`."""
