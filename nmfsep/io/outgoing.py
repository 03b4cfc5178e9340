"""A large file on its way to the drive, with its checksum taken in passing.

Left to itself, the system gathers gigabytes of stems in memory, which slows writing to a third,
and the wait for the drive and the reading for the checksum come on top, at the end.
"""

import hashlib
import io
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

_STRETCH = 4 << 20  # bytes that are sent on at a time
_CACHED = 64 << 20  # bytes at the file's end that stay in memory; older ones are on the drive


class OutgoingFile(io.FileIO):
    """A new file, unbuffered."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "x+")
        self._digest, self._hashed, self._sent = hashlib.sha256(), 0, 0
        self._is_in_order = True

    @property
    def checksum(self) -> str | None:
        """None once a write has gone back, as FLAC's does to complete its header."""
        return self._digest.hexdigest() if self._is_in_order else None

    def write(self, data: Any) -> int:
        self._is_in_order &= self.tell() == self._hashed
        count = super().write(data)
        if self._is_in_order:
            self._digest.update(memoryview(data).cast("B")[:count])
            self._hashed += count
            if self._hashed >= self._sent + _STRETCH:
                self._send_on()
        return count

    def _send_on(self) -> None:
        """Told that pages are not needed, Linux begins to write new ones and frees written ones."""
        length = self._hashed - self._sent
        if hasattr(os, "posix_fadvise"):
            with suppress(OSError):
                for first in (self._sent, self._sent - _CACHED):
                    if first >= 0:
                        os.posix_fadvise(self.fileno(), first, length, os.POSIX_FADV_DONTNEED)
        self._sent = self._hashed
