"""Beats and bars by dynamic programming, from how likely each onset is to be one.

The states are those of Krebs, Böck and Widmer's bar pointer ("An efficient state-space model for
joint tempo and meter tracking"), in two stages: first the beats, then their places in the bar.
All scores are log likelihoods.
"""

from typing import NamedTuple

import numpy as np

from nmfsep.typing import Floats, Ints

_STEP = 0.02  # seconds to a frame
_TIMING = 0.02  # seconds by which an onset may miss its beat at a cost of 1/2
_SILENT_BEAT = -2.0  # the score of a beat on which nothing begins
_PAUSE = 1.5  # seconds from any onset; beyond them a silent beat costs nothing
_ROUNDING = 0.7  # frames by which a period may change at no cost, since it is a whole number
_MAX_CHANGE_COST = 10.0  # so that a new section may have any tempo
_MAX_BLOCK = 16  # frames that are scored at once


class Pulse(NamedTuple):
    times: Floats  # seconds
    onsets: Ints  # for each beat, the onset that it falls on, or −1
    score: float


def track_beats(
    times: Floats, odds: Floats, periods: Floats, period_scores: Floats, steadiness: float
) -> Pulse:
    """The likeliest beats from the first onset to the last.

    times, odds: (onsets,), in seconds and as log odds of being a beat.
    period_scores: (onsets, periods), for each second spent near that onset at that beat period.
    steadiness: the cost of a change of 1 in the period's logarithm from one beat to the next.
    """
    frames = np.arange(times[0] - _STEP, times[-1] + 2 * _STEP, _STEP)
    nearest = _nearest(times, frames)
    distance = abs(frames - times[nearest])
    struck = np.maximum(odds, _SILENT_BEAT + 1)[nearest] - 0.5 * (distance / _TIMING) ** 2
    gains = np.where(distance > _PAUSE, 0, np.maximum(struck, _SILENT_BEAT))

    lengths = np.arange(round(periods[0] / _STEP), round(periods[-1] / _STEP) + 1)
    columns = [np.interp(lengths * _STEP, periods, column) for column in np.eye(len(periods))]
    per_frame = (_STEP * period_scores @ np.array(columns)).astype(np.float32)
    path, score = _best_path(gains, per_frame, nearest, lengths, steadiness)

    onsets = np.where(struck[path] > _SILENT_BEAT, nearest[path], -1)
    onsets[1:][np.diff(onsets) == 0] = -1
    return Pulse(_exact_times(frames[path], times, onsets), onsets, score)


def _nearest(times: Floats, others: Floats) -> Ints:
    return np.searchsorted((times[1:] + times[:-1]) / 2, others)


def _best_path(
    gains: Floats, per_frame: Floats, nearest: Ints, lengths: Ints, steadiness: float
) -> tuple[Ints, float]:
    """Viterbi's algorithm. A state is a beat's frame and the number of frames since the last.

    Of the past it keeps two bytes a state, and the scores of one longest period.
    """
    change = np.maximum(abs(lengths[:, None] - lengths) - _ROUNDING, 0)
    change /= np.sqrt(lengths[:, None] * lengths)
    costs = np.minimum(steadiness * change, _MAX_CHANGE_COST)
    frames, states = len(gains), np.arange(len(lengths))
    block = min(lengths[0], _MAX_BLOCK)
    leaving = np.zeros((lengths[-1] + block, len(lengths)))  # a ring, by frame and next length
    previous = np.zeros((frames, len(lengths)), np.int16)
    for first in range(0, frames, block):
        now = np.arange(first, min(first + block, frames))
        scores = leaving[(now[:, None] - lengths) % len(leaving), states] + gains[now, None]
        scores += per_frame[nearest[now]] * np.minimum(lengths, now[:, None])
        choices = scores[:, None] - costs
        previous[now] = choices.argmax(axis=2)
        chosen = np.take_along_axis(choices, previous[now][..., None], axis=2)
        leaving[now % len(leaving)] = chosen[..., 0]

    # The last beat is any whose successor would come after the end.
    last = np.arange(max(frames - lengths[-1], 0), frames)
    left = frames - last[:, None]
    endings = np.where(
        left <= lengths, leaving[last % len(leaving)] + per_frame[-1] * left, -np.inf
    )
    row, state = divmod(int(endings.argmax()), len(lengths))
    frame, path = last[row], []
    while frame >= 0:
        path.append(frame)
        state = previous[frame, state]
        frame -= lengths[state]
    return np.array(path[::-1]), float(endings.max())


def _exact_times(rough: Floats, times: Floats, onsets: Ints) -> Floats:
    """A beat takes the time of its onset, and silent ones are spaced evenly between those."""
    sounded = np.flatnonzero(onsets >= 0)
    if not len(sounded):
        return rough
    exact = rough.copy()
    between = np.arange(sounded[0], sounded[-1] + 1)
    exact[between] = np.interp(between, sounded, times[onsets[sounded]])
    return exact


def number_beats(odds: Floats, beats_per_bar: int, short_bar_cost: float) -> tuple[Ints, float]:
    """Each beat's number in its bar, from 1, and their score. `odds` are of starting a bar.

    A bar may be cut short at a cost, so that a lost beat does not shift every later bar line.
    """
    scores = [0.0] * beats_per_bar
    before_bar = []  # for each beat, the place of the beat before it if it starts a bar
    for gain in odds.tolist():
        endings = [score - short_bar_cost for score in scores[:-1]] + scores[-1:]
        before_bar.append(endings.index(max(endings)))
        scores = [max(endings) + gain, *scores[:-1]]
    place, numbers = scores.index(max(scores)), []
    for earlier in reversed(before_bar):
        numbers.append(place + 1)
        place = place - 1 if place else earlier
    return np.array(numbers[::-1]), max(scores)
