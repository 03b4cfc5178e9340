"""Files that are read whole, up to a limit."""

from pathlib import Path

from nmfsep.errors import InputError


def read_small(path: Path, limit: int, remedy: str) -> bytes:
    """At most `limit` bytes and one more, by which the caller knows that it is too large."""
    try:
        with path.open("rb") as file:
            return file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). {remedy}") from error
