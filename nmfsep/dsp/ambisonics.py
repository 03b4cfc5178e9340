"""First-order Ambisonics as a tiny array, so that all that works for arrays works for it.

X, Y and Z are proportional to the gradient of the pressure W. So the pressure a short way d along
x is W + (d/c)·dX/dt, and likewise for y and z: three more microphones beside W.
"""

import numpy as np

from nmfsep.source import Source
from nmfsep.typing import Floats

_OFFSET = 0.002  # metres; more would be too far for one term, less too little for float32
_REACH = 31  # samples on either side of the differentiator: it is true to 0.9 of the band

POSITIONS = np.vstack([np.zeros(3), _OFFSET * np.eye(3)])

# The places of X, Y and Z among the four channels, and the gain that puts them on W's scale.
CONVENTIONS = {"ambix": ([3, 1, 2], 1.0), "fuma": ([1, 2, 3], 0.5**0.5)}


class VirtualArray(Source):
    """Microphones at POSITIONS, from the four channels of another source. The first is W."""

    def __init__(self, source: Source, convention: str, speed_of_sound: float) -> None:
        super().__init__(source.rate, 4, source.samples, source.start)
        self._source = source
        self._axes, gain = CONVENTIONS[convention]
        lags = np.arange(-_REACH, _REACH + 1)
        derivative = (-1.0) ** lags * lags / np.maximum(lags**2, 1) * np.kaiser(len(lags), 6)
        self._taps = (gain * _OFFSET / speed_of_sound * self.rate * derivative).astype(np.float32)

    def _read(self, first: int, last: int) -> Floats:
        audio = self._source.read(first - _REACH, last + _REACH)
        W = audio[_REACH:-_REACH, 0]
        others = [W + np.convolve(audio[:, axis], self._taps, "valid") for axis in self._axes]
        return np.column_stack([W, *others])


def gradient_ratio(powers: Floats, convention: str) -> float:
    """X² + Y² + Z² over W², from the four channels' powers. Direct or diffuse, it should be 1."""
    axes, gain = CONVENTIONS[convention]
    return float(gain**2 * powers[axes].sum() / (powers[0] + 1e-30))
