"""The beats of a score, at the times when they were played."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nmfsep.records.beats import BeatGrid
from nmfsep.records.meter import Meter
from nmfsep.records.score import Bar, Notation, Timing
from nmfsep.typing import Floats

_SAME = 0.02  # quarter notes
_SNAP = 0.04  # seconds within which a beat takes the exact time of a chord
_MIN_PERIOD = 0.05  # seconds; beats that are closer were skipped by the player


def beats_of_score(
    notation: Notation, timings: Sequence[Timing], onsets: Floats, meter: Meter | None
) -> BeatGrid | None:
    """`onsets` are the played chords' seconds. A given `meter` replaces the written ones."""
    bars = _whole_bars(notation.bars)
    if meter and any(bar.meter != meter for bar in bars):
        starts = np.arange(bars[0].start, bars[-1].end, meter.quarters_per_bar).tolist()
        bars = [Bar(start, start + meter.quarters_per_bar, meter) for start in starts]
    beats = [
        (quarter, number, index)
        for index, (start, end, own) in enumerate(bars)
        for number, quarter in enumerate(np.arange(start, end - _SAME, own.quarters_per_beat), 1)
    ]
    if not beats or not timings:
        return None
    quarters, numbers, indices = np.array(beats).T

    passages = []
    for written, played in timings:
        chords = notation.quarters_at(written)
        inside = (quarters > chords[0] - _SAME) & (quarters < chords[-1] + _SAME)
        times = _snapped(np.interp(quarters[inside], chords, played), onsets)
        passages.append(np.column_stack([times, numbers[inside], indices[inside]]))
    rows = np.concatenate(passages)
    rows = rows[np.diff(np.maximum.accumulate(np.append(-1, rows[:, 0]))) > _MIN_PERIOD]
    if len(rows) < 2:
        return None
    usual = Counter(bars[int(index)].meter for index in rows[:, 2]).most_common(1)[0][0]
    resumed = {passage[0, 0] for passage in passages if len(passage)}
    times, numbers = _bridged(rows[:, :2], resumed, usual.beats_per_bar).T
    return BeatGrid(times, numbers.astype(int), usual)


def _whole_bars(written: Sequence[Bar]) -> list[Bar]:
    """An upbeat becomes the end of a whole bar, and a bar that a repeat sign splits is joined."""
    bars = list(written[:1])
    for bar, following in pairwise(written[1:]):
        if abs(bar.end - bars[-1].start - following.meter.quarters_per_bar) < _SAME and (
            len(bars) > 1 and bars[-2].meter == following.meter
        ):
            bars[-1] = Bar(bars[-1].start, bar.end, following.meter)
        else:
            bars.append(bar)
    bars += written[1:][-1:]
    if len(bars) > 1:
        first, meter = bars[0], bars[1].meter
        if first.end - first.start < meter.quarters_per_bar - _SAME:
            bars[0] = Bar(first.end - meter.quarters_per_bar, first.end, meter)
    return bars


def _snapped(times: Floats, onsets: Floats) -> Floats:
    nearest = onsets[np.searchsorted((onsets[1:] + onsets[:-1]) / 2, times)]
    return np.where(abs(nearest - times) < _SNAP, nearest, times)


def _bridged(beats: Floats, resumed: set[float], beats_per_bar: int) -> Floats:
    """(beats, 2), times and numbers. Where the player stops and resumes, the count goes on."""
    period = np.median(np.diff(beats[:, 0]))
    rows = beats[:1].tolist()
    for (before, last), (time, number) in pairwise(beats.tolist()):
        if time in resumed:
            needed = (number - last - 1) % beats_per_bar
            spare = max((time - before) / period - 1 - needed, 0)
            count = int(needed + beats_per_bar * round(spare / beats_per_bar))
            if (time - before) / (count + 1) > period / 2:  # or else the bar is cut short
                between = np.linspace(before, time, count + 2)[1:-1]
                rows += [(at, (last + n) % beats_per_bar + 1) for n, at in enumerate(between)]
        rows.append((time, number))
    return np.array(rows)
