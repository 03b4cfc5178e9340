"""How many sources there are, and each one's path: its azimuth at every step of the histogram."""

from dataclasses import dataclass, replace

import numpy as np

from nmfsep.commands.array.locating.histogram import ACTIVE, CELLS, LOUD_STEADY, AzimuthHistogram
from nmfsep.commands.array.locating.steps import BLOCK_SEGMENTS, Steps
from nmfsep.commands.array.locating.walks import Walk, find_walks
from nmfsep.dsp import circular
from nmfsep.dsp.directions import angle_between
from nmfsep.limits import MAX_SOURCES
from nmfsep.typing import Bools, Floats

_MIN_STRENGTH = 0.09  # of the strongest source's; less would count reflections
_CLEAR = 5.0  # a dominance that reflections hardly reach: half that strength is then enough
_CLIP = 15.0  # seconds; in a longer recording a talker may have a smaller share
_SENTENCE = 80  # steps: about four seconds
_MIN_SEPARATION = 9  # degrees between two sources
_STEADY_REACH = 25  # degrees by which echoes may bend a talker's held vowels
_NOISE_EVIDENCE = 3.0  # a broadband noise has this much all the time
_MAX_STEADY = 4
_WALK_REACH = 14  # degrees between a walk's end and the place where its walker stands
_WALK_MARGIN = 15  # steps before and after a walk whose votes are the walker's


@dataclass(frozen=True, eq=False)
class Candidate:
    path: Floats  # (steps,)
    strength: float
    is_counted: bool
    is_steady: bool = False


def find_candidates(histogram: AzimuthHistogram) -> list[Candidate]:
    """Everything that may be a source: those that are counted first, and steady ones last."""
    found = _with_steady_sources(histogram, _by_onsets(histogram))
    return sorted(found, key=lambda each: (not each.is_counted, each.is_counted and each.is_steady))


def _by_onsets(histogram: AzimuthHistogram) -> list[Candidate]:
    steps = np.arange(histogram.steps.count)
    still_votes = histogram.dominance.sum(axis=0)
    walks = []
    for walk in find_walks(histogram):
        during = (steps > walk.steps[0] - _WALK_MARGIN) & (steps < walk.steps[-1] + _WALK_MARGIN)
        along = circular.bump(np.interp(steps[during], *walk), CELLS, 12)
        walk_votes = (histogram.dominance[during] * np.minimum(2 * along, 1)).sum(axis=0)
        still_votes = np.maximum(still_votes - walk_votes, 0)
        walks.append((float(walk_votes.sum()) / 5, walk))  # a peak is about five cells wide
    peaks = circular.find_peaks(still_votes)[:MAX_SOURCES]
    places = [(peak.prominence, peak.azimuth) for peak in peaks]
    strongest = max((strength for strength, _ in [*places, *walks]), default=0)
    threshold = least_strength(strongest, histogram.steps)

    def candidate(path: Floats, strength: float) -> Candidate:
        dominance = histogram.dominance_along(path)
        is_clear = (dominance > _CLEAR).sum() >= 3
        is_strong = strength > (threshold / 2 if is_clear else threshold)
        is_often_active = (dominance > ACTIVE).sum() >= min_onsets(histogram.steps)
        return Candidate(path, float(strength), bool(is_strong and is_often_active))

    found = [candidate(np.full(len(steps), azimuth), strength) for strength, azimuth in places]
    counted = [each.path[0] for each in found if each.is_counted]
    for each in found:
        each.path[:] = _mean_shift(histogram, each.path[0], counted)
    found = [each for n, each in enumerate(found) if not _repeats(histogram, each, found[:n])]
    for strength, walk in walks:
        found = _with_walker(histogram, found, walk, candidate(np.interp(steps, *walk), strength))
    found.sort(key=lambda each: (not each.is_counted, -each.strength))
    others = np.zeros(len(steps), bool)
    for index, each in enumerate(found):
        active = histogram.dominance_along(each.path) > ACTIVE
        if each.is_counted or speaks_alone(active, others):
            found[index], others = replace(each, is_counted=True), others | active
    return found


