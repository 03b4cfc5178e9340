"""Talkers who walk: slanting lines in the picture of azimuth over time."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.commands.array.locating.histogram import CELLS, AzimuthHistogram
from nmfsep.dsp.directions import angle_between
from nmfsep.typing import Floats

_ROW_STEPS = 10  # of the histogram in a row here: about half a second
_LINE_ROWS = 9  # in a line
_SLOPES = np.array([0, *np.outer([1, -1], [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).ravel()])  # cells a row
_MIN_ARC = 35  # degrees; two people who sit side by side can look like a shorter walk
_MIN_SCORE = 0.3  # of a line through a talker who never pauses
_STILL_BONUS = 1.15  # keeps the jitter of someone who stands from looking like a walk
_MIN_LINES = 5  # that follow on from each other


class Walk(NamedTuple):
    steps: Floats  # rising
    azimuths: Floats  # at those steps, unwrapped


def find_walks(histogram: AzimuthHistogram) -> list[Walk]:
    rows = np.add.reduceat(histogram.dominance, np.arange(0, len(histogram.dominance), _ROW_STEPS))
    if len(rows) < _LINE_ROWS:
        return []
    rows = np.sqrt(np.maximum(rows / (np.quantile(rows.max(axis=1), 0.9) + 1e-20) - 0.03, 0))
    chains: list[list[tuple[int, float, float]]] = []
    for row, azimuth, slope in _slanting_lines(rows):
        for chain in reversed(chains[-8:]):
            last, last_azimuth, last_slope = chain[-1]
            expected = last_azimuth + (last_slope + slope) / 2 * (row - last)
            if 0 < row - last <= _LINE_ROWS and abs(angle_between(expected, azimuth)) < 10:
                chain.append((row, float(expected + angle_between(expected, azimuth)), slope))
                break
        else:
            chains.append([(row, azimuth, slope)])
    walks = [_as_walk(np.array(chain)) for chain in chains if len(chain) >= _MIN_LINES]
    return [walk for walk in walks if np.ptp(walk.azimuths) > _MIN_ARC]


def _slanting_lines(rows: Floats) -> list[tuple[int, float, float]]:
    """The middle row, azimuth and degrees a row of each line that beats standing still.

    Two talkers who take turns touch a line at its ends, so its middle must be heard as well.
    """
    count, middle = len(rows) - _LINE_ROWS + 1, _LINE_ROWS // 2
    best, slopes = np.zeros((2, count, CELLS), np.float32)
    for slope in _SLOPES:
        thirds = np.zeros((3, count, CELLS), np.float32)
        for n in range(_LINE_ROWS):
            thirds[n // 3] += np.roll(rows[n : n + count], -round(slope * (n - middle)), axis=1)
        score = (thirds.sum(axis=0) + 3 * thirds.min(axis=0)) / (2 * _LINE_ROWS)
        if not slope:
            score *= _STILL_BONUS
        slopes[score > best] = slope
        np.maximum(best, score, out=best)
    around = sliding_window_view(np.pad(best, ((0, 0), (6, 6)), "wrap"), 13, axis=1).max(axis=2)
    found = np.argwhere((best == around) & (best > _MIN_SCORE) & (slopes != 0)).tolist()
    width = 360 / CELLS
    return [(n + middle, cell * width, float(slopes[n, cell]) * width) for n, cell in found]


def _as_walk(chain: Floats) -> Walk:
    """Through the lines' middles, and on to the ends of the first and the last."""
    rows, azimuths, slopes = chain.T
    reach = _LINE_ROWS // 2 - 1
    rows = np.array([rows[0] - reach, *rows, rows[-1] + reach])
    ends = azimuths[0] - reach * slopes[:3].mean(), azimuths[-1] + reach * slopes[-3:].mean()
    return Walk((rows + 0.5) * _ROW_STEPS, np.array([ends[0], *azimuths, ends[1]]))
