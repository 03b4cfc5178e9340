"""The beat among the onsets: freely, near a given tempo, or at the level that suits a metre."""

import numpy as np

from nmfsep.commands.beats.bars import choose_meter, count_bars, subdivisions
from nmfsep.commands.beats.picker import PERIODS, Likelihoods
from nmfsep.dsp.beats import Pulse, track_beats
from nmfsep.records.meter import Meter
from nmfsep.typing import Floats

_BEAT_BIAS = 0.5  # added to the log odds; more favours the faster of two plausible beats
_DOWNBEAT_BONUS = 1.0  # so that a slow beat falls on the bar lines and not between them
_PERIOD_WEIGHT = 1.0  # of the picker's log probability of the period, for each second
_HINT_REACH = np.linspace(-0.3, 0.3, 13)  # log periods around a given one; a third would be 4:3
_HINT_SPREAD = 0.15
_LEVELS = (1 / 3, 1 / 2, 2 / 3, 3 / 2, 2, 3)  # other beat periods that the same music may have
_PERIOD_RANGE = (0.15, 2.5)  # seconds, for those
_PULSE_WEIGHT = 0.3  # of the beats' own score, against how well a given metre fits them


def find_pulse(
    times: Floats, heard: Likelihoods, steadiness: float, period: float | None = None
) -> Pulse:
    """Near `period`, in seconds, if it is given."""
    odds = heard.beat + _BEAT_BIAS + _DOWNBEAT_BONUS * _chance(heard.beat) * _chance(heard.downbeat)
    if period is None:
        return track_beats(times, odds, PERIODS, _PERIOD_WEIGHT * heard.period, steadiness)
    scores = np.tile(-0.5 * (_HINT_REACH / _HINT_SPREAD) ** 2, (len(times), 1))
    return track_beats(times, odds, period * np.exp(_HINT_REACH), scores, steadiness)


def fit_to_meter(
    pulse: Pulse, times: Floats, heard: Likelihoods, steadiness: float, meter: Meter
) -> Pulse:
    """The same notes are a quick 3/4 or a slow 6/8. If the metre is not the one that was heard,
    the beat may be another too."""
    found = choose_meter(pulse, times, heard.downbeat).meter
    both_even = found.beats_per_bar % 2 == meter.beats_per_bar % 2 == 0
    if found == meter or (both_even and found.compound == meter.compound):
        return pulse

    def fit(candidate: Pulse) -> float:
        halves, thirds = subdivisions(candidate, times)
        agreement = np.clip(thirds - halves if meter.compound else halves - thirds, -1, 0)
        bars = count_bars(candidate, heard.downbeat, meter)
        return bars.score + _PULSE_WEIGHT * candidate.score + agreement * len(pulse.times)

    period = float(np.median(np.diff(pulse.times)))
    shortest, longest = _PERIOD_RANGE
    periods = [period * level for level in (1, *_LEVELS) if shortest < period * level < longest]
    candidates = (find_pulse(times, heard, steadiness, each) for each in periods)
    return max((each for each in candidates if len(each.times) > 1), key=fit, default=pulse)


def _chance(odds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(odds / 2)