def _with_steady_sources(histogram: AzimuthHistogram, found: list[Candidate]) -> list[Candidate]:
    """Adds fans, tones and held notes. They are counted if they are loud."""
    power = _sustained(histogram.steady_power, 0.9) / histogram.loud_power
    evidence = _sustained(histogram.steady_evidence, 0.5)
    for peak in circular.find_peaks(power)[:_MAX_STEADY]:
        is_loud = peak.prominence > LOUD_STEADY
        is_noise = evidence[round(peak.azimuth * CELLS / 360)] > _NOISE_EVIDENCE
        if not (is_loud or is_noise):
            continue
        distances = [_distance(histogram, each.path, peak.azimuth) for each in found]
        near = [n for n, distance in enumerate(distances) if distance < _STEADY_REACH]
        if counted := [n for n in near if found[n].is_counted]:
            index = min(counted, key=lambda n: distances[n])
            # A noise's random rises are onsets too, but never clear ones.
            same = found[index]
            if is_noise and (histogram.dominance_along(same.path) > _CLEAR).mean() < 0.02:
                found[index] = replace(same, is_counted=is_loud, is_steady=True)
        else:
            path = np.full(histogram.steps.count, _mean_shift(histogram, peak.azimuth, []))
            strength = peak.height * max((each.strength for each in found), default=1)
            found = [each for n, each in enumerate(found) if n not in near]
            found.append(Candidate(path, strength, is_loud, is_steady=True))
    return sorted(found, key=lambda each: -each.strength)


def _sustained(values: Floats, quantile: float) -> Floats:
    """(segments, CELLS) to (CELLS,): the median over some seconds, then a quantile of those."""
    blocks = np.array_split(values, max(1, len(values) // BLOCK_SEGMENTS))
    return np.quantile([np.median(block, axis=0) for block in blocks], quantile, axis=0)


def _distance(histogram: AzimuthHistogram, path: Floats, azimuth: float) -> float:
    """The least angle from a path to an azimuth, as far as the array can tell them apart."""
    nearest = path[abs(angle_between(path, azimuth)).argmin()]
    first, second = histogram.direction(np.array([nearest, azimuth]))
    scale = float(histogram.array.azimuth_scale(first + (second - first) / 2))
    if histogram.array.is_line:
        scale = max(np.sqrt(max(1 - ((first[0] + second[0]) / 2) ** 2, 0)), 0.4)
    return float(abs(angle_between(nearest, azimuth)) * scale)


def least_strength(strongest: float, steps: Steps) -> float:
    return (
        strongest * _MIN_STRENGTH * float(np.clip(np.sqrt(_CLIP / steps.source.duration), 0.2, 1))
    )


def min_onsets(steps: Steps) -> int:
    """More in a longer recording, where a door or a cough should not count."""
    return 3 + steps.count // 1000


def speaks_alone(active: Bools, others: Bools) -> bool:
    """One sentence with nobody else speaking makes a talker, however long the meeting."""
    own, theirs = (np.convolve(each, np.ones(_SENTENCE)) for each in (active & ~others, others))
    return bool((own - 3 * theirs).max() > _SENTENCE / 6)


def _repeats(histogram: AzimuthHistogram, candidate: Candidate, stronger: list[Candidate]) -> bool:
    azimuth = candidate.path[0]
    return any(_distance(histogram, each.path[:1], azimuth) < _MIN_SEPARATION for each in stronger)


def _mean_shift(histogram: AzimuthHistogram, azimuth: float, counted: list[float]) -> float:
    """The mean direction near a peak. A reflection swings a small array's bins to either side of
    the truth, so there the mean is taken widely, and is better than the mode."""
    array = histogram.array
    scale = array.azimuth_scale(histogram.direction(np.array(azimuth)))
    width = float(np.clip(0.4 / array.aperture, 4, 12) / scale)
    others = np.array([other for other in counted if other != azimuth])
    theirs = circular.bump(others, CELLS, width).sum(axis=0)
    for _ in range(6):
        own = circular.bump(azimuth, CELLS, width)
        weights = own**2 / (own + theirs)
        if (total := weights @ histogram.totals) > 1e-3:
            azimuth = float(array.azimuths(weights @ histogram.vectors / total))
    return azimuth


def _with_walker(
    histogram: AzimuthHistogram, found: list[Candidate], walk: Walk, walker: Candidate
) -> list[Candidate]:
    """Whoever stood where the walk begins and is then not heard there again is the walker; so is
    whoever is first heard where it ends."""
    first, last = int(walk.steps[0]), int(walk.steps[-1])
    path, strength, others = walker.path.copy(), walker.strength, []
    for each in found:
        active, margin = histogram.dominance_along(each.path) > ACTIVE, _SENTENCE // 2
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
