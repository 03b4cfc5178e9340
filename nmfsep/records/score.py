"""Music as parts: those of a score, or those that were played."""

from typing import NamedTuple

import numpy as np

from nmfsep.records.events import Note
from nmfsep.records.meter import Meter
from nmfsep.typing import Floats


class Bar(NamedTuple):
    start: float  # quarter notes
    end: float
    meter: Meter


class Notation(NamedTuple):
    """A score's bars, with repeats unfolded, and its tempo as points of time in both units."""

    bars: tuple[Bar, ...]
    seconds: tuple[float, ...]
    quarters: tuple[float, ...]

    def quarters_at(self, seconds: Floats) -> Floats:
        return np.interp(seconds, self.seconds, self.quarters)


class Timing(NamedTuple):
    """When each chord begins, in a passage of a score that was played without a jump."""

    written: Floats  # the score's seconds
    played: Floats  # the recording's


class Part(NamedTuple):
    name: str
    notes: tuple[Note, ...]  # by onset; a score's times are seconds at any tempo
    program: int = 0  # General MIDI, from 0
    player: int = 0  # the staves of one piano share it
    is_piano: bool = False
    notation: Notation | None = None  # the same for all parts of a score


Score = tuple[Part, ...]
