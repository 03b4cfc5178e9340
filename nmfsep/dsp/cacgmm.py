"""The complex angular central Gaussian mixture of Ito, Araki and Nakatani.

It clusters each bin's frames by their phases and levels between channels. So it learns the room
and the microphones' mismatch, of which a plane wave knows nothing.
"""

import numpy as np

from nmfsep.hermitian import Whitened, loaded
from nmfsep.typing import Floats

_ITERATIONS = 4
_PRIOR_EXPONENT = 0.3  # at 1 the first masks could hardly be overruled; at 0 sources could swap
_PRIOR_FLOOR = 0.02


def refine_masks(mixture: Whitened, masks: Floats) -> Floats:
    """EM from `masks` (bins, sources, frames), which also serve as its prior."""
    prior = masks**_PRIOR_EXPONENT + _PRIOR_FLOOR
    norms = mixture.outer[:, : mixture.channels].sum(axis=1, keepdims=True) + 1e-6
    for _ in range(_ITERATIONS):
        shapes = loaded(mixture.covariances(masks / norms), 1e-3)
        shapes /= np.einsum("...ii", shapes).real[..., None, None]
        norms = mixture.quadratic_forms(np.linalg.inv(shapes)) + 1e-6
        fits = -np.linalg.slogdet(shapes).logabsdet[..., None] - mixture.channels * np.log(norms)
        masks = prior * np.exp(np.maximum(fits - fits.max(axis=1, keepdims=True), -30))
        masks /= masks.sum(axis=1, keepdims=True)
    return masks
