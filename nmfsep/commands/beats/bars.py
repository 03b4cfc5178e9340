"""The metre, and each beat's place in its bar."""

from typing import NamedTuple

import numpy as np

from nmfsep.dsp.beats import Pulse, number_beats
from nmfsep.records.meter import Meter
from nmfsep.typing import Floats, Ints

# The usual metres, each with a score for every beat that says how common it is.
_SIMPLE = {Meter(4, 4): 0.0, Meter(3, 4): -0.05, Meter(2, 4): -0.15}
_COMPOUND = {Meter(12, 8): -0.05, Meter(9, 8): -0.1, Meter(6, 8): 0.0}
_SILENT_DOWNBEAT = -2.0  # log odds that a beat on which nothing begins starts a bar
_DOWNBEAT_BIAS = 0.5  # added to all log odds; more favours short bars
_SHORT_BAR_COST = 8.0  # less mends a lost beat sooner, and puts in odd bars that were not played
_SUBDIVISIONS = np.array([0, 2, 3, 4, 6, 8, 9, 10, 12])  # twelfths of a beat
_MIN_THIRDS = 0.4  # onsets on thirds to each beat, for compound time


class Bars(NamedTuple):
    meter: Meter
    numbers: Ints
    score: float


def count_bars(pulse: Pulse, downbeat_odds: Floats, meter: Meter) -> Bars:
    odds = np.where(pulse.onsets >= 0, downbeat_odds[pulse.onsets], _SILENT_DOWNBEAT)
    return Bars(meter, *number_beats(odds + _DOWNBEAT_BIAS, meter.beats_per_bar, _SHORT_BAR_COST))


def choose_meter(pulse: Pulse, times: Floats, downbeat_odds: Floats) -> Bars:
    """Compound if the beats are mostly divided in three; then the bar that fits best."""
    halves, thirds = subdivisions(pulse, times)
    priors = _COMPOUND if thirds > max(1.5 * halves, _MIN_THIRDS) else _SIMPLE
    candidates = [count_bars(pulse, downbeat_odds, meter) for meter in priors]
    return max(candidates, key=lambda bars: bars.score + priors[bars.meter] * len(pulse.times))


def subdivisions(pulse: Pulse, times: Floats) -> tuple[float, float]:
    """For each beat, how many onsets fall on its halves or quarters, and how many on its thirds."""
    twelfths = 12 * (np.interp(times, pulse.times, np.arange(len(pulse.times))) % 1)
    places = _SUBDIVISIONS[abs(twelfths[:, None] - _SUBDIVISIONS).argmin(axis=1)]
    beats = len(pulse.times)
    return np.isin(places, (3, 6, 9)).sum() / beats, np.isin(places, (4, 8)).sum() / beats
