"""Notes that were played but are not in the score, and whose stems they belong in."""

import numpy as np

from nmfsep.commands.transcribe.parts.heard import Heard
from nmfsep.commands.transcribe.parts.placement import Placed
from nmfsep.typing import Bools, Ints

_MIN_EXPLAINED = 0.85  # of the sound; below this, someone plays who is not in the score
_ECHOES = (0, 12, 19, 24, 28)  # semitones above a note at which the picker may hear it again
_ORNAMENT = 2  # semitones from its note
_REACH = 15  # frames before and after a note, in which a stray can be of its part
_FRAMES_PER_SEMITONE = 5  # in the distance between two notes


def place_strays(
    heard: Heard, played: Placed, partners: Ints, is_piano: Bools, explained: float
) -> Placed:
    """If the score has all that plays, a stray is an ornament or a slip of the nearest part.

    Otherwise it is of the rest, which is numbered after the parts.
    """
    rest, rows = len(is_piano), []
    for onset, offset, pitch, _ in np.delete(heard.notes, partners[partners >= 0], axis=0):
        near = np.flatnonzero((played.onsets < onset + _REACH) & (played.offsets > onset - _REACH))
        above, middle = pitch - played.pitches[near], (onset + offset) / 2
        is_sounding = (played.onsets[near] < middle) & (played.offsets[near] + 5 > middle)
        if (is_sounding & ~is_piano[played.parts[near]] & np.isin(above, _ECHOES)).any():
            continue
        part = rest
        if len(near) and explained >= _MIN_EXPLAINED:
            gaps = np.maximum(played.onsets[near] - onset, onset - played.offsets[near])
            nearest = np.argmin(np.abs(above) + np.maximum(gaps, 0) / _FRAMES_PER_SEMITONE)
            if is_piano[played.parts[near[nearest]]] or abs(above[nearest]) <= _ORNAMENT:
                part = played.parts[near[nearest]]
        rows.append((onset, offset, pitch, part))
    onsets, offsets, pitches, parts = np.array(rows).reshape(-1, 4).T
    return Placed(onsets, offsets, pitches.astype(int), parts.astype(int))
