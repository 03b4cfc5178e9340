"""Directional NTF where each source's direction is known, and only its spectra are not.

`fit_ntf` looks up B_s(f,t) = q(d(f,t)|s) in a table that it learns. Here B is given, so it can
allow for aliasing, for how much a bin's phases deserve trust, and for a talker who moves.
"""

import numpy as np

from nmfsep.typing import Floats

_FLOOR = np.float32(1e-8)


def guided_shares(V: Floats, B: Floats, rank: int, iterations: int, seed: int) -> Floats:
    """q(s|f,t,d) from magnitudes V (bins, frames); it and B are (sources, bins, frames)."""
    random = np.random.default_rng(seed)
    sources, bins, frames = B.shape
    p = V / (V.mean() + np.float32(1e-30)) + _FLOOR
    W = 0.5 + random.random((sources, bins, rank), np.float32)
    H = 0.5 + random.random((sources, rank, frames), np.float32)
    for _ in range(iterations):
        R = B * (p / np.einsum("sft,sft->ft", B, W @ H))
        W, H = W * (R @ H.mT), H * (W.mT @ R) + _FLOOR
        W = W / W.sum(axis=1, keepdims=True) + _FLOOR
    joint = B * (W @ H)
    return joint / joint.sum(axis=0)
