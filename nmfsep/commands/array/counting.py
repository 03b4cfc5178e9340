"""How many sources there are, and each one's path: its azimuth at every step of the histogram."""

from dataclasses import dataclass, replace

import numpy as np

from nmfsep.commands.array.histogram import CELLS, AzimuthHistogram
from nmfsep.commands.array.walks import Walk, find_walks
from nmfsep.dsp import circular
from nmfsep.dsp.directions import angle_between
from nmfsep.limits import MAX_SOURCES
from nmfsep.typing import Bools, Floats

_MIN_STRENGTH = 0.09  # of the strongest source's; less would count reflections
_CLIP = 15.0  # seconds; in a longer recording a talker may have a smaller share
_SENTENCE = 80  # steps: about four seconds
_MIN_SEPARATION = 9  # degrees between two sources
_WALK_REACH = 14  # degrees between a walk's end and the place where its walker stands
_WALK_MARGIN = 15  # steps before and after a walk whose votes are the walker's


@dataclass(frozen=True, eq=False)
class Candidate:
    path: Floats  # (steps,)
    strength: float
    is_counted: bool


def find_candidates(histogram: AzimuthHistogram) -> list[Candidate]:
    """Everything that may be a source: those that are counted first, then by strength."""
    steps = np.arange(len(histogram.votes))
    still_votes = histogram.dominant.sum(axis=0)
    walks = []
    for walk in find_walks(histogram):
        during = (steps > walk.steps[0] - _WALK_MARGIN) & (steps < walk.steps[-1] + _WALK_MARGIN)
        along = circular.bump(np.interp(steps[during], *walk), CELLS, 12)
        walk_votes = (histogram.dominant[during] * np.minimum(2 * along, 1)).sum(axis=0)
        still_votes = np.maximum(still_votes - walk_votes, 0)
        walks.append((float(walk_votes.sum()) / 5, walk))  # a peak is about five cells wide
    peaks = circular.find_peaks(circular.smoothed(still_votes, 2))
    places = [(np.sqrt(peak.prominence * peak.height), peak.azimuth) for peak in peaks]
    places = sorted(places, reverse=True)[:MAX_SOURCES]
    strongest = max((strength for strength, _ in [*places, *walks]), default=0)
    duration = len(steps) * histogram.step
    threshold = strongest * _MIN_STRENGTH * np.clip(np.sqrt(_CLIP / duration), 0.2, 1)

    def candidate(path: Floats, strength: float) -> Candidate:
        is_often_active = histogram.is_active(path).sum() >= 3 + len(steps) // 1000
        return Candidate(path, float(strength), bool(strength > threshold and is_often_active))

    found = [candidate(np.full(len(steps), azimuth), strength) for strength, azimuth in places]
    counted = [each.path[0] for each in found if each.is_counted]
    for each in found:
        each.path[:] = _mean_shift(histogram, each.path[0], counted)
    found = [each for n, each in enumerate(found) if not _repeats(each, found[:n])]
    for strength, walk in walks:
        found = _with_walker(histogram, found, walk, candidate(np.interp(steps, *walk), strength))
    found.sort(key=lambda each: (not each.is_counted, -each.strength))
    others = np.zeros(len(steps), bool)
    for index, each in enumerate(found):
        active = histogram.is_active(each.path)
        if each.is_counted or _speaks_alone(active, others):
            found[index], others = replace(each, is_counted=True), others | active
    return sorted(found, key=lambda each: not each.is_counted)


def _speaks_alone(active: Bools, others: Bools) -> bool:
    """One sentence with nobody else speaking makes a talker, however long the meeting."""
    own, theirs = (np.convolve(each, np.ones(_SENTENCE)) for each in (active & ~others, others))
    return bool((own - 3 * theirs).max() > _SENTENCE / 6)


def _repeats(candidate: Candidate, stronger: list[Candidate]) -> bool:
    gaps = (angle_between(candidate.path[0], each.path[0]) for each in stronger)
    return any(abs(gap) < _MIN_SEPARATION for gap in gaps)


def _mean_shift(histogram: AzimuthHistogram, azimuth: float, counted: list[float]) -> float:
    """The mean direction near a peak. A reflection swings a small array's bins to either side of
    the truth, so there the mean is taken widely, and is better than the mode."""
    width = float(np.clip(0.4 / histogram.array.aperture, 4, 12))
    others = np.array([other for other in counted if other != azimuth])
    theirs = circular.bump(others, CELLS, width).sum(axis=0)
    for _ in range(6):
        own = circular.bump(azimuth, CELLS, width)
        weights = own**2 / (own + theirs)
        if total := weights @ histogram.totals:
            azimuth = float(histogram.array.azimuths(weights @ histogram.vectors / total))
    return azimuth


def _with_walker(
    histogram: AzimuthHistogram, found: list[Candidate], walk: Walk, walker: Candidate
) -> list[Candidate]:
    """Whoever stood where the walk begins and is then not heard there again is the walker; so is
    whoever is first heard where it ends."""
    first, last = int(walk.steps[0]), int(walk.steps[-1])
    path, strength, others = walker.path.copy(), walker.strength, []
    for each in found:
        active, margin = histogram.is_active(each.path), _SENTENCE // 2
        before, after = active[: first + margin].sum(), active[max(last - margin, 0) :].sum()
        is_near = abs(angle_between(each.path, walker.path)) < _WALK_REACH
        if is_near[first] and after <= 0.1 * before:
            path[:first] = each.path[:first]
        elif is_near[last] and before <= 0.1 * after:
            path[last:] = each.path[last:]
        else:
            others.append(each)
            continue
        strength += each.strength
    return [*others, Candidate(path % 360, strength, walker.is_counted)]
