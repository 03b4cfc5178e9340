"""Magnitude spectrograms over bands or over every bin, and stems from a model of one."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfsep.dsp.bands import Bands, power
from nmfsep.dsp.masks import soft_masks, with_phase
from nmfsep.dsp.stft import Stft
from nmfsep.progress import SILENT, Progress
from nmfsep.records.signals import Stems
from nmfsep.source import Levelled, Source
from nmfsep.typing import Complexes, Floats

Parts = Callable[[int, int], Floats]  # frames first to last − 1 as (stems, frames, bands)


@dataclass(frozen=True, eq=False)
class Analyser:
    """A band's magnitude is the root of its bins' summed power.

    `centres` are the bands' in hertz. If they are the lowest bins' own, each is a band of its own.
    """

    stft: Stft
    centres: Floats

    @cached_property
    def _bands(self) -> Bands | None:
        unpooled = np.array_equal(self.centres, self.stft.frequencies[: len(self.centres)])
        return None if unpooled else Bands(self.centres, self.stft.frequencies)

    @cached_property
    def bins(self) -> Floats:
        """How many bins each band pools, (bands,)."""
        return self._pool(np.ones(self.stft.bins, np.float32))

    def whole(self, source: Source, progress: Progress = SILENT, before: int = 0) -> Floats:
        """(frames, bands) for all of the source, after `before` frames that precede it."""
        return self.magnitudes(source, range(-before, self.stft.frames(source)), progress)

    def magnitudes(self, source: Source, frames: range, progress: Progress = SILENT) -> Floats:
        """(frames, bands). The frames may lie beyond the source's ends."""
        return self.stft.features(source, self._pooled_magnitudes, frames, progress)

    def stems(
        self,
        source: Levelled,
        names: tuple[str, ...],
        parts: Parts,
        resynthesis: str,
    ) -> Stems:
        """`parts` is a model of each stem, at the levelled scale. The last gets the DC offset.

        "mask" shares the source out by the parts' powers. "magnitude" is Smaragdis's eq. 8: each
        part itself under the source's phases.
        """

        def split(spectra: Complexes, first: int, last: int) -> Complexes:
            model = parts(first, last)
            if resynthesis == "mask":
                return self._spread(soft_masks(model, 2))[:, None] * spectra
            return with_phase(self._spread(model / np.sqrt(np.maximum(self.bins, 1e-3))), spectra)

        def blocks() -> Iterator[Floats]:
            for block in self.stft.filter(source, split, len(names)):
                block /= np.float32(source.gain)
                block[-1] += source.offset
                yield block

        return Stems(names, source.rate, source.channels, source.samples, blocks)

    def _pooled_magnitudes(self, spectra: Complexes) -> Floats:
        return np.sqrt(self._pool(power(spectra)))

    def _pool(self, values: Floats) -> Floats:
        return self._bands.pool(values) if self._bands else values[..., : len(self.centres)]

    def _spread(self, values: Floats) -> Floats:
        if self._bands:
            return self._bands.spread(values)
        return values[..., np.minimum(np.arange(self.stft.bins), len(self.centres) - 1)]
