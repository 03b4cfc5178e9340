"""The MVDR beamformer in the form of Souden, Benesty and Affes, which needs no steering vector."""

import numpy as np

from nmfsep.hermitian import Whitened, inverted
from nmfsep.typing import Complexes, Floats


def beamform(mixture: Whitened, masks: Floats) -> Complexes:
    """Each source at the first channel, from its mask; both are (sources, bins, frames)."""
    target = mixture.covariances(masks)
    # The mixture's covariance is the identity; a little more keeps the remainder invertible.
    identity = np.eye(mixture.channels, dtype=np.complex64)[..., None, None]
    inverse, _ = inverted(1.001 * identity - target)
    gains = (inverse * target.conj()).real.sum(axis=(0, 1)) + 1e-9
    filters = (inverse * target[:, 0]).sum(axis=1) * (mixture.scale / gains)
    return (np.ascontiguousarray(filters.conj().T) @ mixture.spectra).swapaxes(0, 1)
