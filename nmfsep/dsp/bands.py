"""Spectra pooled into bands of constant relative width, and spread back over the bins."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfsep.typing import Complexes, Floats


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
    def _covered(self) -> slice:
        """The bins up to half a band beyond the outer centres."""
        low = 1.5 * self.centres[0] - 0.5 * self.centres[1]
        high = 1.5 * self.centres[-1] - 0.5 * self.centres[-2]
        return slice(*np.searchsorted(self.frequencies, [low, high]))

    def pool(self, values: Floats) -> Floats:
        """Weighted sums: (..., bins) to (..., bands). Bands above the top bin are zero."""
        return values[..., self._covered] @ self._triangles[self._covered]

    def spread(self, values: Floats) -> Floats:
        """Linear interpolation: (..., bands) to (..., bins). Masks that add up to 1 still do."""
        return values @ self._triangles.T
