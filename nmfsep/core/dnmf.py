"""Traa and others' directional NMF: p(f,t,d) ≈ Σ_s q(d|s)·q(f,t,s), in the notation of `ntf`."""

import numpy as np

from nmfsep.core.ntf import normalised, von_mises
from nmfsep.typing import Floats


def fit_directional_nmf(histogram: Floats, theta: Floats, iterations: int) -> Floats:
    """q(d,s) from the histogram p(d) of sparse data.

    From an even start, q(s|f,t) depends on the bin only through its direction at every
    iteration, so the iterations run on the histogram. Returns (sources, directions).
    """
    q = von_mises(theta, len(histogram))
    shares = np.ones_like(q)
    for _ in range(iterations):
        shares = normalised(shares * q, 0)
        q = normalised(shares * histogram, 1)
    return normalised(shares * histogram, (0, 1))
