"""When a piano's sustain pedal was down, told from how long its notes sound.

Without the pedal, a note stops about when its hand plays the next. With it none stops, until all
do together. So a stretch in which no note is damped, although the hands move on, is pedalled.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nmfsep.commands.transcribe.parts.hands import by_right_hand
from nmfsep.records.events import Note, Pedal
from nmfsep.typing import Bools, Floats

# Seconds.
_TOGETHER = 0.06  # between onsets, or ends, that are meant as one
_LEGATO = 0.12  # by which fingers may overlap two notes
_FADING = 0.5  # a longer note that ends alone among others has died away
_LAG = 0.08  # from the first notes to the pedal that catches them
_DAMPING = 0.15  # a note this young when the pedal rises is still under its finger

_UNDAMPED = 89  # a piano has no dampers from this key up


def find_pedal(notes: Sequence[Note]) -> tuple[tuple[Pedal, ...], dict[Note, Note]]:
    """The presses, and for each note the same one ending where its key rose.

    `notes` are in order of onset, and end where their sound does.
    """
    onsets, ends, pitches, _ = np.array(notes, float).reshape(-1, 4).T
    moves = _next_in_hand(onsets, by_right_hand(notes))
    is_restruck = _is_restruck(onsets, ends, pitches)
    is_damped = ~is_restruck & ~_has_faded(onsets, ends, pitches, is_restruck)
    presses = []
    for begin, end in pairwise([-np.inf, *np.sort(ends[is_damped]).tolist()]):
        own = slice(*np.searchsorted(onsets, [begin - _DAMPING, end - _TOGETHER]))
        overhangs = np.minimum(ends[own], end) > moves[own] + _LEGATO
        unbroken = is_restruck[own] & (ends[own] < end - _LEGATO)
        if overhangs.any() or unbroken.sum() > 1:
            down = max(float(onsets[own.start]), begin) + _LAG
            if end - down > _LEGATO:
                presses.append(Pedal(round(down, 3), end))
    releases = _key_releases(ends, moves, presses).tolist()
    released = {note: note._replace(offset=end) for note, end in zip(notes, releases, strict=True)}
    return tuple(presses), released


def _next_in_hand(onsets: Floats, is_right: Bools) -> Floats:
    """For each note, when its hand next strikes."""
    moves = np.empty(len(onsets))
    for hand in (is_right, ~is_right):
        following = np.searchsorted(onsets[hand], onsets[hand] + _TOGETHER)
        moves[hand] = np.append(onsets[hand], np.inf)[following]
    return moves


def _is_restruck(onsets: Floats, ends: Floats, pitches: Floats) -> Bools:
    """Whether a note sounds until its key is struck again."""
    order = np.lexsort((onsets, pitches))
    note, following = order[:-1], order[1:]
    is_restruck = np.zeros(len(onsets), bool)
    is_same_key = pitches[note] == pitches[following]
    is_restruck[note] = is_same_key & (onsets[following] - ends[note] < _TOGETHER / 2)
    return is_restruck


def _has_faded(onsets: Floats, ends: Floats, pitches: Floats, is_restruck: Bools) -> Bools:
    """Whether a note is lost from hearing while at least twice as many sound on as end with it."""
    stops = np.sort(ends[~is_restruck])
    with_it = np.searchsorted(stops, ends + _TOGETHER) - np.searchsorted(stops, ends - _TOGETHER)
    begun = np.searchsorted(onsets, ends - _DAMPING)
    sounding_on = begun - np.searchsorted(np.sort(ends), ends + _LEGATO)
    return ((ends - onsets > _FADING) | (pitches >= _UNDAMPED)) & (sounding_on >= 2 * with_it)


def _key_releases(ends: Floats, moves: Floats, presses: list[Pedal]) -> Floats:
    """A key that rises under the pedal makes no sound, so it is held until its hand moves on."""
    downs, ups = np.array([(-np.inf, -np.inf), *presses]).T
    latest = np.searchsorted(downs, ends) - 1
    is_pedalled = ends <= ups[latest] + _TOGETHER
    return np.where(is_pedalled, np.minimum(ends, np.maximum(moves, downs[latest])), ends)
