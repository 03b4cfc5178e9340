"""What each moment has in common with the moments at which the drums sound most like it.

A drum comes back with the same spectrum, and a sung syllable or a note of a tune does not. So
where the similar moments are much quieter, the sound is not a drum's. After Rafii and Pardo's
REPET-SIM, but from onset to onset.
"""

import numpy as np

from nmfsep.typing import Floats, Ints

_NEIGHBOURS = 6  # more are surer to include a moment without the voice, but are less alike
_COMPARED = np.arange(-1, 9)  # frames from an onset that decide which onsets are alike
_LEAD = 3  # frames before an onset that belong to it


def repeated_levels(levels: Floats, drums: Floats, onsets: Ints) -> Floats:
    """The mean and the least of the similar moments' levels: (2, frames, bands).

    `levels` are the song's, and `drums` are a rough estimate's magnitudes; both (frames, bands).
    """
    if len(onsets) < 2:
        return np.stack([levels, levels])
    last = len(levels) - 1
    sounds = np.sqrt(drums[np.clip(onsets[:, None] + _COMPARED, 0, last)]).reshape(len(onsets), -1)
    products = sounds @ sounds.T
    distances = np.diag(products) - 2 * products  # squared, less a constant in each row
    np.fill_diagonal(distances, np.inf)
    similar = onsets[np.argsort(distances, axis=1)[:, : min(_NEIGHBOURS, len(onsets) - 1)]]

    frames = np.arange(len(levels))
    latest = np.maximum(np.searchsorted(onsets, frames + _LEAD, "right") - 1, 0)
    moments = levels[np.clip(similar[latest].T + frames - onsets[latest], 0, last)]
    return np.stack([moments.mean(axis=0), moments.min(axis=0)])
