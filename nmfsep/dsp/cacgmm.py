"""The complex angular central Gaussian mixture of Ito, Araki and Nakatani.

It clusters each bin's frames by their phases and levels between channels. So it learns the room
and the microphones' mismatch, of which a plane wave knows nothing.
"""

import numpy as np

from nmfsep.hermitian import Whitened, inverted, trace
from nmfsep.typing import Floats

_PRIOR_EXPONENT = 0.3  # at 1 the first masks could hardly be overruled; at 0 sources could swap
_PRIOR_FLOOR = 0.02


def refine_masks(mixture: Whitened, masks: Floats, iterations: int) -> Floats:
    """EM from `masks` (sources, bins, frames), which also serve as its prior."""
    prior = np.exp(_PRIOR_EXPONENT * np.log(masks + np.float32(1e-20))) + _PRIOR_FLOOR
    norms = mixture.mean_power() + 1e-6
    for _ in range(iterations):
        shapes = mixture.covariances(masks / norms, loading=1e-3)
        inverse, log_determinants = inverted(shapes * (1 / trace(shapes)))
        norms = mixture.quadratic_forms(inverse) + 1e-6
        fits = -log_determinants[..., None] - mixture.channels * np.log(norms)
        masks = prior * np.exp(np.maximum(fits - fits.max(axis=0), -30))
        masks /= masks.sum(axis=0)
    return masks
