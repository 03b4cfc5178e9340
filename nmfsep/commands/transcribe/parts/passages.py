"""Which stretches of the score are played, in which key, and roughly when."""

from typing import NamedTuple

import numpy as np

from nmfsep.commands.transcribe.parts.chords import PITCHES, Chords, chroma, unit_rows
from nmfsep.commands.transcribe.parts.follower import Features, Follower
from nmfsep.commands.transcribe.parts.heard import Heard
from nmfsep.typing import Floats, Ints

_POOLED = 4  # frames to a step of the follower, which can pass two chords
_CHROMA_SHARE = 0.4  # of a likeness; the rest is by exact pitch, which finds one line among others
_KEY_STEPS = 600  # 48 s, in three samples, are enough to tell the key
_SHIFTS = sorted(range(-12, 13), key=abs)
_AS_WRITTEN = 1.03  # the bonus of the score's own key, so that it wins a tie


class Passage(NamedTuple):
    """Consecutive chords that were played without a jump."""

    first: int  # chord
    frames: Ints  # (chords + 1,) where each begins, and where the last ends


def find_key(heard: Heard, chords: Chords) -> int:
    """Semitones from the score up to the recording."""
    played, written = _samples(_of_recording(heard)), _of_score(chords)
    totals = []
    for shift in _SHIFTS:
        moved = Features(*(np.roll(roll, -shift, axis=1) for roll in played))
        totals.append(_follower(moved, written).best_total() * (1 if shift else _AS_WRITTEN))
    return _SHIFTS[int(np.argmax(totals))]


def find_passages(heard: Heard, chords: Chords) -> list[Passage]:
    follower = _follower(_of_recording(heard), _of_score(chords))
    path = follower.best_path()
    is_inside = np.concatenate([[False], path < len(chords), [False]])
    passages = []
    for begin, end in np.flatnonzero(np.diff(is_inside)).reshape(-1, 2).tolist():
        audible = begin + np.flatnonzero(follower.audibility[begin:end] > 0.5)
        if len(audible):
            first, states = int(path[begin]), path[audible[0] : audible[-1] + 1]
            steps = audible[0] + np.searchsorted(states, np.arange(first, path[end - 1] + 2))
            passages.append(Passage(first, np.minimum(steps * _POOLED, len(heard.held) - 1)))
    return passages


def _of_recording(heard: Heard) -> Features:
    """(steps, pitches) each."""
    held = np.add.reduceat(heard.held, np.arange(0, len(heard.held), _POOLED)) / _POOLED
    struck = np.zeros_like(held)
    steps = np.minimum(heard.onsets // _POOLED, len(held) - 1).astype(int)
    struck[steps, heard.notes[:, 2].astype(int)] = 1
    return Features(held, struck)


def _of_score(chords: Chords) -> Features:
    """(chords, features) each. Pitch classes are centred, so that noise is like no chord."""
    struck = chords.struck()
    held = _features(np.sqrt(chords.held() + struck))
    classes = held[:, PITCHES:]
    classes[:] = unit_rows(classes - classes.mean(axis=1, keepdims=True)) * _CHROMA_SHARE**0.5
    return Features(held, _features(struck))


def _features(roll: Floats) -> Floats:
    """Pitches, then pitch classes; together at a norm of 1."""
    by_pitch, by_class = unit_rows(roll), unit_rows(chroma(roll))
    return np.hstack([by_pitch * (1 - _CHROMA_SHARE) ** 0.5, by_class * _CHROMA_SHARE**0.5])


def _follower(rolls: Features, written: Features) -> Follower:
    audibility = np.linalg.norm(rolls.held, axis=1)
    played = (_features(rolls.held) * audibility[:, None], _features(rolls.struck))
    used = written.held.any(axis=0)  # leaving out the other pitches halves the work
    return Follower(
        Features(*(each[:, used] for each in played)),
        audibility,
        Features(*(each[:, used] for each in written)),
    )


def _samples(played: Features) -> Features:
    """Three stretches from among the notes of a long recording."""
    struck = np.flatnonzero(played.struck.any(axis=1))
    if len(played.held) <= _KEY_STEPS or not len(struck):
        return played
    starts = struck[np.array([1, 3, 5]) * len(struck) // 6] - _KEY_STEPS // 6
    steps = np.unique(np.maximum(starts, 0)[:, None] + np.arange(_KEY_STEPS // 3))
    return Features(*(each[steps[steps < len(each)]] for each in played))
