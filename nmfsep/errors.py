"""The exceptions that nmfsep raises on purpose. A message gives the cause, then the remedy."""

from collections.abc import Iterator
from contextlib import contextmanager


class NmfsepError(Exception):
    """The root of every error that nmfsep raises on purpose."""


class InputError(NmfsepError, ValueError):
    """A recording or another input cannot be used."""


class OptionError(NmfsepError, ValueError):
    """An option is out of range, or does not go with the others."""


class OutputError(NmfsepError):
    """The result cannot be written."""


class ClusterError(NmfsepError):
    """A cluster cannot take the batch."""


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Name a file, or another subject, at the head of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from error
