"""How much of each band lies in partials, which its level does not show.

Bands above 450 Hz are wider than a partial, so a plucked or struck note looks like a drum in them.
"""

import numpy as np

from nmfsep.dsp.bands import Bands
from nmfsep.dsp.medians import running_median
from nmfsep.typing import Floats


def partial_shares(powers: Floats, bands: Bands, floor: float) -> Floats:
    """From (frames, bins) to (2, frames, bands): the share in peaks that last 3 frames, and 9.

    Powers under `floor` count for little.
    """
    shares = []
    for levels in (1, 2):
        lasting = running_median(powers, levels, axis=0)
        peaks = lasting - np.minimum(running_median(lasting, 2, axis=1), lasting)
        shares.append(bands.pool(peaks) / (bands.pool(lasting) + np.float32(floor)))
    return np.stack(shares)
