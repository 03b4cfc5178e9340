"""How well a score and a recording agree, and what to tell the user about it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nmfsep.commands.transcribe.parts.heard import Heard
from nmfsep.commands.transcribe.parts.placement import Placed
from nmfsep.messages import counted
from nmfsep.typing import Floats

_MIN_AGREEMENT = 0.77  # a score of the piece has about 0.93, and one of another piece 0.5
_MIN_PRESENCE = 0.2  # of one part; a part that nobody plays is heard this much by chance
_MIN_SHARE = 0.4  # of the score or of the recording; less of both is a chance likeness
_WHOLE = 0.9  # of either; the summary does not mention a loss of less
_RINGING = 5  # frames after a note


class Shares(NamedTuple):
    """From 0 to 1."""

    explained: float  # of the sound that goes with the score, how much lies in its notes
    present: float  # of the score's notes' time, in how much they are heard
    present_by_part: Floats


@dataclass(frozen=True, kw_only=True)
class Alignment:
    """How the recording stands to the score."""

    transposition: int  # semitones from the score up to the recording
    octaves: Mapping[str, int]  # further semitones, for the parts that sound in another octave
    start: float  # seconds, between which the score is played
    end: float
    score_from: float  # where in the score that begins and ends, from 0 to 1
    score_to: float
    score_share: float  # of the score's chords, how many are played
    recording_share: float  # of the recording's notes, how many fall while the score is played
    jumps: int  # places where the playing leaves the score's order
    agreement: float  # from 0 to 1
    unheard: tuple[str, ...]  # parts

    @property
    def is_same_piece(self) -> bool:
        is_much = max(self.score_share, self.recording_share) >= _MIN_SHARE
        return is_much and self.agreement >= _MIN_AGREEMENT

    def warnings(self) -> tuple[str, ...]:
        if not self.is_same_piece:
            return (
                "the score does not match the recording: it seems to be of another piece, so the "
                "notes and stems are probably wrong. Check --score, or leave it out.",
            )
        if self.unheard:
            return (
                f"the score has parts that are hardly heard: {', '.join(self.unheard)}. Their "
                "notes are where the score puts them. If nobody plays them, take them out of it.",
            )
        return ()

    def remarks(self) -> list[str]:
        """For the summary: where the recording departs from the score."""
        if not self.is_same_piece:
            return []
        remarks = [f"{_interval(self.transposition)} than the score"] if self.transposition else []
        remarks += [f"{name} {_interval(shift)}" for name, shift in self.octaves.items()]
        if self.score_to - self.score_from < _WHOLE and self.score_share < _WHOLE:
            remarks.append(
                f"an excerpt ({self.score_from:.0%} to {self.score_to:.0%} of the score)"
            )
        if self.recording_share < _WHOLE:
            remarks.append(f"the score is played from {self.start:.1f} to {self.end:.1f} s")
        if self.jumps:
            remarks.append(f"{counted(self.jumps, 'jump')} in the score")
        return remarks


def _interval(semitones: int) -> str:
    octaves, more = divmod(abs(semitones), 12)
    size = counted(abs(semitones), "semitone") if more else counted(octaves, "octave")
    return f"{size} {'higher' if semitones > 0 else 'lower'}"


def measure(heard: Heard, written: Placed, played: Placed, parts: int) -> Shares:
    """`written` has the score's lengths, and `played` the sound's."""
    frames = len(heard.held)
    in_notes = np.zeros(heard.held.shape, bool)
    for onset, offset, pitch, _ in (*zip(*written, strict=True), *zip(*played, strict=True)):
        in_notes[int(onset) : int(offset) + _RINGING, pitch] = True
    power = np.square(heard.audibility)[in_notes.any(axis=1)].sum()
    explained = np.square(heard.held[in_notes]).sum() / (power + 1e-9)

    spans = [
        slice(int(onset), min(int(offset) + 1, frames)) for onset, offset in np.c_[written[:2]]
    ]
    voices = np.zeros(frames)
    for span in spans:
        voices[span] += 1
    weights = heard.audibility / np.maximum(voices, 1)  # so that each frame counts once
    heard_time, whole_time = np.zeros((2, parts))
    for span, pitch, part in zip(spans, written.pitches, written.parts, strict=True):
        heard_time[part] += weights[span] @ heard.is_audible(span.start, span.stop, pitch)
        whole_time[part] += weights[span].sum()
    by_part = np.divide(heard_time, whole_time, out=np.ones(parts), where=whole_time > 0)
    return Shares(float(explained), heard_time.sum() / (whole_time.sum() + 1e-9), by_part)


def unheard_parts(shares: Shares, names: list[str]) -> tuple[str, ...]:
    pairs = zip(names, shares.present_by_part, strict=True)
    return tuple(name for name, share in pairs if share < _MIN_PRESENCE)
