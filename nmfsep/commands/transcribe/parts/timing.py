"""When exactly each chord of a passage begins.

A chord begins where its notes are heard to, where the sound turns from the chord before to it,
and where the tempo around it leads one to expect it. The last places repeated notes that are
played without a break.
"""

import numpy as np

from nmfsep.commands.transcribe.parts.chords import Chords, unit_rows
from nmfsep.commands.transcribe.parts.heard import Heard
from nmfsep.commands.transcribe.parts.passages import Passage
from nmfsep.typing import Floats, Ints

_REACHES = (75, 25)  # frames that a chord may move, in the first pass and in the second
_TEMPO_CHORDS = 6  # on either side of a chord, which set the tempo there

# Rewards, on the scale of one frame that sounds exactly like its chord.
_ONSET = 5.0  # for the onset of a picked note
_ONSET_SPREAD = 1.8  # frames
_RISE = 3.0  # for activations that rise
_NOTHING = 0.3  # for a frame before the first chord
_STEADINESS = 3.0  # the cost of a length that is far from the expected one
_RUBATO = 0.35  # the log of the ratio of lengths from which that cost levels off
_SLACK = 3  # frames added to both lengths, since short ones are never exact


def time_chords(heard: Heard, chords: Chords, passages: list[Passage]) -> list[Passage]:
    struck = chords.struck()
    held = unit_rows(chords.held() + struck)
    timed = []
    for first, frames in passages:
        span = slice(first, first + len(frames) - 1)
        for reach in _REACHES:
            lengths = _expected_lengths(chords.times[first:][: len(frames)], frames)
            starts = _best_starts(heard, held[span], struck[span], frames[:-1], lengths, reach)
            frames = np.append(starts, max(frames[-1], starts[-1] + 1))
        timed.append(Passage(first, frames))
    return timed


def _expected_lengths(times: Floats, frames: Ints) -> Floats:
    """Of each chord in frames, at the tempo of its neighbours. One long pause changes nothing."""
    count = len(times) - 1
    around = np.arange(count)[:, None] + np.arange(-_TEMPO_CHORDS, _TEMPO_CHORDS)
    begin = np.clip(around, 0, max(count - 3, 0))
    end = np.minimum(begin + 2, count)
    paces = (frames[end] - frames[begin]) / np.maximum(times[end] - times[begin], 1e-3)
    return np.median(paces, axis=1) * np.diff(times)


def _best_starts(
    heard: Heard, held: Floats, struck: Floats, rough: Ints, lengths: Floats, reach: int
) -> Ints:
    """Dynamic programming over the frames within `reach` of each chord's rough start."""
    lows, highs = np.maximum(rough - reach, 0), np.minimum(rough + reach + 1, len(heard.held))
    before = np.zeros(held.shape[1], np.float32)
    totals, origins = np.zeros(0), []
    for index, (low, high) in enumerate(zip(lows.tolist(), highs.tolist(), strict=True)):
        window = slice(low, high)
        rewards = _onset_rewards(heard, struck[index], window)
        turning = heard.held[window] @ (before - held[index])
        if not index:
            turning += _NOTHING * heard.audibility[window]
        rewards += np.cumsum(turning) - turning
        if index:
            # Each row holds the gaps from every start of the chord before to one of this chord.
            gaps = np.arange(high - 1 - lows[index - 1], low - highs[index - 1], -1)
            costs = _length_costs(gaps, lengths[index - 1])
            ways = totals - np.lib.stride_tricks.sliding_window_view(costs, len(totals))[::-1]
            origins.append(ways.argmax(axis=1).astype(np.uint8))
            rewards += ways[np.arange(len(ways)), origins[-1]]
        totals, before = rewards - rewards.max(), held[index]
    places = [int(totals.argmax())]
    for origin in reversed(origins):
        places.append(int(origin[places[-1]]))
    return np.maximum.accumulate(lows + places[::-1])


def _length_costs(gaps: Ints, expected: float) -> Floats:
    ratios = np.log((np.maximum(gaps, 0) + _SLACK) / (expected + _SLACK))
    return _STEADINESS * np.log1p(np.square(ratios / _RUBATO)) + 1000 * (gaps < 0)


def _onset_rewards(heard: Heard, struck: Floats, window: slice) -> Floats:
    pitches = np.flatnonzero(struck)
    near = heard.notes[slice(*np.searchsorted(heard.onsets, [window.start - 5, window.stop + 5]))]
    onsets = near[struck[near[:, 2].astype(int)] > 0, 0]
    distances = np.arange(window.start, window.stop)[:, None] - onsets
    picked = np.exp(-0.5 * np.square(distances / _ONSET_SPREAD)).sum(axis=1)
    return _ONSET * picked / np.sqrt(len(pitches)) + _RISE * heard.rises(window, pitches).sum(
        axis=1
    )
