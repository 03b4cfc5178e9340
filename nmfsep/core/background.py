"""NMF of a small matrix over a known background, from several starts at once.

X ≈ H·W + g·B, where each row of the background B has a gain g from 0 to 1. The cost is the
β-divergence with β = ½, under which loud and quiet rows both count.
"""

from typing import NamedTuple

import numpy as np

from nmfsep.typing import Floats

_STARTS, _ITERATIONS = 8, 80
_TINY = np.float32(1e-9)


class Fit(NamedTuple):
    misfit: float  # the cost, relative to the data's size
    templates: Floats  # (rank, columns)
    activations: Floats  # (rows, rank)


def fit_over_background(X: Floats, B: Floats, rank: int, floor: float, seed: int) -> Fit:
    """The best of the starts. X and B are (rows, columns); differences below `floor` are lost."""
    random = np.random.default_rng(seed)
    X = X + np.float32(floor)
    W = X[random.integers(len(X), size=(_STARTS, rank))] + 0.1 * X.mean(axis=0)
    H = random.random((_STARTS, len(X), rank), np.float32) + np.float32(0.1)
    g = np.full((_STARTS, len(X), 1), 0.3, np.float32)

    def gradient() -> tuple[Floats, Floats]:
        model = H @ W + g * B + np.float32(floor)
        rising = 1 / np.sqrt(model)
        return X * rising / model, rising

    for _ in range(_ITERATIONS):
        falling, rising = gradient()
        H = np.maximum(H * (falling @ W.mT) / (rising @ W.mT), _TINY)
        pull, push = (np.vecdot(part, B)[..., None] + _TINY for part in (falling, rising))
        g = np.clip(g * pull / push, 1e-6, 1)
        falling, rising = gradient()
        W = np.maximum(W * (H.mT @ falling) / (H.mT @ rising), _TINY)
    _, rising = gradient()
    costs = (2 * np.square(1 - np.sqrt(X) * rising) / rising).sum(axis=(1, 2))
    best = int(costs.argmin())
    return Fit(float(costs[best] / np.sqrt(X).sum()), W[best], H[best])
