"""How many talkers there are, and where each is at every moment."""

from dataclasses import dataclass, replace

import numpy as np

from nmfsep.commands.array.evidence import CELLS, Evidence
from nmfsep.commands.array.walks import Walk, find_walks
from nmfsep.dsp import circular
from nmfsep.dsp.directions import Array, turn
from nmfsep.limits import MAX_SOURCES
from nmfsep.typing import Bools, Floats

_LEAST = 0.09  # of the strongest talker, in a clip
_CLIP = 15.0  # seconds; in a longer recording a talker may have a smaller share
_TURN = 80  # steps
_APART = 9  # degrees
_NEAR = 14  # degrees within which a walk begins or ends at a place where somebody stands


@dataclass(frozen=True, eq=False)
class Candidate:
    path: Floats  # (steps,): its azimuth at each
    strength: float
    sure: bool  # it is counted as a talker


def locate(evidence: Evidence, array: Array) -> list[Candidate]:
    """Everything that may be a talker: those that are counted first, then by strength."""
    steps = np.arange(len(evidence.votes))
    standing = evidence.leading.sum(axis=0)
    walkers = []
    for walk in find_walks(evidence):
        during = steps[(steps > walk.steps[0] - 15) & (steps < walk.steps[-1] + 15)]
        along = circular.bump(np.interp(during, *walk), CELLS, 12)
        taken = (evidence.leading[during] * np.minimum(2 * along, 1)).sum(axis=0)
        standing = np.maximum(standing - taken, 0)
        walkers.append((walk, float(taken.sum()) / 5))
    curve = circular.smoothed(standing, 2)
    peaks = [
        (np.sqrt(peak.prominence * curve[round(peak.azimuth * CELLS / 360)]), peak.azimuth)
        for peak in circular.find_peaks(curve)
    ]
    peaks = sorted(peaks, reverse=True)[:MAX_SOURCES]
    top = max([strength for strength, _ in peaks] + [strength for _, strength in walkers] + [0])
    least = top * _LEAST * np.clip(np.sqrt(_CLIP / (len(steps) * evidence.step)), 0.2, 1)

    def candidate(path: Floats, strength: float) -> Candidate:
        sure = strength > least and evidence.heard(path).sum() >= 3 + len(steps) // 1000
        return Candidate(path, float(strength), bool(sure))

    found = [candidate(np.full(len(steps), azimuth), strength) for strength, azimuth in peaks]
    sure = [each.path[0] for each in found if each.sure]
    for each in found:
        each.path[:] = _centred(evidence, array, each.path[0], sure)
    found = [each for n, each in enumerate(found) if not _repeats(each, found[:n])]
    for walk, strength in walkers:
        walker = candidate(np.interp(steps, *walk), strength)
        found = _with_walker(evidence, found, walk, walker)
    found.sort(key=lambda each: (not each.sure, -each.strength))
    others = np.zeros(len(steps), bool)
    for index, each in enumerate(found):
        heard = evidence.heard(each.path)
        if each.sure or _has_the_floor(heard, others):
            found[index], others = replace(each, sure=True), others | heard
    return sorted(found, key=lambda each: not each.sure)


def _has_the_floor(heard: Bools, others: Bools) -> bool:
    """Whether it speaks nearly alone for some seconds: enough, however long the meeting."""
    own, theirs = (np.convolve(each, np.ones(_TURN)) for each in (heard & ~others, others))
    return bool((own - 3 * theirs).max() > _TURN / 6)


def _repeats(candidate: Candidate, stronger: list[Candidate]) -> bool:
    return any(abs(turn(candidate.path[0], each.path[0])) < _APART for each in stronger)


def _centred(evidence: Evidence, array: Array, azimuth: float, others: list[float]) -> float:
    """The mean direction near a peak. A reflection swings a small array's bins to either side of
    the truth, so there the mean is taken widely, and is better than the mode."""
    width = float(np.clip(0.4 / array.aperture, 4, 12))
    rivals = np.array([other for other in others if other != azimuth])
    theirs = circular.bump(rivals, CELLS, width).sum(axis=0)
    for _ in range(6):
        own = circular.bump(azimuth, CELLS, width)
        weights = own**2 / (own + theirs)
        if total := weights @ evidence.totals:
            azimuth = float(array.azimuths(weights @ evidence.pointing / total))
    return azimuth


def _with_walker(
    evidence: Evidence, found: list[Candidate], walk: Walk, walker: Candidate
) -> list[Candidate]:
    """Whoever stood where the walk begins and is then not heard there again is the walker; so is
    whoever is first heard where it ends."""
    first, last = int(walk.steps[0]), int(walk.steps[-1])
    path, strength, others = walker.path.copy(), walker.strength, []
    for each in found:
        heard = evidence.heard(each.path)
        before, after = heard[: first + 40].sum(), heard[max(last - 40, 0) :].sum()
        if abs(turn(each.path[first], walker.path[first])) < _NEAR and after <= 0.1 * before:
            path[:first] = each.path[:first]
        elif abs(turn(each.path[last], walker.path[last])) < _NEAR and before <= 0.1 * after:
            path[last:] = each.path[last:]
        else:
            others.append(each)
            continue
        strength += each.strength
    return [*others, Candidate(path % 360, strength, walker.sure)]
