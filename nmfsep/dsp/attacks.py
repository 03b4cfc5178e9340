"""Where sounds may begin: peaks in the rise of a spectrogram's level."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.typing import Floats, Ints


def running_max(values: Floats, before: int, after: int) -> Floats:
    """At each place, the greatest from `before` places earlier to `after` later; zero outside."""
    return sliding_window_view(np.pad(values, (before, after)), len(values)).max(axis=0)


def pick_peaks(curve: Floats, reach: int, floor: float | Floats) -> Ints:
    """The places above `floor` that nothing within `reach` exceeds; of equals, the first."""
    earlier = running_max(np.append(0, curve[:-1]), reach - 1, 0)
    return np.flatnonzero(
        (curve > floor) & (curve > earlier) & (curve >= running_max(curve, 0, reach))
    )


def interpolate_peaks(curve: Floats, places: Ints) -> Floats:
    """Each peak's place between frames, from a parabola through it and its neighbours."""
    left, top, right = (np.pad(curve, 1)[places + shift] for shift in range(3))
    return places + 0.5 * (right - left) / np.maximum(2 * top - left - right, 1e-30)


def onset_strength(V: Floats, bins: Floats, floor: float) -> Floats:
    """How much louder each frame is than those two to four before it, in decibels.

    V is (frames, bands) of magnitudes, which count only above `floor`. `bins` (bands,) says how
    many bins each band pools: a narrow band of noise flickers, so more is asked of it.
    """
    level = 20 * np.log10(np.pad(V, ((4, 0), (0, 0))) + np.float32(floor))
    before = np.maximum(level[:-4], np.maximum(level[1:-3], level[2:-2]))
    flicker = (4 / np.sqrt(np.maximum(bins, 1))).astype(np.float32)
    return np.maximum(level[4:] - before - flicker, 0).mean(axis=1)
