"""Raw samples in a file, as a source. Read, not mapped: mapped pages count as memory in use."""

import threading
from collections.abc import Sequence
from functools import cache
from typing import IO

import numpy as np

from nmfsep.errors import InputError
from nmfsep.io.audio.excerpt import Excerpt
from nmfsep.io.audio.raw import Coding, Layout
from nmfsep.source import Metadata, Source
from nmfsep.typing import Floats


class FileSource(Source):
    """An excerpt of a file. `warnings` says what was wrong with it."""

    def __init__(
        self,
        file: IO[bytes],
        layout: Layout,
        excerpt: Excerpt,
        warnings: Sequence[str],
        metadata: Metadata,
    ) -> None:
        samples, first = excerpt.length(layout.rate, layout.samples), excerpt.first(layout.rate)
        super().__init__(layout.rate, layout.channels, samples, first / layout.rate)
        self.warnings, self.metadata = tuple(warnings), metadata
        self._file, self._layout, self._lock = file, layout, threading.Lock()
        self._offset = layout.offset + first * layout.stride

    def _read(self, first: int, last: int) -> Floats:
        size = (last - first) * self._layout.stride
        try:
            with self._lock:
                self._file.seek(self._offset + first * self._layout.stride)
                raw = self._file.read(size)
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror}). Check its disk.") from error
        if len(raw) < size:
            raise InputError("shrank while it was being read. Run again once it is complete.")
        return to_floats(raw, self._layout)


def to_floats(raw: bytes, layout: Layout) -> Floats:
    """Float32 (samples, channels), from bytes that are a multiple of the layout's stride."""
    return _values(raw, layout).reshape(-1, layout.channels)


def _values(raw: bytes, layout: Layout) -> Floats:
    if layout.coding == "float":
        with np.errstate(over="ignore", invalid="ignore"):  # `Source.levels` refuses these
            return np.frombuffer(raw, f"{layout.order}f{layout.width}").astype("f4", copy=False)
    if layout.width == 1:
        return _byte_values(layout.coding)[np.frombuffer(raw, np.uint8)]
    if layout.width in (2, 4, 8):
        words = np.frombuffer(raw, f"{layout.order}i{layout.width}")
    else:
        words = _widen(raw, layout.width, layout.order)
    if layout.coding == "low24":
        words = words << 8
    return np.multiply(words, 2.0 ** (1 - 8 * words.itemsize), dtype=np.float32)


def _widen(raw: bytes, width: int, order: str) -> np.ndarray:
    """Integers of 3, 5, 6 or 7 bytes, in the high bytes of the next size that NumPy has."""
    size = 4 if width == 3 else 8
    spare = bytes(size - width)
    padded = spare + raw if order == "<" else raw + spare
    overlapping = np.ndarray(len(raw) // width, f"{order}i{size}", padded, strides=(width,))
    return overlapping & -(1 << 8 * len(spare))


@cache
def _byte_values(coding: Coding) -> Floats:
    """What each of the 256 bytes stands for. The two laws are those of ITU-T G.711."""
    byte = np.arange(256)
    if coding == "integer":
        return ((byte - 128) / 128).astype(np.float32)
    if coding == "signed byte":
        return (byte.astype(np.int8) / 128).astype(np.float32)
    code = byte ^ (0xFF if coding == "mu-law" else 0x55)
    exponent, mantissa = code >> 4 & 7, code & 15
    if coding == "mu-law":
        size = ((8 * mantissa + 132) << exponent) - 132
    else:
        size = np.where(exponent, (8 * mantissa + 132) << exponent, 16 * mantissa + 8)
    return (np.where(byte & 128, size, -size) / 32768).astype(np.float32)
