"""Audio in a form that every browser plays: one or two channels, at 8 to 48 kHz."""

from collections.abc import Iterator

import numpy as np

from nmfsep.records.signals import Stems
from nmfsep.source import Source
from nmfsep.typing import Floats

_LOWEST_RATE, _HIGHEST_RATE = 8_000, 48_000  # six hours of 16-bit stereo stay under 4 GiB
_HEADROOM = 0.7  # resampling can overshoot


class Converter:
    """Converts tracks a block at a time. It is linear, so stems that added up still do."""

    def __init__(self, tracks: int, rate: int, channels: int, samples: int) -> None:
        self.rate = min(max(rate, _LOWEST_RATE), _HIGHEST_RATE)
        self.channels = min(channels, 2)
        self.samples = max(1, round(samples * self.rate / rate))
        self._to_read, self._to_write = samples, self.samples
        self._resampler = None
        if self.rate != rate:
            import soxr

            self._resampler = soxr.ResampleStream(rate, self.rate, tracks * self.channels)

    def convert(self, block: Floats) -> Floats:
        """From and to (tracks, samples, channels). The results come to exactly `samples`."""
        if block.shape[2] > 2:
            block = block @ _stereo_mix(block.shape[2])
        if self._resampler is None:
            return block
        tracks, length, channels = block.shape
        self._to_read -= length
        is_last = self._to_read == 0
        columns = np.ascontiguousarray(block.swapaxes(0, 1)).reshape(length, tracks * channels)
        columns = self._resampler.resample_chunk(columns, last=is_last)[: self._to_write]
        if is_last:
            columns = np.pad(columns, ((0, self._to_write - len(columns)), (0, 0)))
        self._to_write -= len(columns)
        return columns.reshape(len(columns), tracks, channels).swapaxes(0, 1)


def _stereo_mix(channels: int) -> Floats:
    """(channels, 2). In every surround layout the first two are left and right.

    The others go to the middle, 3 dB down. The mix is never louder than its loudest channel.
    """
    weights = np.full((channels, 2), np.sqrt(0.5), np.float32)
    weights[:2] = np.eye(2)
    return weights / weights.sum(axis=0)


def peak_of(source: Source) -> float:
    return float((abs(source.levels.offset) + source.levels.peak).max())


def preview(source: Source, name: str) -> Stems:
    """The excerpt, converted, and turned down if it would pass ±1."""

    def converter() -> Converter:
        return Converter(1, source.rate, source.channels, source.samples)

    form = converter()
    gain = 1 / max(1, peak_of(source) / (1 if form.rate == source.rate else _HEADROOM))

    def blocks() -> Iterator[Floats]:
        converted = map(converter().convert, (block[None] for block in source.blocks()))
        return (block * np.float32(gain) for block in converted if block.size)

    return Stems((name,), form.rate, form.channels, form.samples, blocks)
