"""The beats of a recording, and the positions in the music that they give to any time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nmfsep.records.meter import Meter
from nmfsep.typing import Floats, Ints

_MOST_BAR_LINES = 100  # more would hide a picture


class Beat(NamedTuple):
    time: float  # seconds
    beat: int  # its number in the bar; 1 starts a bar


@dataclass(frozen=True, eq=False)
class BeatGrid:
    """Two beats or more. A position counts beats from the first, and may be a fraction."""

    times: Floats  # seconds, rising
    numbers: Ints
    meter: Meter

    @property
    def tempo(self) -> float:
        """Beats a minute, leaving out pauses and sudden rushes."""
        periods = np.diff(self.times)
        middle = np.quantile(periods, 0.5, method="lower")
        return float(60 / periods[np.maximum(periods / middle, middle / periods) < 1.45].mean())

    def position_of(self, seconds: Floats) -> Floats:
        return _extrapolated(seconds, self.times, np.arange(len(self.times)))

    def time_of(self, positions: Floats) -> Floats:
        return _extrapolated(positions, np.arange(len(self.times)), self.times)

    def steady_from(self, first: int) -> "BeatGrid":
        """The same bars at one tempo, with the beat at position `first` at 0 s."""
        positions = np.arange(first, max(len(self.times), first + 2))
        known = positions.clip(0, len(self.times) - 1)
        counted = (self.numbers[known] - 1 + positions - known) % self.meter.beats_per_bar + 1
        numbers = np.where(positions == known, self.numbers[known], counted)
        return BeatGrid((positions - first) * 60 / max(round(self.tempo), 1), numbers, self.meter)


def legible_bar_lines(times: Sequence[float]) -> Sequence[float]:
    """All of them, or every fourth, or every sixteenth, and so on."""
    while len(times) > _MOST_BAR_LINES:
        times = times[::4]
    return times


def _extrapolated(x: Floats, xs: Floats | Ints, ys: Floats | Ints) -> Floats:
    """Linear interpolation whose first and last pieces go on without end."""
    piece = (np.searchsorted(xs, x) - 1).clip(0, len(xs) - 2)
    return ys[piece] + (x - xs[piece]) * (np.diff(ys) / np.diff(xs))[piece]
