"""From the talkers' paths to the tables: where each is, how clear, and when it speaks."""

import numpy as np

from nmfsep.commands.array.evidence import CELLS, Evidence
from nmfsep.commands.array.result import Talker, TrackPoint
from nmfsep.dsp import circular
from nmfsep.dsp.attacks import running_max
from nmfsep.dsp.directions import turn
from nmfsep.records.signals import Series
from nmfsep.source import Levelled
from nmfsep.typing import Floats

_TOGETHER = 2  # steps of the evidence in a row of the tables
_AROUND = np.arange(-15, 16)  # cells on either side of a path that are looked at
_OWN = abs(_AROUND) <= 7
_HOLD = (8, 2)  # steps that a sound lasts after its onset, and before it


def _beside(votes: Floats, path: Floats) -> tuple[Floats, Floats]:
    """The votes around a path, and their degrees from it; both (steps, cells)."""
    cells = np.rint(path * (CELLS / 360)).astype(int)[:, None] + _AROUND
    return np.take_along_axis(votes, cells % CELLS, 1), turn(path[:, None], cells * (360 / CELLS))


def mean_azimuth(evidence: Evidence, path: Floats) -> float:
    """Over the time in which the talker speaks."""
    weights = evidence.heard(path) + 1e-9
    return round(float(np.degrees(np.angle(weights @ np.exp(1j * np.radians(path))))), 1) % 360


def _nearest(paths: list[Floats], index: int, offsets: Floats) -> Floats:
    """Which of the cells around one path are nearer to it than to any other."""
    nearest = np.ones(offsets.shape, bool)
    for other in paths[:index] + paths[index + 1 :]:
        nearest &= abs(offsets) <= abs(offsets - turn(paths[index], other)[:, None])
    return nearest


def describe(
    evidence: Evidence, paths: list[Floats], source: Levelled
) -> tuple[tuple[Talker, ...], tuple[TrackPoint, ...], Series]:
    """The talkers, their track, and each one's amplitude over time."""
    talkers, points, strengths, speaking, places = [], [], [], [], []
    for index, path in enumerate(paths):
        votes, offsets = _beside(evidence.votes, path)
        nearest = _nearest(paths, index, offsets)
        profile = np.square((votes * nearest).sum(axis=0, dtype=float) + 1e-20)
        spread = np.sqrt(np.average(np.square(_AROUND * (360 / CELLS)), weights=profile))
        own = votes * nearest * _OWN
        share = own.sum() / (evidence.votes.sum() + 1e-20)
        azimuth = mean_azimuth(evidence, path)
        talkers.append(Talker(index + 1, azimuth, round(float(spread), 1), round(float(share), 3)))
        strengths.append(_smooth(own.sum(axis=1), 5))
        speaking.append(_speaking(evidence, path))
        weight = _smooth(own.sum(axis=1), 31)
        drift = _smooth((own * offsets).sum(axis=1), 31) / (weight + 0.2 * weight.mean() + 1e-20)
        places.append(path + drift)

    shape = len(paths), len(evidence.votes)
    claims = np.reshape(strengths, shape) * np.reshape(speaking, shape)
    powers = _rows((claims / (claims.sum(axis=0) + 1e-20) * evidence.power).T).T / source.gain**2
    times = _times(evidence, source)
    for row, index in np.argwhere(1e-5 * powers.max(initial=0) < powers.T).tolist():
        azimuth = round(float(places[index][row * _TOGETHER]), 1) % 360
        level = round(10 * float(np.log10(powers[index, row])), 1)
        points.append(TrackPoint(round(float(times[row]), 3), index + 1, azimuth, level))
    names = tuple(f"source_{talker.source}" for talker in talkers)
    return tuple(talkers), tuple(points), Series(times, names, np.sqrt(powers))


def _speaking(evidence: Evidence, path: Floats) -> Floats:
    """Around the steps at which it is heard, unless that is only once in a second."""
    heard = evidence.heard(path).astype(np.float32)
    return running_max(heard * (_smooth(heard, 41) > 1.2), *_HOLD)


def directions(evidence: Evidence, source: Levelled, count: int) -> Series:
    """The recording's power, shared out by where its direct sound comes from."""
    votes = circular.regridded(_rows(evidence.votes), count)
    votes /= votes.sum(axis=1, keepdims=True) + np.float32(1e-20)
    names = tuple(f"{azimuth:.5g}" for azimuth in circular.centres(count))
    energy = votes.T * (_rows(evidence.power).astype(float) / source.gain**2)
    return Series(_times(evidence, source), names, energy)


def _times(evidence: Evidence, source: Levelled) -> Floats:
    middles = np.arange(0, len(evidence.votes), _TOGETHER) + _TOGETHER / 2
    return source.start + np.minimum(middles * evidence.step, source.duration)


def _rows(values: Floats) -> Floats:
    return np.add.reduceat(values, np.arange(0, len(values), _TOGETHER)) / _TOGETHER


def _smooth(values: Floats, steps: int) -> Floats:
    """The sum under a window of height 1."""
    return np.convolve(np.pad(values, steps // 2), np.hanning(steps + 2)[1:-1], "valid")
