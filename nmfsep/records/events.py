"""Things that happen at a time: notes, hits and the pedal."""

from typing import NamedTuple


class Note(NamedTuple):
    onset: float  # seconds
    offset: float  # seconds
    pitch: int  # MIDI number
    velocity: int  # 1 to 127


class Onset(NamedTuple):
    time: float  # seconds
    label: str
    strength: float  # 0 to 1


class Pedal(NamedTuple):
    """One press of a piano's sustain pedal."""

    down: float  # seconds
    up: float  # seconds
