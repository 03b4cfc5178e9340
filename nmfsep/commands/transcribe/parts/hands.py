"""Which hand played each note of a piano.

Each chord is split in two, the lower notes going to the left hand. A beam search finds the splits
that are easiest to play. Pairs along an array's axis of hands are (left, right).
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nmfsep.records.events import Note
from nmfsep.records.score import Part
from nmfsep.typing import Bools, Floats, Ints

_TOGETHER = 0.05  # seconds within which notes make one chord
_MIDDLE_C = 60
_EASY_SPAN, _OCTAVE = 9, 12  # semitones
_BEAM = 16
_HISTORY = 5  # ways that agree on this many of the latest chords count as one

# Costs. Those of distances are for a semitone.
_STRETCH = 0.5  # beyond an easy span
_OVERSTRETCH = 2.0  # and beyond an octave
_THICKNESS = 0.4  # times the square of the notes beyond two
_FAR_SIDE = 0.05  # of a note, from middle C into the other hand's half
_ONE_HAND = 1.0  # for a chord that only one hand plays
_MOVE = 1.3  # times the log of a hand's squared move, in easy moves
_LEAP = 0.5  # beyond an octave from the hand's last chord, if that was a moment ago
_CROSSING = 0.3  # into the place of the other hand
_NEW_TEXTURE = 0.6  # for each note more or fewer than in the hand's last chord

_EASY_MOVE, _EASY_SPEED = 4, 6  # semitones, and as many more for each second of rest
_MEMORY = 0.7  # the share of a hand's place that one chord leaves as it was


class _Hands(NamedTuple):
    """What each hand last played; (ways or splits, hands) each."""

    place: Floats  # the pitch around which it plays
    low: Floats
    high: Floats
    size: Floats  # notes
    time: Floats


def split_hands(notes: Sequence[Note]) -> tuple[Part, Part]:
    """The right hand, then the left, as on a page. `notes` are in order of onset."""
    is_right = by_right_hand(notes)
    right = tuple(note for note, chosen in zip(notes, is_right, strict=True) if chosen)
    left = tuple(note for note, chosen in zip(notes, is_right, strict=True) if not chosen)
    return Part("right", right, is_piano=True), Part("left", left, is_piano=True)


def by_right_hand(notes: Sequence[Note]) -> Bools:
    onsets, _, pitches, _ = np.array(notes, float).reshape(-1, 4).T
    chords = [chord[np.argsort(pitches[chord])] for chord in _chords_of(onsets)]
    home = np.array([[_MIDDLE_C - 10.0, _MIDDLE_C + 10.0]])
    ways = _Hands(home, home, home, np.ones((1, 2)), np.full((1, 2), -np.inf))
    totals, histories, choices = np.zeros(1), np.zeros(1, np.int64), []
    for chord in chords:
        splits = _splits(pitches[chord], onsets[chord].min())
        costs = totals[:, None] + _chord_costs(splits, pitches[chord]) + _move_costs(ways, splits)
        latest = (16 * histories[:, None] + np.arange(len(chord) + 1)) % 16**_HISTORY
        order = np.argsort(costs, axis=None, kind="stable")
        kept = order[np.sort(np.unique(latest.flat[order], return_index=True)[1])[:_BEAM]]
        way, split = np.divmod(kept, len(chord) + 1)
        ways = _after(_Hands(*(each[way] for each in ways)), _Hands(*(x[split] for x in splits)))
        totals, histories = costs.flat[kept], latest.flat[kept]
        choices.append((way, split))

    is_right, best = np.zeros(len(notes), bool), 0
    for chord, (way, split) in zip(reversed(chords), reversed(choices), strict=True):
        is_right[chord[split[best] :]] = True
        best = way[best]
    return is_right


def _chords_of(onsets: Floats) -> list[Ints]:
    """The indices of the notes that begin together, from onsets in order."""
    starts: list[int] = []
    for index, onset in enumerate(onsets):
        if not starts or onset - onsets[starts[-1]] > _TOGETHER:
            starts.append(index)
    return [np.arange(*ends) for ends in pairwise([*starts, len(onsets)])]


def _splits(pitches: Floats, time: float) -> _Hands:
    """A row for each number of the chord's notes, from none to all, that the left hand takes."""
    size, low, high = np.empty((3, len(pitches) + 1, 2))
    size[:, 0] = size[::-1, 1] = np.arange(len(pitches) + 1)
    low[:], high[:] = pitches[0], pitches[-1]
    low[:-1, 1] = high[1:, 0] = pitches
    return _Hands((low + high) / 2, low, high, size, np.full(size.shape, time))


def _chord_costs(splits: _Hands, pitches: Floats) -> Floats:
    """(splits,)."""
    span, plays = splits.high - splits.low, splits.size > 0
    costs = _STRETCH * np.maximum(span - _EASY_SPAN, 0)
    costs += _OVERSTRETCH * np.maximum(span - _OCTAVE, 0)
    costs += _THICKNESS * np.maximum(splits.size - 2, 0) ** 2
    # Each note that goes over from the right hand to the left adds its height above middle C.
    far_side = np.append(0, np.cumsum(pitches - _MIDDLE_C))
    return np.where(plays, costs, _ONE_HAND).sum(axis=1) + _FAR_SIDE * far_side


def _move_costs(ways: _Hands, splits: _Hands) -> Floats:
    """(ways, splits)."""
    last = _Hands(*(each[:, None] for each in ways))
    rest = splits.time - last.time
    easy = _EASY_MOVE + _EASY_SPEED * np.minimum(rest, 2)
    costs = _MOVE * np.log1p(np.square((splits.place - last.place) / easy))
    covered = np.maximum(splits.high, last.high) - np.minimum(splits.low, last.low)
    costs += _LEAP * np.maximum(covered - _OCTAVE, 0) * np.exp(-rest / 0.2)
    costs += _NEW_TEXTURE * np.abs(splits.size - last.size)
    overlap = np.stack(
        [splits.high[:, 0] - last.low[..., 1], last.high[..., 0] - splits.low[:, 1]], axis=-1
    )
    costs += _CROSSING * np.clip(overlap + 2, 0, 10) * np.exp(-rest[..., ::-1] / 1.5)
    return (costs * (splits.size > 0)).sum(axis=2)


def _after(last: _Hands, played: _Hands) -> _Hands:
    kept = _MEMORY * np.exp((last.time - played.time) / 2)
    played = played._replace(place=kept * last.place + (1 - kept) * played.place)
    return _Hands(*np.where(played.size > 0, played, last))
