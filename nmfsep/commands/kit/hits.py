"""Which piece is struck when, through a recording of any length."""

import math
from typing import NamedTuple

import numpy as np

from nmfsep.commands.kit.corrections import correct_hits
from nmfsep.commands.kit.hit_features import find_candidates
from nmfsep.commands.kit.hit_picker import hit_probabilities
from nmfsep.commands.kit.pieces import FAMILIES, HATS, PIECES, SNARE
from nmfsep.dsp.spans import spans
from nmfsep.networks.shipped import load_arrays
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.typing import Bools, Floats, Ints

_SPAN = 860  # frames that the picker sees at once: the ten seconds it was trained on
_OVERLAP = 3  # spans that hold each frame; more cost time, and even out the picker's errors
_EDGE, _EDGE_FADE = 10, 100  # frames at a span's ends that count for nothing, and then for less
_PASSAGE = 2000  # frames, about 23 s, within which the kit is taken not to change
_QUIETEST = 1e-3  # a span is not turned up by more than this against the recording's peak
_SAME_HIT = 1.5  # frames within which the candidates of different spans are one
_MIN_PROBABILITY = 0.5
_MIN_HAT_IN_SONG = 0.3  # the band hides soft ones, so the picker is seldom sure
_POSSIBLE = 0.12  # lower gives each stem more of its soft hits, and more of the other drums


class Hits(NamedTuple):
    positions: Floats  # in frames, rising
    pieces: Ints  # indices into PIECES

    @property
    def frames(self) -> Ints:
        return np.rint(self.positions).astype(int)


def find_hits(
    V: Floats, bins: Floats, progress: Progress, song: Floats | None = None
) -> tuple[Hits, Hits]:
    """The hits; and the same with the doubtful ones, which a stem is better for having.

    V is (frames, bands), and begins with a few frames from before the recording. `song` is
    the same of the song that the drums were taken from, if they were.
    """
    positions, probabilities = _mean_probabilities(V, V if song is None else song, bins, progress)
    for passage in spans(len(V), _PASSAGE, 1):
        rows = slice(*np.searchsorted(positions, [passage.first - 0.5, passage.last - 0.5]))
        first = max(passage.first - _EDGE, 0)
        part, frames = V[first : passage.last + _EDGE], np.rint(positions[rows]).astype(int) - first
        if len(frames):
            correct_hits(part, frames, probabilities[rows], song is not None)

    struck, possible = np.zeros((2, *probabilities.shape), bool)
    for family in FAMILIES:
        total = probabilities[:, family].sum(axis=1)
        least = _MIN_HAT_IN_SONG if song is not None and family == HATS else _MIN_PROBABILITY
        sure = np.flatnonzero(total > least)
        pieces = np.array(family)[probabilities[sure][:, family].argmax(axis=1)]
        struck[sure, pieces] = True
        # The snare's and the hi-hat's templates fit any attack, and would take the others'.
        if len(sure) and family not in ([SNARE], HATS):
            possible[
                (total > _POSSIBLE) & (total <= _MIN_PROBABILITY), np.bincount(pieces).argmax()
            ] = True
    return _as_hits(positions, struck), _as_hits(positions, struck | possible)


def _as_hits(positions: Floats, struck: Bools) -> Hits:
    candidates, pieces = np.nonzero(struck)
    return Hits(positions[candidates], pieces)


def _mean_probabilities(
    V: Floats, song: Floats, bins: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """Each candidate's position, and (candidates, pieces) averaged over the spans that hold it."""
    templates = load_arrays("kit_templates")["templates"]
    last_start = max(len(V) - _SPAN, 0)
    starts = np.linspace(0, last_start, 1 + math.ceil(_OVERLAP * last_start / _SPAN)).astype(int)
    least = _QUIETEST * V.max() + np.float32(1e-20)

    def pick(first: int) -> tuple[Floats, Floats, Floats]:
        span = slice(first, first + _SPAN)
        peak = max(V[span].max(), least)
        candidates = find_candidates(V[span] / peak, song[span] / peak, bins, templates)
        positions = candidates.positions
        if not len(positions):
            return positions, positions, np.zeros((0, len(PIECES)))
        # A span's edges lack context, unless they are the recording's own.
        inside = np.full_like(positions, np.inf)
        if first > 0:
            inside = positions
        if first < last_start:
            inside = np.minimum(inside, _SPAN - positions)
        weights = np.clip((inside - _EDGE) / _EDGE_FADE, 0, 1)
        kept = weights > 0
        return first + positions[kept], weights[kept], hit_probabilities(candidates)[kept]

    picked = progress.track(thread_map(pick, starts), len(starts))
    positions, weights, probabilities = map(np.concatenate, zip(*picked, strict=True))
    order = np.argsort(positions, kind="stable")
    firsts = np.flatnonzero(np.diff(positions[order], prepend=-np.inf) > _SAME_HIT)
    columns = np.column_stack([np.ones_like(positions), positions, probabilities])
    sums = np.add.reduceat((columns * weights[:, None])[order], firsts)
    return sums[:, 1] / sums[:, 0], sums[:, 2:] / sums[:, :1]
