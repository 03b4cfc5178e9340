"""Letting libsndfile use a Python file, which is the one way that works on every system.

On Windows its C runtime does not know our file descriptors, and an unnamed file has no path. But
an exception cannot pass through its callbacks, where it would only look like the file's end.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any


class CallbackFile:
    """Give this to `soundfile.SoundFile`, and make every call of that inside `calling`."""

    def __init__(self, file: IO[bytes], start: int = 0) -> None:
        """libsndfile sees the file from the byte `start` on."""
        self._file, self._start = file, start
        self._error: OSError | None = None

    def readinto(self, buffer: Any) -> int:
        return self._attempt(self._file.readinto, buffer)  # type: ignore[attr-defined]

    def write(self, content: bytes) -> int:
        return self._attempt(self._file.write, content)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        # A damaged header may lead anywhere, and libsndfile sees that it did not get there.
        with suppress(OSError, ValueError):
            self._attempt(self._file.flush)
            self._file.seek(offset + self._start if whence == os.SEEK_SET else offset, whence)
        return self.tell()

    def tell(self) -> int:
        return self._file.tell() - self._start

    def _attempt(self, action: Callable[..., Any], *arguments: object) -> Any:
        try:
            return action(*arguments)
        except OSError as error:
            self._error = self._error or error
            return 0

    @contextmanager
    def calling(self) -> Iterator[None]:
        """Raises afterwards what could not be raised inside: the disk's error, or a Ctrl-C."""
        with _signals_held():
            try:
                yield
            finally:
                if self._error:
                    raise self._error


@contextmanager
def _signals_held() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():  # only that one runs handlers
        yield
        return
    arrived: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, frame: arrived.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if callable(signal.getsignal(number))
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if arrived:
            signal.raise_signal(arrived[0])
