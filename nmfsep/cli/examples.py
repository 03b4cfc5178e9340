"""The recordings that `--example` names."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from nmfsep.errors import InputError, about
from nmfsep.io.audio import open_audio
from nmfsep.source import Levelled
from nmfsep.tasks.examples import as_example


@contextmanager
def open_examples(paths: list[Path]) -> Iterator[tuple[list[Levelled], tuple[str, ...]]]:
    """The examples, and warnings that name them."""
    examples, warnings = [], []
    with ExitStack() as stack:
        for path in paths:
            with about(path):
                if path.is_fifo():
                    raise InputError("is a pipe, and an example is read twice. Save it to a file.")
                source = stack.enter_context(open_audio(path))
                examples.append(as_example(source))
            warnings += [f"the example {path}: {warning}" for warning in source.warnings]
        yield examples, tuple(warnings)
