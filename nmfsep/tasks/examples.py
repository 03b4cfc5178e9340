"""Recordings of one sound alone, which `drums` and `nmfd` learn from."""

from nmfsep import limits
from nmfsep.errors import InputError
from nmfsep.source import Levelled, Source


def as_example(source: Source) -> Levelled:
    if source.duration > limits.MAX_EXAMPLE_SECONDS:
        raise InputError(
            f"lasts {source.duration:.0f} s, and an example ends at {limits.MAX_EXAMPLE_SECONDS}. "
            "Cut out a part of it."
        )
    example = Levelled(source)
    if example.silent:
        raise InputError("is silent, so nothing can be learned from it. Give another example.")
    return example
