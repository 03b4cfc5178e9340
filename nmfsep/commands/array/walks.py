"""Talkers who walk: slanting lines in the picture of azimuth over time."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.commands.array.evidence import CELLS, Evidence
from nmfsep.dsp.directions import turn
from nmfsep.typing import Floats

_STEPS = 10  # of the evidence in a row here: about half a second
_ROWS = 9  # in a line
_SLOPES = np.array([0, *np.outer([1, -1], [1, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).ravel()])  # cells a row
_LEAST_TURN = 35  # degrees
_LEAST_LINES = 5


class Walk(NamedTuple):
    steps: Floats  # rising
    azimuths: Floats  # at those steps, unwrapped


def find_walks(evidence: Evidence) -> list[Walk]:
    rows = np.add.reduceat(evidence.leading, np.arange(0, len(evidence.leading), _STEPS))
    if len(rows) < _ROWS:
        return []
    rows = np.sqrt(np.maximum(rows / (np.quantile(rows.max(axis=1), 0.9) + 1e-20) - 0.03, 0))
    chains: list[list[tuple[int, float, float]]] = []
    for row, azimuth, slope in _slanting_lines(rows):
        for chain in reversed(chains[-8:]):
            last, there, pace = chain[-1]
            expected = there + (pace + slope) / 2 * (row - last)
            if 0 < row - last <= _ROWS and abs(turn(expected, azimuth)) < 10:
                chain.append((row, float(expected + turn(expected, azimuth)), slope))
                break
        else:
            chains.append([(row, azimuth, slope)])
    walks = [_as_walk(np.array(chain)) for chain in chains if len(chain) >= _LEAST_LINES]
    return [walk for walk in walks if np.ptp(walk.azimuths) > _LEAST_TURN]


def _slanting_lines(rows: Floats) -> list[tuple[int, float, float]]:
    """The middle row, azimuth and degrees a row of each line that beats standing still.

    Two talkers who take turns touch a line at its ends, so its middle must be heard as well.
    """
    count, lags = len(rows) - _ROWS + 1, np.arange(_ROWS) - _ROWS // 2
    best, slopes = np.zeros((2, count, CELLS), np.float32)
    for slope in _SLOPES:
        shifted = (
            np.roll(rows[n : n + count], -round(slope * lag), axis=1) for n, lag in enumerate(lags)
        )
        thirds = np.array([sum(next(shifted) for _ in range(3)) for _ in range(3)])
        merit = (thirds.sum(axis=0) + 3 * thirds.min(axis=0)) / (2 * _ROWS) * (1 if slope else 1.15)
        slopes[merit > best] = slope
        np.maximum(best, merit, out=best)
    around = sliding_window_view(np.pad(best, ((0, 0), (6, 6)), "wrap"), 13, axis=1).max(axis=2)
    found = np.argwhere((best == around) & (best > 0.3) & (slopes != 0)).tolist()
    width = 360 / CELLS
    return [(n + _ROWS // 2, cell * width, float(slopes[n, cell]) * width) for n, cell in found]


def _as_walk(chain: Floats) -> Walk:
    """Through the lines' middles, and on to the ends of the first and the last."""
    rows, azimuths, slopes = chain.T
    reach = _ROWS // 2 - 1
    rows = np.array([rows[0] - reach, *rows, rows[-1] + reach])
    ends = azimuths[0] - reach * slopes[:3].mean(), azimuths[-1] + reach * slopes[-3:].mean()
    return Walk((rows + 0.5) * _STEPS, np.array([ends[0], *azimuths, ends[1]]))
