"""Following sources as their directions arrive, under names that last."""

from dataclasses import dataclass

import numpy as np

from nmfsep.commands.array.locating.histogram import ACTIVE
from nmfsep.limits import MAX_SOURCES
from nmfsep.typing import Floats

_REACH = 0.25  # radians from a source, within which a sound is its own
_SAME = 0.13  # radians between two sources that have turned out to be one
_CONFIRMED = 5.0  # dominance within about a second; less names reflections, more takes longer
_NEWCOMER = 0.3  # of the strongest source's recent dominance, for a new one beside it
_MEMORY = 0.7  # seconds over which that dominance fades, and a direction follows its source
_OVERHEAD = 0.4  # the cosine of an elevation at which azimuths scatter widely
_HOLD = 0.35  # seconds that a source is reported after it was last heard


@dataclass(eq=False)
class Track:
    direction: Floats  # (3,): a unit vector, or nearly
    weight: float  # recent dominance
    heard_at: float  # seconds
    onsets: int = 1
    number: int | None = None  # from 1, once it is confirmed


class Tracker:
    def __init__(self) -> None:
        self.tracks: list[Track] = []
        self._time, self._named = 0.0, 0

    def update(self, time: float, directions: Floats, weights: Floats) -> None:
        """With one moment's directions (peaks, 3), and their dominance."""
        for track in self.tracks:
            track.weight *= np.exp((self._time - time) / _MEMORY)
        self._time = time
        for direction, weight in zip(directions, weights.tolist(), strict=True):
            if weight > ACTIVE:
                self._add(direction, weight)
        self._confirm()
        self._forget()

    def active(self) -> list[Track]:
        """The strongest first."""
        heard = [each for each in self.tracks if each.number and self._time - each.heard_at < _HOLD]
        return sorted(heard, key=lambda each: -each.weight)

    def _add(self, direction: Floats, weight: float) -> None:
        near = [each for each in self.tracks if _distance(each.direction, direction) < _REACH]
        if not near:
            self.tracks.append(Track(direction, weight, self._time))
            return
        track = min(near, key=lambda each: (not each.number, _distance(each.direction, direction)))
        inertia = track.weight + (_CONFIRMED if track.number else 0)
        track.direction = (inertia * track.direction + weight * direction) / (inertia + weight)
        track.weight, track.heard_at, track.onsets = (
            track.weight + weight,
            self._time,
            track.onsets + 1,
        )

    def _confirm(self) -> None:
        strongest = max((each.weight for each in self.tracks), default=0)
        for track in self.tracks:
            is_clear = track.onsets >= 3 and track.weight > max(_CONFIRMED, _NEWCOMER * strongest)
            if is_clear and not track.number:
                self._named += 1
                track.number = self._named

    def _forget(self) -> None:
        """Drops stray sounds, duplicates, and the longest silent once there are too many."""
        named: list[Track] = []
        for track in sorted(
            (each for each in self.tracks if each.number), key=lambda each: each.number or 0
        ):
            same = [each for each in named if _distance(each.direction, track.direction) < _SAME]
            if same:
                same[0].heard_at = max(same[0].heard_at, track.heard_at)
            else:
                named.append(track)
        named.sort(key=lambda each: -each.heard_at)
        unnamed = [each for each in self.tracks if not each.number and each.weight > ACTIVE / 2]
        self.tracks = named[:MAX_SOURCES] + unnamed


def _distance(one: Floats, other: Floats) -> float:
    """In azimuth alone, where there is one: a reflection from the ceiling has its source's."""
    first, second = complex(*one[:2]), complex(*other[:2])
    if min(abs(first), abs(second)) > _OVERHEAD:
        return abs(first / abs(first) - second / abs(second))
    return abs(first - second)
