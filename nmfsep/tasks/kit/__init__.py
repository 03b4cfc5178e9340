"""A drum kit split into kick, snare, hi-hat and the other pieces, with every hit."""

from nmfsep.tasks.kit.split import split_kit

__all__ = ["split_kit"]
