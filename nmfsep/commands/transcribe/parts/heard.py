"""What the transcription heard, as piano rolls to compare with a score's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfsep.commands.transcribe.parts.chords import PITCHES
from nmfsep.pitches import parse_pitch
from nmfsep.records.events import Note
from nmfsep.records.signals import Series
from nmfsep.typing import Bools, Floats, Ints

STEP = 0.02  # seconds from one frame to the next

_OUTSIDE_NOTES = 0.5  # the weight of activations where no note was picked
_FAINT = 0.1  # of the loud frames' activations; fainter frames count for less, and silence not
_AUDIBLE = 0.1  # of a frame's norm
_RISE_FRAMES = 2  # on either side of a frame


@dataclass(frozen=True, eq=False)
class Heard:
    start: float  # seconds, of the first frame
    held: Floats  # (frames, pitches); a frame's norm is 1, or less if it is faint
    notes: Floats  # (notes, 4) as `Note`, by onset, with times in frames

    @classmethod
    def of(cls, activations: Series, notes: Sequence[Note]) -> "Heard":
        start, end = activations.times[[0, -1]].tolist()
        times = start + STEP * np.arange(1 + round((end - start) / STEP))
        rows = np.array(notes, float).reshape(-1, 4)
        rows[:, :2] = (rows[:, :2] - start) / STEP
        held = np.full((len(times), PITCHES), _OUTSIDE_NOTES, np.float32)
        for onset, offset, pitch, _ in np.rint(rows).astype(int).tolist():
            held[onset : offset + 1, pitch] = 1
        curves = dict(zip(map(parse_pitch, activations.names), activations.values, strict=True))
        for pitch in range(PITCHES):
            curve = curves.get(pitch)
            held[:, pitch] *= 0 if curve is None else np.interp(times, activations.times, curve)
        norms = np.sqrt(np.einsum("tp,tp->t", held, held))
        loud = np.quantile(norms, 0.9, weights=norms + 1e-30, method="inverted_cdf")
        held /= np.maximum(norms, _FAINT * loud + 1e-9)[:, None]
        return cls(start, held, rows)

    @cached_property
    def onsets(self) -> Floats:
        return np.ascontiguousarray(self.notes[:, 0])

    @cached_property
    def audibility(self) -> Floats:
        """(frames,) from 0 in silence to 1."""
        return np.sqrt(np.einsum("tp,tp->t", self.held, self.held))

    def is_audible(self, first: int, last: int, pitch: int) -> Bools:
        """For each of the frames first to last − 1, whether the pitch has a part in its sound."""
        floor = _AUDIBLE * np.maximum(self.audibility[first:last], 0.3)
        return self.held[first:last, pitch] > floor

    def rises(self, frames: slice, pitches: Ints) -> Floats:
        """(frames, pitches): what each gains across a frame."""
        places = np.arange(frames.start - _RISE_FRAMES, frames.stop + _RISE_FRAMES)
        held = self.held[np.clip(places, 0, len(self.held) - 1)[:, None], pitches]
        held[places < 0] = 0
        return np.maximum(held[2 * _RISE_FRAMES :] - held[: -2 * _RISE_FRAMES], 0)
