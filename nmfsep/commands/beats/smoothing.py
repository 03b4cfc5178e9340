"""Beats at as few tempos as will hold them, since nobody wants a change of tempo at every beat."""

import numpy as np

from nmfsep.typing import Floats

_LEEWAY = 0.025  # seconds that a beat may move; more gives fewer tempos, and a looser grid
_MIN_LEAD_IN = 0.03  # seconds: a MIDI file has no room for a beat of silence in less


def smoothed(times: Floats) -> Floats:
    """Music made to a click gets one tempo."""
    count = np.arange(len(times))
    even = np.polyval(np.polyfit(count, times, 1), count)
    knots = [0, len(times) - 1]
    if abs(even - times).max() > _LEEWAY:
        even, knots = times, _changes_of_tempo(times.tolist())
    at_knots = even[knots]
    if at_knots[0] < _MIN_LEAD_IN:
        at_knots[0] = 0
    return np.interp(count, knots, at_knots)


def _changes_of_tempo(times: list[float]) -> list[int]:
    """From each such beat, the next is the furthest that one tempo reaches within the leeway."""
    knots = [0]
    while (first := knots[-1]) < len(times) - 1:
        shortest, longest, furthest = 0.0, np.inf, first + 1  # the periods that fit so far
        for last in range(first + 1, len(times)):
            span, beats = times[last] - times[first], last - first
            if shortest <= span / beats <= longest:
                furthest = last
            shortest = max(shortest, (span - _LEEWAY) / beats)
            longest = min(longest, (span + _LEEWAY) / beats)
            if shortest > longest:
                break
        knots.append(furthest)
    return knots
