"""Recordings of one sound alone, which `drums` and `nmfd` learn from."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from nmfsep import limits
from nmfsep.errors import InputError, about
from nmfsep.io.audio.excerpt import RAW_ADVICE, TRACK_ADVICE
from nmfsep.io.audio.recording import open_audio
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


@contextmanager
def open_examples(paths: list[Path]) -> Iterator[tuple[list[Levelled], tuple[str, ...]]]:
    """The examples, and warnings that name them."""
    examples, warnings = [], []
    with ExitStack() as stack:
        for path in paths:
            with about(path):
                if path.is_fifo():
                    raise InputError("is a pipe, and an example is read twice. Save it to a file.")
                try:
                    source = stack.enter_context(open_audio(path))
                except InputError as error:
                    raise InputError(str(error).removesuffix(RAW_ADVICE)) from error
                examples.append(as_example(source))
            for warning in source.warnings:
                warnings.append(f"the example {path}: {warning.removesuffix(TRACK_ADVICE)}")
        yield examples, tuple(warnings)
