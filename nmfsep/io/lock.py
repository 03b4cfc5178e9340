"""One run at a time in a result folder, by a lock that the system lifts if its holder dies.

filelock does the locking. The file is ours to make and delete, since `FileLock` leaves it behind
on Unix, where it would stay in every result and keep a failed run's folders from going.
"""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path

_IS_WINDOWS = os.name == "nt"
_NAME = ".nmfsep-lock"
_OPEN_FLAGS = os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0)
# How a file system says that it has no locks. Windows' ways all come as EINVAL.
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)
# What opening meets while the last holder clears up: Windows denies a file that is being deleted.
_WHILE_DELETED = (FileNotFoundError, PermissionError)
_OPEN_ATTEMPTS, _RETRY_SECONDS = 20, 0.01  # outlasts that, and barely delays a true refusal


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder and wait for sole use of it. Folders made here go again if left empty."""
    made = list(takewhile(lambda path: not path.exists(), [folder, *folder.parents]))
    try:
        descriptor = _acquire(folder / _NAME)
        try:
            yield
        finally:
            _release(folder / _NAME, descriptor)
    finally:
        with suppress(OSError):
            for path in made:
                path.rmdir()


def _acquire(path: Path) -> int:
    while True:
        descriptor = _open(path)
        try:
            _wait_for(descriptor)
            if _is_still_at(path, descriptor):
                return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)


def _open(path: Path) -> int:
    def attempt() -> int:
        path.parent.mkdir(parents=True, exist_ok=True)
        return os.open(path, _OPEN_FLAGS, 0o666)

    for _ in range(_OPEN_ATTEMPTS):
        with suppress(*_WHILE_DELETED):
            return attempt()
        time.sleep(_RETRY_SECONDS)
    return attempt()


def _wait_for(descriptor: int) -> None:
    from filelock import lock_descriptor

    try:
        lock_descriptor(descriptor)
    except OSError as error:
        # Some cluster file systems have no locks; refusing to write there would help nobody.
        if error.errno not in _NO_LOCKS:
            raise


def _is_still_at(path: Path, descriptor: int) -> bool:
    """The last holder deleted the file as it left, and a lock on a deleted file is worthless."""
    if _IS_WINDOWS:
        return True  # an open file cannot be deleted there
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _release(path: Path, descriptor: int) -> None:
    from filelock import unlock_descriptor

    if _IS_WINDOWS:
        with suppress(OSError):
            unlock_descriptor(descriptor)  # on closing alone, Windows may take its time
        os.close(descriptor)
        with suppress(OSError):  # fails if a waiter has it open, who will delete it in turn
            path.unlink()
    else:
        with suppress(OSError):
            path.unlink()  # while it is still locked, so that no newcomer's file is deleted
        os.close(descriptor)
