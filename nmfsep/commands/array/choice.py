"""Which of the possible talkers are reported: as many as were found, or those asked for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nmfsep.commands.array.describe import mean_azimuth
from nmfsep.commands.array.evidence import Evidence
from nmfsep.commands.array.locate import Candidate, locate
from nmfsep.dsp.directions import Array, turn
from nmfsep.typing import Floats

_NEAR = 15  # degrees by which a given azimuth may miss its talker
_FAINT = 0.03  # of the strongest talker: enough where the user says that somebody is
_LOUD = 0.3  # enough to be kept out of the stems when it is not asked for
_NOBODY = (
    "no source was found: it holds only silence, or noise from all around. "
    "If somebody speaks in it, check --mics and --channels."
)


class Choice(NamedTuple):
    paths: list[Floats]  # by rising azimuth
    there: list[bool]  # whether each is to be separated; if not, its stem is silent
    others: list[Floats]  # talkers who were not asked for
    warnings: list[str]


def choose(
    evidence: Evidence, array: Array, count: int | None, known: Sequence[float] | None
) -> Choice:
    found = locate(evidence, array)
    if known:
        return _at(evidence, array, found, known)
    sure = sum(each.sure for each in found)
    if not sure:
        return Choice([], [], [], [_NOBODY])
    count = count or sure
    paths = [each.path for each in found[:count]]
    while len(paths) < count:
        paths.append(np.full(len(evidence.votes), _widest_gap(array, paths)))
    doubt = f"{count} sources were asked for, but only {sure} stand out: see their shares."
    return Choice(
        sorted(paths, key=lambda path: mean_azimuth(evidence, path)),
        [True] * count,
        [each.path for each in found[count:sure] if each.strength > _LOUD * found[0].strength],
        [doubt] * (count > sure),
    )


def _widest_gap(array: Array, paths: list[Floats]) -> float:
    azimuths = array.in_front(np.arange(360.0))
    distances = abs(turn(azimuths[:, None], np.array([path[0] for path in paths])))
    return float(azimuths[distances.min(axis=1).argmax()])


def _at(evidence: Evidence, array: Array, found: list[Candidate], known: Sequence[float]) -> Choice:
    """Each azimuth gets the nearest talker that no other is nearer to."""
    anybody = any(each.sure for each in found)
    heard = [c for c in found if anybody and (c.sure or c.strength > _FAINT * found[0].strength)]
    aims = array.in_front(np.array(known))
    places = np.array([mean_azimuth(evidence, each.path) for each in heard])
    # Those that are counted go first: a faint one nearer by may be a ripple on their flank.
    distances = abs(turn(aims[:, None], places))
    costs = distances + [0 if each.sure else _NEAR for each in heard]
    taken: dict[int, Candidate] = {}
    for aim, place in sorted(np.argwhere(distances <= _NEAR).tolist(), key=lambda p: costs[*p]):
        if aim not in taken and heard[place] not in taken.values():
            taken[aim] = heard[place]
    nearby = ", ".join(f"{a:.0f}°" for a, each in zip(places, heard, strict=True) if each.sure)
    hint = f" Sound comes from {nearby}." if nearby else ""
    steps = len(evidence.votes)
    return Choice(
        [taken[n].path if n in taken else np.full(steps, aim) for n, aim in enumerate(aims)],
        [n in taken for n in range(len(known))],
        [each.path for each in heard if each.sure and each not in taken.values()],
        [f"nothing was found at {a:g}°.{hint}" for n, a in enumerate(known) if n not in taken],
    )
