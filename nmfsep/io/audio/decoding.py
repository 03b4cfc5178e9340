"""What every decoder offers, and decoding an excerpt into a file of raw samples."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import IO

import numpy as np

from nmfsep import limits
from nmfsep.io.audio.excerpt import Excerpt, check_stream
from nmfsep.io.audio.pcm import FileSource
from nmfsep.io.audio.raw import Coding, Layout
from nmfsep.source import Metadata

BLOCK_VALUES = 1 << 18


class Decoder(ABC):
    rate: int
    channels: int
    dtype: np.dtype  # int16 or float32
    metadata: Metadata
    # These two are known once `blocks` has ended.
    warnings: list[str]
    padding: int = 0  # samples at the end that proved to be no part of the sound

    @abstractmethod
    def may_reach(self, sample: int) -> bool:
        """Whether the header promises this sample, and `blocks` can skip to it."""

    @abstractmethod
    def blocks(self, first: int, last: int) -> Iterator[tuple[int, np.ndarray]]:
        """Consecutive (samples, channels) with their positions, from `first` or any earlier sample
        until `last` is reached or the file ends."""


def decode(decoder: Decoder, excerpt: Excerpt, store: IO[bytes]) -> FileSource:
    """Decode as far as the excerpt goes, and keep only the excerpt, in `store`."""
    rate, channels, width = decoder.rate, decoder.channels, decoder.dtype.itemsize
    check_stream(rate, channels)
    first, most = excerpt.first(rate), excerpt.most(rate)
    last = first + most
    if most > limits.MAX_SECONDS * rate and _reaches(decoder, last):
        excerpt.length(rate, last)  # refuses it now, not after hours of audio
    end, pending = 0, bytearray()  # a write for each of PyAV's small blocks would be slow
    for position, block in decoder.blocks(first, last):
        pending += block[max(0, first - position) :].data
        end = position + len(block)
        if len(pending) >= BLOCK_VALUES:
            store.write(pending)
            pending.clear()
    store.write(pending)
    store.flush()
    coding: Coding = "float" if decoder.dtype.kind == "f" else "integer"
    offset, samples = -first * channels * width, max(0, end - decoder.padding)
    layout = Layout(rate, channels, coding, width, decoder.dtype.str[0], offset, samples)
    return FileSource(store, layout, excerpt, decoder.warnings, decoder.metadata)


def _reaches(decoder: Decoder, length: int) -> bool:
    if not decoder.may_reach(length - 1):
        return False
    ends = [position + len(block) for position, block in decoder.blocks(length - 1, length)]
    return max(ends, default=0) >= length
