"""Music as parts: those of a score, or those that were played."""

from typing import NamedTuple

from nmfsep.records.events import Note


class Part(NamedTuple):
    name: str
    notes: tuple[Note, ...]  # by onset; a score's times are seconds at any tempo
    program: int = 0  # General MIDI, from 0
    player: int = 0  # the staves of one piano share it
    is_piano: bool = False


Score = tuple[Part, ...]
