"""The MVDR beamformer in the form of Souden, Benesty and Affes, which needs no steering vector."""

import numpy as np

from nmfsep.hermitian import Whitened
from nmfsep.typing import Complexes, Floats


def beamform(mixture: Whitened, masks: Floats) -> Complexes:
    """Each source at the first channel, from its mask; both are (bins, sources, frames)."""
    target = mixture.covariances(masks)
    # The mixture's covariance is the identity; a little more keeps the remainder invertible.
    interference = 1.001 * np.eye(mixture.channels, dtype=np.complex64) - target
    filters = np.linalg.solve(interference, target)
    filters /= np.einsum("...ii", filters).real[..., None, None] + 1e-9
    return np.einsum("fm,fsnm->fsn", mixture.to_reference, filters.conj()) @ mixture.spectra
