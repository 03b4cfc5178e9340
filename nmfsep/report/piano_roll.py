"""The strip of the notes' track, drawn as layers on one grid of time and pitch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from nmfsep.records.events import Note
from nmfsep.records.picture import Highlights
from nmfsep.report.drawings import strip
from nmfsep.report.markup import Markup, tag

_WIDTH = 1000
_MOST_NOTES = 4000  # more cannot be seen in a strip


@dataclass(frozen=True)
class _Grid:
    start: float  # seconds
    duration: float
    lowest: int  # MIDI pitches
    highest: int

    def x(self, time: float) -> float:
        return _WIDTH * (time - self.start) / self.duration

    def y(self, pitch: int) -> float:
        middle = (self.lowest + self.highest) / 2
        return 90 * (middle - pitch) / max(self.highest - self.lowest, 12)


def piano_roll(highlights: Highlights, start: float, duration: float) -> Markup:
    pitches = [note.pitch for note in highlights.notes]
    grid = _Grid(start, duration, min(pitches), max(pitches))
    every = math.ceil(len(pitches) / _MOST_NOTES)
    by_part = [(notes, f"c{index % 8}") for index, notes in enumerate(highlights.parts)]
    layers = by_part or [(highlights.notes, "c1")]
    return strip(_WIDTH, *(_note_layer(notes[::every], grid, colour) for notes, colour in layers))


def _note_layer(notes: Sequence[Note], grid: _Grid, colour: str) -> Markup:
    """`colour` is one of the classes c0 to c7 of style.css."""
    strokes = (
        f"M{grid.x(note.onset):.1f} {grid.y(note.pitch):.0f}"
        f"h{max(grid.x(note.offset) - grid.x(note.onset), 1):.1f}"
        for note in notes
    )
    return tag("path", d="".join(strokes), class_=f"roll {colour}")
