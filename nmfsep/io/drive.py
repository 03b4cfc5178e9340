"""What differs between drives: the names they hold, syncing, and moving files that are open."""

import errno
import os
import sys
import tempfile
import time
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from nmfsep.errors import OutputError
from nmfsep.names import every_drive_holds

# How a file system says that it cannot sync, or cannot sync a folder.
_NO_SYNC = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EBADF)
_SHARING_VIOLATION = 32  # Windows' error for a file that another program has open
# A virus scanner or an indexer lets go within a second or so; a player does not.
_MOVE_ATTEMPTS, _RETRY_SECONDS = 20, 0.1


def drive_holds(folder: Path, names: Sequence[str]) -> bool:
    """Whether these names can stand side by side in `folder`, which need not exist yet.

    Unusual names are tried out, since one machine may mount ext4, exFAT and a share at once.
    """
    if every_drive_holds(names):
        return True
    # Windows' own rules bind all its drives, and trying `NUL` or `a:b` would seem to work.
    if os.name == "nt" or any("/" in name or name in ("", ".", "..") for name in names):
        return False
    existing = next(filter(os.path.isdir, [folder, *folder.absolute().parents]))
    try:
        trial = tempfile.TemporaryDirectory(
            prefix=".nmfsep-names-", dir=existing, ignore_cleanup_errors=True
        )
    except OSError:
        return True  # nothing can be written here, and writing the result will say why
    with trial as place:
        try:
            for name in names:
                Path(place, name).mkdir()
        except (OSError, ValueError):
            return False
        # FAT drops a last dot without a word. HFS+ recodes accents, but finds them either way.
        listed = {_composed(path.name) for path in Path(place).iterdir()}
        return listed >= set(map(_composed, names))


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def is_macos_metadata(name: str) -> bool:
    """macOS leaves `._NAME` beside each file on foreign drives, and `.DS_Store` in folders."""
    return name.startswith("._") or name == ".DS_Store"


def sync_file(path: Path) -> None:
    """Wait until the drive has the file's contents."""
    _sync(os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY))


def sync_folder(path: Path) -> None:
    """Wait until the drive has the folder's list of names. Windows has no call for that."""
    with suppress(PermissionError):
        _sync(os.open(path, os.O_RDONLY))


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
        if sys.platform == "darwin":  # where fsync stops at the drive's own cache
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
    except OSError as error:
        if error.errno not in _NO_SYNC:
            raise
    finally:
        os.close(descriptor)


def move(source: Path, target: Path) -> None:
    """Rename, in place of any file at `target`. On Windows that may have to wait for a reader."""
    for _ in range(_MOVE_ATTEMPTS):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) != _SHARING_VIOLATION:
                raise
        time.sleep(_RETRY_SECONDS)
    raise OutputError(f"{source} is open in another program. Close it there, and run again.")


def move_all(*stages: Sequence[tuple[Path, Path]]) -> None:
    """Move each source to its free target, or none. A stage is on the drive before the next."""
    begun = []
    try:
        for stage in stages:
            for source, target in stage:
                begun.append((source, target))
                move(source, target)
            for folder in {path.parent for pair in stage for path in pair}:
                sync_folder(folder)
    except BaseException:
        for source, target in reversed(begun):
            if os.path.lexists(target) and not os.path.lexists(source):
                move(target, source)
        raise
