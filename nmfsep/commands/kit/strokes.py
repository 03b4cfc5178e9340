"""Which piece is struck when, through a recording of any length."""

import math
from typing import NamedTuple

import numpy as np

from nmfsep.commands.kit.features import gather
from nmfsep.commands.kit.grid import PIECES
from nmfsep.commands.kit.hit_picker import chances
from nmfsep.networks.shipped import learned
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.typing import Floats, Ints

_SPAN = 860  # frames that the picker sees at once: the ten seconds it was trained on
_QUIETEST = 1e-3  # a span is not turned up by more than this against the recording's peak
_SURE = 0.5
# Pieces that one limb plays, or that are easily taken for each other, share their chance.
_FAMILIES = ([0], [1], [2, 3], [4], [5, 6], [7])


class Strokes(NamedTuple):
    places: Floats  # in frames, rising
    pieces: Ints  # places in PIECES


def find_strokes(V: Floats, bins: Floats, progress: Progress) -> Strokes:
    """V is (frames, bands), and begins with a few frames from before the recording."""
    places, chance = _chances(V, bins, progress)
    struck = np.zeros(chance.shape, bool)
    for family in _FAMILIES:
        total = chance[:, family].sum(axis=1)
        moments = np.flatnonzero(total > _SURE)
        struck[moments, np.array(family)[chance[moments][:, family].argmax(axis=1)]] = True
    moments, pieces = np.nonzero(struck)
    return Strokes(places[moments], pieces)


def _chances(V: Floats, bins: Floats, progress: Progress) -> tuple[Floats, Floats]:
    """Each moment's place, and its mean chances (moments, pieces) over the spans that hold it."""
    data = learned("kit")
    spare = max(len(V) - _SPAN, 0)
    starts = np.linspace(0, spare, 1 + math.ceil(3 * spare / _SPAN)).astype(int)
    least = _QUIETEST * V.max() + np.float32(1e-20)

    def judge(first: int) -> tuple[Floats, Floats, Floats]:
        span = V[first : first + _SPAN]
        evidence = gather(span / max(span.max(), least), bins, data["templates"])
        # A span's edges lack context, unless they are the recording's own.
        after = evidence.places - 10 if first else np.inf
        before = _SPAN - 10 - evidence.places if first < spare else np.inf
        trust = np.clip(np.minimum(after, before) / 100, 0, 1) * np.ones_like(evidence.places)
        chance = chances(evidence, data) if len(trust) else np.zeros((0, len(PIECES)))
        return first + evidence.places[trust > 0], trust[trust > 0], chance[trust > 0]

    judged = progress.track(thread_map(judge, starts), len(starts))
    places, trust, chance = map(np.concatenate, zip(*judged, strict=True))
    order = np.argsort(places, kind="stable")
    firsts = np.flatnonzero(np.diff(places[order], prepend=-np.inf) > 1.5)
    columns = np.column_stack([np.ones_like(places), places, chance]) * trust[:, None]
    sums = np.add.reduceat(columns[order], firsts)
    return sums[:, 1] / sums[:, 0], sums[:, 2:] / sums[:, :1]
