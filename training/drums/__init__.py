"""Trains the corrector of `nmfsep drums` on rendered songs."""
