"""The tracks of a report: the input, then the stems, taken down while the stems are written."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from nmfsep.records.signals import Stems
from nmfsep.report import chunks
from nmfsep.report.audio import Converter, peak_of
from nmfsep.source import Source
from nmfsep.typing import Floats

_OUTLINE_COLUMNS = 360
_LEAST_FULL_SCALE = 1e-30  # so that a 16-bit step of it is still a float32


class Tracks:
    """Writes the page's audio into a result's folder.

    Computing the stems again would cost as much as the first time, and their files may be lossy
    or clipped, so their samples are taken on the way to the files.
    """

    def __init__(self, folder: Path, source: Source) -> None:
        self._folder, self._source = folder / chunks.FOLDER, source
        # Known once the audio has been written:
        self.stem_names: tuple[str, ...] = ()
        self.at_one_microphone = False
        self.outlines = np.zeros((0, 0), np.float32)  # (tracks, columns): peaks over time
        self.layout: dict[str, object] = {}  # what chunks.js needs to know

    def watch(self, stems: Stems) -> Stems:
        """The same stems. Reading them through writes the page's audio."""
        return replace(stems, blocks=lambda: stems.blocks() if self.layout else self._write(stems))

    def finish(self) -> None:
        """If no stems were written, the input is the only track."""
        if self.layout:
            return
        source = self._source

        def empty_blocks() -> Iterator[Floats]:
            return (block[None][:0] for block in source.blocks())

        for _ in self._write(Stems((), source.rate, source.channels, source.samples, empty_blocks)):
            pass

    def _write(self, stems: Stems) -> Iterator[Floats]:
        """Yields the stems' own blocks."""
        count = 1 + len(stems.names)
        form = Converter(count, stems.rate, stems.channels, stems.samples)
        full_scale = max(peak_of(self._source), _LEAST_FULL_SCALE)
        writer = chunks.ChunkWriter(self._folder, count, form.rate, form.channels, full_scale)
        outlines = _Outlines(count, form.samples)
        self.at_one_microphone = stems.channels < self._source.channels
        position = 0
        for block in stems.blocks():
            yield block  # first, since the stems' writer refuses samples that are not numbers
            if self.at_one_microphone:
                # An array's stems add up to its reference microphone, whichever that was.
                recording = block.sum(axis=0)
            else:
                recording = self._source.read(position, position + block.shape[1])
            position += block.shape[1]
            converted = form.convert(np.concatenate([recording[None], block]))
            writer.write(converted)
            outlines.add(converted)
        writer.flush()
        self.stem_names, self.outlines = stems.names, outlines.peaks
        self.layout = {
            "folder": chunks.FOLDER,
            "rate": form.rate,
            "channels": form.channels,
            "samples": form.samples,
            "chunkSamples": writer.chunk_samples,
            "checksum": writer.checksum,
        }


class _Outlines:
    """Each track's peak in each of a few hundred stretches of time."""

    def __init__(self, tracks: int, samples: int) -> None:
        columns = min(_OUTLINE_COLUMNS, samples)
        self.peaks = np.zeros((tracks, columns), np.float32)
        self._edges = np.arange(columns) * samples // columns
        self._position = 0

    def add(self, block: Floats) -> None:
        """Takes the next (tracks, samples, channels)."""
        if not block.size:
            return
        tracks, length, channels = block.shape
        first = np.searchsorted(self._edges, self._position, "right") - 1
        last = np.searchsorted(self._edges, self._position + length)
        starts = np.maximum(self._edges[first:last] - self._position, 0)
        found = np.maximum.reduceat(abs(block).reshape(tracks, -1), starts * channels, axis=1)
        self.peaks[:, first:last] = np.maximum(self.peaks[:, first:last], found)
        self._position += length
