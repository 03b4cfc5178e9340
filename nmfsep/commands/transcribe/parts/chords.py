"""A score as a row of chords, one for each moment at which any note begins."""

from dataclasses import dataclass

import numpy as np

from nmfsep.records.score import Score
from nmfsep.typing import Floats, Ints

PITCHES = 128

_TOGETHER = 0.03  # seconds of the score; a MIDI file that was played in is never exact


@dataclass(frozen=True, eq=False)
class Chords:
    """The notes of all parts, by onset, and the chords that they make. Times are the score's."""

    pitches: Ints  # (notes,)
    parts: Ints  # (notes,) places in the score
    offsets: Floats  # (notes,)
    first: Ints  # (notes,) the chord that each begins
    stop: Ints  # (notes,) the first chord in which it no longer sounds
    times: Floats  # (chords + 1,) and last the end of the score

    @classmethod
    def of(cls, score: Score) -> "Chords":
        rows = [(*note[:3], index) for index, part in enumerate(score) for note in part.notes]
        onsets, offsets, pitches, parts = np.array(sorted(rows)).T
        times = [onsets[0]]
        for onset in onsets.tolist():
            if onset > times[-1] + _TOGETHER:
                times.append(onset)
        first = np.digitize(onsets, times) - 1
        stop = np.maximum(np.searchsorted(times, offsets - _TOGETHER), first + 1)
        ended = np.append(times, offsets.max())
        return cls(pitches.astype(int), parts.astype(int), offsets, first, stop, ended)

    def __len__(self) -> int:
        return len(self.times) - 1

    def struck(self) -> Floats:
        """(chords, pitches): 1 where a note begins."""
        roll = np.zeros((len(self), PITCHES), np.float32)
        roll[self.first, self.pitches] = 1
        return roll

    def held(self) -> Floats:
        """(chords, pitches): 1 where a note sounds."""
        changes = np.zeros((len(self) + 1, PITCHES), np.float32)
        np.add.at(changes, (self.first, self.pitches), 1)
        np.add.at(changes, (self.stop, self.pitches), -1)
        return np.minimum(changes.cumsum(axis=0)[:-1], 1)


def chroma(roll: Floats) -> Floats:
    """(..., pitches) to (..., 12), summed over the octaves."""
    return roll @ np.eye(12, dtype=np.float32)[np.arange(PITCHES) % 12]


def unit_rows(rows: Floats, floor: float = 1e-9) -> Floats:
    """Each at a norm of 1, except that rows with a norm under `floor` stay as much smaller."""
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), np.float32(floor))
