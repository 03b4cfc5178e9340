"""What a report needs of the sound: a copy of the input that browsers play, and outlines."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nmfsep.records.signals import Stems
from nmfsep.source import Source
from nmfsep.typing import Floats

_LOWEST_RATE, _HIGHEST_RATE = 8_000, 48_000  # six hours of 16-bit stereo stay under 4 GiB
_HEADROOM = 0.7  # resampling can overshoot
_COLUMNS = 360


def preview(source: Source, name: str = "input") -> Stems:
    """The excerpt in at most two channels, at a rate that every browser plays, within ±1.

    Of more channels, the odd ones go left and the even ones right.
    """
    rate = min(max(source.rate, _LOWEST_RATE), _HIGHEST_RATE)
    channels, samples = min(source.channels, 2), max(1, round(source.duration * rate))
    peak = float((abs(source.levels.offset) + source.levels.peak).max())
    mixing = np.eye(channels)[np.arange(source.channels) % channels]
    mixing /= mixing.sum(axis=0) * max(1, peak if rate == source.rate else peak / _HEADROOM)

    def blocks() -> Iterator[Floats]:
        mixed = (block @ mixing.astype(np.float32) for block in source.blocks())
        if rate != source.rate:
            mixed = _resampled(mixed, source.rate, rate, channels, samples)  # type: ignore[assignment]
        return (block[None] for block in mixed if len(block))

    return Stems((name,), rate, channels, samples, blocks)


def _resampled(
    blocks: Iterator[Floats], old: int, new: int, channels: int, samples: int
) -> Iterator[Floats]:
    """Exactly `samples` long. soxr holds back its last samples until it is told of the end."""
    import soxr

    stream = soxr.ResampleStream(old, new, channels, dtype="float32")
    for block in blocks:
        part = stream.resample_chunk(block)[:samples]
        samples -= len(part)
        yield part
    tail = stream.resample_chunk(np.zeros((0, channels), np.float32), last=True)[:samples]
    yield np.pad(tail, ((0, samples - len(tail)), (0, 0)))


class Outlines(dict[str, Floats]):
    """Each stem's peak over time, by name, noted while the stems are written."""

    def watch(self, stems: Stems) -> Stems:
        """The same stems; once their blocks have been read, their outlines are here."""
        columns = min(_COLUMNS, stems.samples)
        edges = np.arange(columns) * stems.samples // columns
        peaks = np.zeros((len(stems.names), columns), np.float32)
        self.update(zip(stems.names, peaks, strict=True))

        def blocks() -> Iterator[Floats]:
            position = 0
            for block in stems.blocks():
                first = np.searchsorted(edges, position, "right") - 1
                last = np.searchsorted(edges, position + block.shape[1])
                starts = np.maximum(edges[first:last] - position, 0)
                found = np.maximum.reduceat(abs(block.swapaxes(1, 2)), starts, axis=2).max(axis=1)
                peaks[:, first:last] = np.maximum(peaks[:, first:last], found)
                position += block.shape[1]
                yield block

        return replace(stems, blocks=blocks)
