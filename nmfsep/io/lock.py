"""One run at a time in a result folder, by a lock that the system lifts if its holder dies."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

_NAME = ".nmfsep-lock"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder and wait for sole use of it. Folders made here go again if left empty."""
    made = list(takewhile(lambda path: not path.exists(), [folder, *folder.parents]))
    try:
        descriptor = _acquire(folder / _NAME)
        try:
            yield
        finally:
            with suppress(OSError):
                (folder / _NAME).unlink()
            os.close(descriptor)
    finally:
        with suppress(OSError):
            for path in made:
                path.rmdir()


def _acquire(path: Path) -> int:
    # The holder deletes the file, and perhaps its folders, as it leaves: a lock counts only if
    # its file is still the one at `path`.
    for _ in range(1000):
        with suppress(FileNotFoundError):
            path.parent.mkdir(parents=True, exist_ok=True)
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            try:
                _wait_for(descriptor)
                if os.path.samestat(os.fstat(descriptor), path.stat()):
                    return os.dup(descriptor)
            finally:
                os.close(descriptor)
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path.parent))


def _wait_for(descriptor: int) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    except OSError as error:
        # Some cluster file systems have no locks; refusing to write there would help nobody.
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP):
            raise
