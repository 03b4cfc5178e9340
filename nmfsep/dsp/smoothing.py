"""Running means over the rows or the columns of a matrix, mirrored at its ends."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.typing import Floats


def neighbourhoods(values: Floats, reach: int) -> Floats:
    """(rows, columns, 2·reach + 1): each row with those around it."""
    padded = np.pad(values, ((reach, reach), (0, 0)), "symmetric")
    return sliding_window_view(padded, 2 * reach + 1, axis=0)


def smooth(values: Floats, reach: int, axis: int = 0) -> Floats:
    """The mean under a Hann window."""
    hann = np.hanning(2 * reach + 3)[1:-1].astype(np.float32)
    return (neighbourhoods(values.swapaxes(0, axis), reach) @ (hann / hann.sum())).swapaxes(0, axis)
