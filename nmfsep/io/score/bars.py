"""A score's bars, if its notes were written to them."""

from collections.abc import Sequence

import numpy as np

from nmfsep.records.meter import Meter
from nmfsep.records.score import Bar, Notation, Part

COMMON_TIME = Meter(4, 4)  # of a score that names none

_MOST_QUARTERS = 100_000  # many hours
_DIVISIONS = np.array([1, 2, 3, 4, 6])  # of a quarter note
_MIN_REGULARITY = 0.4  # 1 if all notes fall on one of those divisions, and 0 if played freely


def repeated_bars(signatures: Sequence[tuple[float, Meter]], end: float) -> tuple[Bar, ...]:
    """Each time signature holds from its quarter note until the next one, or the end."""
    if end > _MOST_QUARTERS or not all(_is_usual(meter) for _, meter in signatures):
        return ()
    stops = [min(start, end) for start, _ in signatures[1:]] + [end]
    return tuple(
        Bar(start, min(start + meter.quarters_per_bar, stop), meter)
        for (first, meter), stop in zip(signatures, stops, strict=True)
        for start in np.arange(first, stop - 1e-6, meter.quarters_per_bar).tolist()
    )


def with_notation(parts: list[Part], notation: Notation) -> list[Part]:
    """A MIDI file that was played in without a click has bars too, but they mean nothing."""
    bars = notation.bars
    onsets = np.unique([note.onset for part in parts for note in part.notes])
    if not len(onsets) or not bars or bars[-1].end > _MOST_QUARTERS:
        return parts
    quarters, starts = notation.quarters_at(onsets), np.array([bar.start for bar in bars])
    in_bar = quarters - starts[np.searchsorted(starts, quarters + 1e-6) - 1]
    regularity = np.cos(2 * np.pi * np.outer(_DIVISIONS, in_bar)).mean(axis=1).max()
    if regularity < _MIN_REGULARITY or not all(_is_usual(bar.meter) for bar in bars):
        return parts
    return [part._replace(notation=notation) for part in parts]


def _is_usual(meter: Meter) -> bool:
    return 1 <= meter.numerator <= 32 and meter.denominator in (2, 4, 8, 16, 32)
