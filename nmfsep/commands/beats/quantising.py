"""Moving notes to the grid, with triplets in the beats that were played so."""

from collections.abc import Sequence

import numpy as np

from nmfsep.commands.beats.note_onsets import chord_starts
from nmfsep.records.beats import BeatGrid
from nmfsep.records.events import Note
from nmfsep.typing import Floats, Ints

_TIMING = 0.022  # seconds by which a player may miss the grid at a cost of 1/2
_MAX_MISS_COST = 4.0  # so that one ornament does not decide a beat
_MERGE_COST = 2.0  # of putting two onsets on one step
_TRIPLET_COST, _FINE_TRIPLET_COST = 0.8, 2.5  # for each beat; less turns uneven playing to triplets
_SWITCH_COST = 1.0  # of dividing a beat otherwise than the one before
_LEGATO = 0.5  # a note that lasts this share of the time to the next onset is held until it


def quantise(notes: Sequence[Note], grid: BeatGrid, note_value: int, held: bool) -> list[Note]:
    """One hand or part, to steps of 1/`note_value` of a whole note. Times become grid positions.

    Unless notes are `held`, as drums are not, each lasts one step.
    """
    if not notes:
        return []
    notes = sorted(notes)
    played, released = np.array([note[:2] for note in notes]).T
    starts = chord_starts(played)
    sizes = np.diff(starts, append=len(notes))
    positions = grid.position_of(np.add.reduceat(played, starts) / sizes)

    first = int(np.floor(positions[0]))
    beats = np.arange(first, int(grid.position_of(released.max(keepdims=True))[0]) + 3.0)
    steps = _divide_beats(positions - first, np.diff(grid.time_of(beats)), grid, note_value)

    def steps_at(where: Floats) -> Ints:
        return steps[(where + 1e-9 - first).astype(int).clip(0, len(steps) - 1)]

    def snapped(where: Floats) -> Floats:
        return np.rint(where * steps_at(where)) / steps_at(where)

    onsets = snapped(positions).repeat(sizes)
    offsets = onsets + 1 / steps_at(onsets)
    if held:
        offsets = np.maximum(snapped(_tidy_offsets(onsets, grid.position_of(released))), offsets)
    times = zip(onsets.tolist(), offsets.tolist(), strict=True)
    return [Note(*pair, *note[2:]) for pair, note in zip(times, notes, strict=True)]


def _divide_beats(positions: Floats, periods: Floats, grid: BeatGrid, note_value: int) -> Ints:
    """Steps to each beat: the plain number, or triplets where they fit clearly better."""
    plain = max(int(note_value * grid.meter.quarters_per_beat / 4), 1)
    choices = {plain: 0.0}
    if plain % 2 == 0 and not grid.meter.compound:
        choices |= {3 * plain // 2: _FINE_TRIPLET_COST} | {3: _TRIPLET_COST}
    steps = np.array(list(choices))

    beats = positions.astype(int)
    places = np.rint(positions[:, None] * steps)
    misses = (positions[:, None] - places / steps) * periods[beats, None]
    misfits = np.minimum(0.5 * (misses / _TIMING) ** 2, _MAX_MISS_COST)
    misfits[1:] += _MERGE_COST * (np.diff(places, axis=0) == 0)
    costs = np.tile(list(choices.values()), (len(periods), 1))
    np.add.at(costs, beats, misfits)
    return steps[_cheapest_path(costs)]


def _cheapest_path(costs: Floats) -> list[int]:
    """A column of `costs` for each row, with a cost for every change."""
    switching = _SWITCH_COST * (1 - np.eye(costs.shape[1]))
    totals, previous = np.zeros(costs.shape[1]), []
    for row in costs:
        previous.append((totals + switching).argmin(axis=1))
        totals = (totals + switching).min(axis=1) + row
    path = [int(totals.argmin())]
    for choices in previous[:0:-1]:
        path.append(choices[path[-1]])
    return path[::-1]


def _tidy_offsets(onsets: Floats, offsets: Floats) -> Floats:
    """Notes end as they would be written: a chord's together, and where a later one begins.

    Players let go early, or overlap notes, and written as played that is all ties and rests.
    """
    begins, chords = np.unique(onsets, return_inverse=True)
    ends = np.full(len(begins), np.inf)
    np.minimum.at(ends, chords, offsets)
    following = np.append(begins[1:], np.inf)
    next_beat = np.floor(begins + 1e-9) + 1
    joined = ends - begins > _LEGATO * (following - begins)
    ends = np.where(ends > next_beat, np.rint(ends), next_beat)
    return np.where(joined, following, np.minimum(ends, following))[chords]
