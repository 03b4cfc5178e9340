"""Spectra pooled into bands of constant relative width, and spread back over the bins."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfsep.typing import Complexes, Floats

_TILE_BINS = 176  # fewer make more products, and more make larger ones

_Tile = tuple[slice, slice, Floats]  # some bins, the bands that reach them, and their weights


def power(spectra: Complexes) -> Floats:
    """(channels, frames, bins) to mean power (frames, bins).

    Channels are averaged as powers, so that content in opposite phase does not cancel.
    """
    return np.square(np.abs(spectra)).mean(axis=0)


def log_centres(low: float, high: float, per_octave: float, finest: float) -> Floats:
    """Band centres in hertz: `per_octave` to an octave, but never closer than `finest` hertz."""
    centres = [low]
    while (following := max(centres[-1] * 2 ** (1 / per_octave), centres[-1] + finest)) <= high:
        centres.append(following)
    return np.array(centres)


@dataclass(frozen=True, eq=False)
class Bands:
    """Overlapping triangles around `centres`, over bins at `frequencies`; both in hertz."""

    centres: Floats
    frequencies: Floats

    @cached_property
    def _triangles(self) -> Floats:
        """(bins, bands). A bin's weights add up to 1; beyond the ends, the end band has it all."""
        position = np.interp(self.frequencies, self.centres, np.arange(len(self.centres)))
        distance = np.abs(position[:, None] - np.arange(len(self.centres)))
        return np.maximum(1 - distance, 0).astype(np.float32)

    @cached_property
    def _tiles(self) -> list[_Tile]:
        return self._tiled(0, len(self.frequencies))

    @cached_property
    def _covered_tiles(self) -> list[_Tile]:
        """Of the bins up to half a band beyond the outer centres."""
        low = 1.5 * self.centres[0] - 0.5 * self.centres[1]
        high = 1.5 * self.centres[-1] - 0.5 * self.centres[-2]
        return self._tiled(*np.searchsorted(self.frequencies, [low, high]))

    def _tiled(self, first: int, last: int) -> list[_Tile]:
        """The triangles over these bins, in pieces that leave out most of their zeros."""
        tiles = []
        for begin in range(first, last, _TILE_BINS):
            bins = slice(begin, min(begin + _TILE_BINS, last))
            used = np.flatnonzero(self._triangles[bins].any(axis=0))
            bands = slice(used[0], used[-1] + 1)
            tiles.append((bins, bands, self._triangles[bins, bands]))
        return tiles

    def pool(self, values: Floats) -> Floats:
        """Weighted sums: (..., bins) to (..., bands). Bands above the top bin are zero."""
        rows = values.reshape(-1, values.shape[-1])
        pooled = np.zeros((len(rows), len(self.centres)), np.result_type(values, np.float32))
        for bins, bands, weights in self._covered_tiles:
            pooled[:, bands] += rows[:, bins] @ weights
        return pooled.reshape(*values.shape[:-1], len(self.centres))

    def spread(self, values: Floats) -> Floats:
        """Linear interpolation: (..., bands) to (..., bins). Masks that add up to 1 still do."""
        rows = values.reshape(-1, values.shape[-1])
        spread = np.empty((len(rows), len(self.frequencies)), np.result_type(values, np.float32))
        for bins, bands, weights in self._tiles:
            np.matmul(rows[:, bands], weights.T, out=spread[:, bins])
        return spread.reshape(*values.shape[:-1], len(self.frequencies))
