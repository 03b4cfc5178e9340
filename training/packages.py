"""The cache of downloaded sample sets and rendered material."""

import os
import pickle
import subprocess
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

CACHE = Path(__file__).resolve().parent.parent / ".cache"

Value = TypeVar("Value")


def npm_package(name: str, version: str) -> Path:
    """The folder that holds the package's files. None of its code is run."""
    folder = CACHE / "npm" / f"{name.lstrip('@').replace('/', '-')}-{version}"
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            command = ["npm", "pack", "--silent", "--ignore-scripts", f"{name}@{version}"]
            subprocess.run(command, cwd=scratch, check=True, stdout=subprocess.DEVNULL)
            with tarfile.open(next(Path(scratch).glob("*.tgz"))) as archive:
                archive.extractall(scratch, filter="data")
            Path(scratch, "package").rename(folder)
    return folder


def cached(name: str, make: Callable[..., Value], *arguments: Any) -> Value:
    """`make(*arguments)`, kept in the cache. Delete it there after changing what goes in."""
    path = CACHE / f"{name}.pickle"
    if not path.exists():
        value = make(*arguments)
        with write_atomically(path) as file:
            pickle.dump(value, file)
    return pickle.loads(path.read_bytes())


@contextmanager
def write_atomically(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(f".{os.getpid()}")
    try:
        with partial.open("wb") as file:
            yield file
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
