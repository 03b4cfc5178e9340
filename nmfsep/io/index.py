"""Puts a batch's index page in the output folder without replacing a page that is not ours.

The page's last line holds its command and the checksum of the rest, so an edited page, a
stranger's and another command's are all told from an earlier one of our own.
"""

import hashlib
import os
from collections.abc import Callable
from itertools import chain, count
from pathlib import Path

from nmfsep.io.drive import move, sync_file
from nmfsep.io.lock import locked


def place_index(folder: Path, command: str, write: Callable[[Path], None]) -> Path:
    """`write` makes the page, in `folder`. Returns where it ends up."""
    numbered = (f"index-{command}-{number}.html" for number in count(2))
    paths = (folder / name for name in chain(["index.html", f"index-{command}.html"], numbered))
    draft = folder / ".nmfsep-index"
    with locked(folder):
        path = next(path for path in paths if _is_free(path, command))
        try:
            write(draft)
            draft.write_bytes(_sealed(draft.read_bytes(), command))
            sync_file(draft)
            move(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    return path


def _sealed(page: bytes, command: str) -> bytes:
    return page + f"<!-- nmfsep {command} {hashlib.sha256(page).hexdigest()} -->\n".encode()


def _is_free(path: Path, command: str) -> bool:
    if path.is_symlink() or not path.is_file():
        return not os.path.lexists(path)
    page = path.read_bytes()
    return page == _sealed(page[: -len(_sealed(b"", command))], command)
