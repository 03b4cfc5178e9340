"""What every decoder offers, and decoding an excerpt into a file of raw samples."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import IO

import numpy as np

from nmfsep import limits
from nmfsep.io.audio.excerpt import Excerpt, check_stream
from nmfsep.io.audio.pcm import Coding, FileSource, Layout

BLOCK_VALUES = 1 << 18


class Unsupported(Exception):
    """This decoder cannot read the file, for the reason given, but ffmpeg may."""


class Decoder(ABC):
    rate: int
    channels: int
    dtype: np.dtype  # int16 or float32, in either byte order
    warnings: list[str]  # complete once `blocks` has ended

    @abstractmethod
    def reaches(self, sample: int) -> bool:
        """Whether this sample is known to exist, found without decoding all before it."""

    def skip(self, samples: int) -> int:
        """Move ahead by at most so many samples, where that is quick and exact; say how many."""
        return 0

    @abstractmethod
    def blocks(self, most: int) -> Iterator[np.ndarray]:
        """The next `most` samples, or all that are left, in blocks of (samples, channels)."""


def decode(decoder: Decoder, excerpt: Excerpt, store: IO[bytes]) -> FileSource:
    """Decode as far as the excerpt goes, and keep only the excerpt, in `store`."""
    rate, channels, width = decoder.rate, decoder.channels, decoder.dtype.itemsize
    check_stream(rate, channels)
    first, most = excerpt.first(rate), excerpt.most(rate)
    if most > limits.MAX_SECONDS * rate and decoder.reaches(first + most - 1):
        excerpt.length(rate, first + most)  # refuses it now, not after hours of audio
    position = decoder.skip(first)
    for block in decoder.blocks(first + most - position):
        store.write(block[max(0, first - position) :].tobytes())
        position += len(block)
    store.flush()
    coding: Coding = "float" if decoder.dtype.kind == "f" else "integer"
    offset = -first * channels * width
    layout = Layout(rate, channels, coding, width, decoder.dtype.str[0], offset, position)
    return FileSource(store, layout, excerpt, decoder.warnings)
