"""Fits the weights by which the array commands tell speech from other sound."""
