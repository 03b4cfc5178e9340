"""Rows of a long analysis, kept in a temporary file once they outgrow memory."""

import tempfile
import threading
import weakref

import numpy as np

from nmfsep.errors import InputError

_MEMORY_BYTES = 24 << 20  # enough that a clip never touches the disk


class Spool:
    """An array that grows at its end. `read` may be called from several threads."""

    def __init__(self) -> None:
        # The file has no name, so that not even a kill leaves it behind.
        self._file = tempfile.SpooledTemporaryFile(_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._row: np.dtype = np.dtype(np.float32)

    def append(self, rows: np.ndarray) -> None:
        """All calls must give the same type and the same shape after the first axis."""
        self._row = np.dtype((rows.dtype, rows.shape[1:]))
        try:
            with self._lock:
                self._file.seek(0, 2)
                self._file.write(rows.tobytes())
                self._file.flush()
        except OSError as error:
            raise InputError(
                f"its analysis cannot be kept in {tempfile.gettempdir()} ({error.strerror}). "
                "Free some space, or set TMPDIR to a folder on a larger disk."
            ) from error

    def read(self, first: int, last: int) -> np.ndarray:
        """Rows first to last − 1, or as many of them as there are. Do not write to them."""
        with self._lock:
            self._file.seek(first * self._row.itemsize)
            return np.frombuffer(self._file.read((last - first) * self._row.itemsize), self._row)
