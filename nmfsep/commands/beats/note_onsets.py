"""Onsets from notes: how many are struck, how loud, how low and how long."""

from collections.abc import Sequence

import numpy as np

from nmfsep.commands.beats.onsets import Onsets, standardised
from nmfsep.records.events import Note
from nmfsep.typing import Floats, Ints

_CHORD_GAP, _CHORD_SPREAD = 0.035, 0.07  # seconds: between a chord's notes, and over all of them


def chord_starts(times: Floats) -> Ints:
    """The index of each chord's first note, among rising times."""
    starts, begun, latest = [], -np.inf, -np.inf
    for index, time in enumerate(times.tolist()):
        if time - latest > _CHORD_GAP or time - begun > _CHORD_SPREAD:
            starts.append(index)
            begun = time
        latest = time
    return np.array(starts, int)


def onsets_of_notes(notes: Sequence[Note] | Floats) -> Onsets:
    """There must be a note at least."""
    table = np.array(notes, float)
    begins, ends, pitches, velocities = table[np.argsort(table[:, 0], kind="stable")].T
    starts = chord_starts(begins)
    sizes = np.diff(starts, append=len(begins))
    chords = np.repeat(np.arange(len(starts)), sizes)
    times = np.add.reduceat(begins, starts) / sizes

    by_pitch = np.lexsort((pitches, chords))
    bottom, top = by_pitch[starts], by_pitch[starts + sizes - 1]
    seconds = (ends - begins).clip(0.05, 2)
    lengths = np.log(seconds / 0.25)
    longest = np.maximum.reduceat(lengths, starts)
    loudest = np.maximum.reduceat(velocities, starts) / 15
    held = starts - np.searchsorted(np.sort(ends), times + 0.08)
    outline = np.column_stack([pitches[bottom], pitches[top]])
    steps = np.diff(outline, axis=0, prepend=outline[:1])

    accents = np.column_stack([np.log(sizes), loudest, longest, -outline[:, 0] / 6])
    features = [np.log(sizes), (outline - 62) / 12, longest, lengths[bottom], lengths[top]]
    features += [np.log1p(held.clip(0)), np.tanh(steps / 4), np.log1p(abs(steps)) - 1]
    features.append(standardised(np.column_stack([outline[:, 1] / 6, lengths[bottom]])))

    chroma = np.zeros((len(starts), 2, 12))
    classes = pitches.astype(int) % 12
    np.add.at(chroma[:, 0], (chords, classes), np.sqrt(seconds))
    np.add.at(chroma[:, 1], (chords, classes), np.sqrt(seconds) * 2 ** ((60 - pitches) / 5))
    return Onsets(times, np.column_stack(features), accents, chroma)
