"""Take recordings apart with non-negative factorisation."""

__version__ = "0.1.0"
