"""Which candidates are reported: as many as were counted, or those that the user asked for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nmfsep.commands.array.counting import Candidate, find_candidates
from nmfsep.commands.array.histogram import AzimuthHistogram
from nmfsep.dsp.directions import MicrophoneArray, angle_between
from nmfsep.typing import Floats

_MAX_MISS = 15  # degrees between a given azimuth and its source
_FAINT = 0.03  # of the strongest source: enough where the user says that there is one
_LOUD = 0.3  # enough to be kept out of the stems when it is not asked for
_NO_SOURCE = (
    "no source was found: it holds only silence, or noise from all around. "
    "If somebody speaks in it, check --mics and --channels."
)


@dataclass(frozen=True, eq=False)
class Selection:
    paths: list[Floats]  # by rising azimuth
    is_present: list[bool]  # if not, the source's stem is silent
    unwanted: list[Floats]  # the paths of sources that belong in the rest
    warnings: list[str]
    given_azimuths: Sequence[float] = ()


def select_sources(
    histogram: AzimuthHistogram, count: int | None, azimuths: Sequence[float] | None = None
) -> Selection:
    candidates = find_candidates(histogram)
    if azimuths:
        return _nearest_to(azimuths, histogram, candidates)
    counted = sum(each.is_counted for each in candidates)
    if not counted:
        return Selection([], [], [], [_NO_SOURCE])
    count = count or counted
    paths = [each.path for each in candidates[:count]]
    while len(paths) < count:
        paths.append(np.full(len(histogram.votes), _widest_gap(histogram.array, paths)))
    loud = _LOUD * candidates[0].strength
    unwanted = [each.path for each in candidates[count:counted] if each.strength > loud]
    warnings = []
    if count > counted:
        warnings.append(
            f"{count} sources were asked for, but only {counted} stand out: see their shares."
        )
    return Selection(sorted(paths, key=histogram.mean_azimuth), [True] * count, unwanted, warnings)


def _widest_gap(array: MicrophoneArray, paths: list[Floats]) -> float:
    azimuths = array.in_front(np.arange(360.0))
    distances = abs(angle_between(azimuths[:, None], np.array([path[0] for path in paths])))
    return float(azimuths[distances.min(axis=1).argmax()])


def _nearest_to(
    azimuths: Sequence[float], histogram: AzimuthHistogram, candidates: list[Candidate]
) -> Selection:
    """Each azimuth gets the nearest candidate that no other is nearer to."""
    counted = [each for each in candidates if each.is_counted]
    audible = [
        each
        for each in candidates
        if each.is_counted or (counted and each.strength > _FAINT * counted[0].strength)
    ]
    targets = histogram.array.in_front(np.array(azimuths))
    found = np.array([histogram.mean_azimuth(each.path) for each in audible])
    distances = abs(angle_between(targets[:, None], found))
    # Those that are counted go first: a faint one nearer by may be a ripple on their flank.
    costs = distances + [0 if each.is_counted else _MAX_MISS for each in audible]
    matched: dict[int, Candidate] = {}
    pairs = np.argwhere(distances <= _MAX_MISS).tolist()
    for target, index in sorted(pairs, key=lambda pair: costs[*pair]):
        if target not in matched and audible[index] not in matched.values():
            matched[target] = audible[index]

    listed = ", ".join(f"{azimuth:.0f}°" for azimuth in found[: len(counted)])
    hint = f" Sound comes from {listed}." if listed else ""
    steps = len(histogram.votes)
    return Selection(
        [matched[n].path if n in matched else np.full(steps, a) for n, a in enumerate(targets)],
        [n in matched for n in range(len(targets))],
        [each.path for each in counted if each not in matched.values()],
        [f"nothing was found at {a:g}°.{hint}" for n, a in enumerate(azimuths) if n not in matched],
        azimuths,
    )
