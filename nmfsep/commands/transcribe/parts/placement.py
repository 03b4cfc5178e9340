"""The score's notes at their places in the recording, and the picked notes that they are."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nmfsep.commands.transcribe.parts.chords import PITCHES, Chords
from nmfsep.commands.transcribe.parts.heard import Heard
from nmfsep.commands.transcribe.parts.passages import Passage
from nmfsep.typing import Bools, Floats, Ints

_NEAR = 6  # frames from its chord within which a picked note is the score's
_FAR = 25  # and on a piano, whose graces and spread chords are picked surely
_OCTAVES = (0, -12, 12, -24, 24)  # semitones
_OTHER_OCTAVE = 2.5  # how much more strongly a part must be heard there, to be moved there alone


class Placed(NamedTuple):
    """(notes,) each. Times are frames."""

    onsets: Floats
    offsets: Floats
    pitches: Ints
    parts: Ints


def place(chords: Chords, passages: list[Passage]) -> Placed:
    """A passage that begins within a note has the rest of that note."""
    columns = [np.zeros((4, 0))]
    for first, frames in passages:
        times = chords.times[first:][: len(frames)]
        inside = (chords.stop > first) & (chords.first < first + len(frames) - 1)
        onsets = frames[np.maximum(chords.first[inside] - first, 0)]
        offsets = np.maximum(np.interp(chords.offsets[inside], times, frames), onsets + 2)
        columns.append(np.array([onsets, offsets, chords.pitches[inside], chords.parts[inside]]))
    onsets, offsets, pitches, parts = np.hstack(columns)
    return Placed(onsets, offsets, pitches.astype(int), parts.astype(int))


def octave_shifts(heard: Heard, placed: Placed, parts: int) -> Ints:
    """For each part: tenors, guitars and men who sing a tune often sound below what is written."""
    lengths = placed.offsets - placed.onsets
    moments = placed.onsets[:, None] + 1 + np.outer(lengths, np.linspace(0.1, 0.7, 4))
    frames = np.minimum(moments, len(heard.held) - 1).astype(int)
    sums = np.zeros((len(_OCTAVES), parts))
    for row, shift in zip(sums, _OCTAVES, strict=True):
        pitches = np.clip(placed.pitches + shift, 0, PITCHES - 1)
        row += np.bincount(placed.parts, heard.held[frames, pitches[:, None]].sum(axis=1), parts)
    sums[sums.sum(axis=1).argmax()] *= _OTHER_OCTAVE
    return np.array(_OCTAVES)[sums.argmax(axis=0)]


def find_partners(heard: Heard, placed: Placed, is_piano: Bools) -> Ints:
    """For each placed note, the picked note that is the same one, or −1."""
    partners = np.full(len(placed.onsets), -1)
    is_free = np.ones(len(heard.notes), bool)
    for reach, may_look in ((_NEAR, True), (_FAR, is_piano[placed.parts])):
        for pitch in np.unique(placed.pitches):
            own = np.flatnonzero((placed.pitches == pitch) & (partners < 0) & may_look)
            picked = np.flatnonzero((heard.notes[:, 2] == pitch) & is_free)
            if not len(picked):
                continue
            onsets = heard.onsets[picked]
            nearest = np.searchsorted((onsets[1:] + onsets[:-1]) / 2, placed.onsets[own])
            distances = np.abs(onsets[nearest] - placed.onsets[own])
            least = np.full(len(picked), float(reach))
            np.minimum.at(least, nearest, distances)
            is_same = distances <= least[nearest]  # parts in unison share one
            partners[own[is_same]] = picked[nearest[is_same]]
        is_free[partners[partners >= 0]] = False
    return partners


def as_played(heard: Heard, placed: Placed, partners: Ints, is_piano: Bools) -> Placed:
    """With the picked notes' onsets, and ending where the sound does."""
    onsets, offsets = placed.onsets.copy(), placed.offsets.copy()
    is_picked = partners >= 0
    onsets[is_picked] = heard.onsets[partners[is_picked]]
    for index, (onset, offset, pitch, part) in enumerate(zip(*placed, strict=True)):
        if is_picked[index] and is_piano[part]:
            offsets[index] = heard.notes[partners[index], 1]
        elif len(audible := np.flatnonzero(heard.is_audible(int(onset), int(offset), pitch))):
            offsets[index] = min(offset, onset + audible[-1] + 1)
    offsets = np.maximum(offsets, onsets + 2)
    order = np.lexsort((onsets, placed.pitches, placed.parts))
    for note, following in pairwise(order):
        is_again = all(each[note] == each[following] for each in (placed.pitches, placed.parts))
        if is_again:
            offsets[note] = min(offsets[note], onsets[following])
    return placed._replace(onsets=onsets, offsets=offsets)
