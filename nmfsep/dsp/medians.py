"""Quantiles, and running medians built from minima and maxima.

The latter are medians of medians of three (Rousseeuw and Bassett's remedian), which remove short
peaks as a true median does, at a few array operations for any width.
"""

import numpy as np

from nmfsep.typing import Floats


def quantile(values: Floats | list[float], share: float) -> float:
    """As `np.quantile`, whose first call spends 10 ms on importing masked arrays."""
    ordered = np.sort(values)
    return float(np.interp(share * (len(ordered) - 1), np.arange(len(ordered)), ordered))


def running_median(values: Floats, levels: int, axis: int) -> Floats:
    """The remedian of the 3**levels values around each one along `axis`, mirrored at the ends."""
    widths = [(0, 0)] * values.ndim
    widths[axis] = (3**levels // 2,) * 2
    rows = np.pad(values, widths, "symmetric").swapaxes(0, axis)
    for level in reversed(range(levels)):
        gap = 3**level
        before, here, after = rows[: -2 * gap], rows[gap:-gap], rows[2 * gap :]
        rows = np.maximum(np.minimum(before, after), np.minimum(np.maximum(before, after), here))
    return rows.swapaxes(0, axis)
