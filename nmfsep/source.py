"""Audio that can be read again, a stretch at a time: what every command takes."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from nmfsep.errors import InputError
from nmfsep.typing import Floats

_BLOCK_VALUES = 1 << 19

Tags = Mapping[str, str]  # any of artist, album and title


@dataclass(frozen=True)
class Metadata:
    """What a file says of its sound, beside the samples."""

    tags: Tags = field(default_factory=dict)
    channel_mask: int = 0  # as in WAV, a bit for each channel's loudspeaker; 0 names none
    track: int = 1  # which of the file's sound tracks this is


@dataclass(frozen=True)
class Levels:
    """Each channel's mean, and its greatest distance from that mean; both (channels,)."""

    offset: Floats
    peak: Floats


class Source(ABC):
    """A recording, or an excerpt of one. `read` may be called from several threads."""

    metadata = Metadata()

    def __init__(self, rate: int, channels: int, samples: int, start: float = 0.0) -> None:
        self.rate = rate
        self.channels = channels
        self.samples = samples
        self.start = start  # seconds from the start of the file to sample 0

    @abstractmethod
    def _read(self, first: int, last: int) -> Floats:
        """Samples first to last − 1, all of which exist, as float32 (samples, channels)."""

    @property
    def duration(self) -> float:
        return self.samples / self.rate

    def read(self, first: int, last: int) -> Floats:
        """Float32 (last − first, channels), zero beyond either end. Do not write to it."""
        low, high = max(first, 0), min(last, self.samples)
        if first == low < high == last:
            return self._read(first, last)
        padded = np.zeros((last - first, self.channels), np.float32)
        if low < high:
            padded[low - first : high - first] = self._read(low, high)
        return padded

    def blocks(self) -> Iterator[Floats]:
        """The whole recording in consecutive blocks of (samples, channels)."""
        step = _BLOCK_VALUES // self.channels
        for first in range(0, self.samples, step):
            yield self._read(first, min(first + step, self.samples))

    @cached_property
    def levels(self) -> Levels:
        """Measured in one pass, which also refuses samples that are not numbers."""
        total = np.zeros(self.channels)
        low, high = np.full(self.channels, np.inf), np.full(self.channels, -np.inf)
        position = 0
        for block in self.blocks():
            rows = np.ascontiguousarray(block.T)  # NumPy reduces long rows far faster
            low, high = np.minimum(low, rows.min(axis=1)), np.maximum(high, rows.max(axis=1))
            if not np.isfinite([low, high]).all():
                bad = position + int(np.argmin(np.isfinite(block).all(axis=1)))
                raise InputError(
                    f"a sample at {self.start + bad / self.rate:.3f} s is NaN or infinite. "
                    "Repair it in an editor, or leave it out with --start and --duration."
                )
            total += rows.sum(axis=1, dtype=np.float64)
            position += len(block)
        offset = np.clip(total / self.samples, low, high)
        return Levels(offset, np.maximum(high - offset, offset - low))


class ArraySource(Source):
    """Audio in memory, (samples,) or (samples, channels)."""

    def __init__(self, audio: Floats, rate: int, start: float = 0.0) -> None:
        self._audio = np.asarray(audio, np.float32).reshape(len(audio), -1)
        super().__init__(rate, self._audio.shape[1], len(self._audio), start)

    def _read(self, first: int, last: int) -> Floats:
        return self._audio[first:last]


class Channels(Source):
    """Some channels of another source, counted from 0, in the order given."""

    def __init__(self, source: Source, indices: list[int]) -> None:
        super().__init__(source.rate, len(indices), source.samples, source.start)
        self._source, self._indices = source, indices

    def _read(self, first: int, last: int) -> Floats:
        return self._source.read(first, last)[:, self._indices]


class Levelled(Source):
    """Another source without its DC offset, times `gain` so that its peak is 1: for analysis."""

    def __init__(self, source: Source) -> None:
        super().__init__(source.rate, source.channels, source.samples, source.start)
        self.original = source
        peak = float(source.levels.peak.max())
        self.silent = peak < 1e-30
        self.gain = 1.0 if self.silent else 1 / peak
        self.offset = source.levels.offset.astype(np.float32)

    def _read(self, first: int, last: int) -> Floats:
        rows = np.subtract(self.original.read(first, last).T, self.offset[:, None], order="C")
        rows *= np.float32(self.gain)
        return rows.T
