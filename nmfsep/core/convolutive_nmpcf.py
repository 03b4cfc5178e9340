"""Co-factorisation with convolutive shared templates, under the KL divergence.

Segment l of the data, as (frames, bins), is modelled as

    V_l ≈ Σ_τ shift(H, τ)_l · W_τ  +  G_l · B_l

The templates W are shared by all segments, and a sound may ring on from one into the next. The
bases B_l belong to segment l alone. Updates are multiplicative, so a zero stays zero. The data is
one passage, which fits a core's cache, so each step is a few whole-array operations.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from nmfsep.core.sweep import ones_for_H, ones_for_W, shifted
from nmfsep.typing import Floats

_FLOOR = np.float32(1e-9)  # for data whose mean is about 1; keeps denormals out as well


@dataclass(eq=False)
class Cofactors:
    """Float32 factors of data shaped (segments, frames, bins). Either rank may be zero."""

    templates: Floats  # W: (lags, shared, bins)
    activations: Floats  # H: (segments · frames, shared)
    bases: Floats  # B: (segments, individual, bins)
    gains: Floats  # G: (segments, frames, individual)

    def copies(self) -> Floats:
        """(segments · frames, lags · shared): row t holds H[t], H[t − 1], and so on."""
        lags, total = len(self.templates), len(self.activations)
        return shifted(self.activations, lags, 0, total).reshape(total, -1)

    def shared_part(self, copies: Floats) -> Floats:
        """(segments · frames, bins)."""
        return copies @ self.templates.reshape(-1, self.templates.shape[2])

    def individual_part(self) -> Floats:
        """(segments · frames, bins)."""
        return (self.gains @ self.bases).reshape(len(self.activations), -1)


def cofactorise(
    data: Floats,
    factors: Cofactors,
    iterations: int,
    *,
    smooth: Callable[[Floats], Floats] | None = None,
) -> None:
    """Update `factors` in place. `smooth` filters the gains G after each of their updates."""
    W, H, B, G = factors.templates, factors.activations, factors.bases, factors.gains
    lags, shared, bins = W.shape
    rows, copies = data.reshape(-1, bins), factors.copies()
    ones = np.ones((data.shape[1], 1), np.float32)

    def ratio() -> Floats:
        model = factors.shared_part(copies) if shared else factors.individual_part()
        if shared and B.size:
            model += factors.individual_part()
        model += _FLOOR
        return np.divide(rows, model, out=model)

    for _ in range(iterations):
        R = ratio()
        if B.size:
            _scale(G, R.reshape(data.shape) @ B.mT, B.sum(axis=2)[:, None])
            G[:] = smooth(G) if smooth else G
        if shared:
            by_lag = (W.reshape(-1, bins) @ R.T).reshape(lags, shared, -1)
            _scale(H, _unshifted(by_lag).T, ones_for_H(W.sum(axis=2), len(H)))
            copies = factors.copies()
        R = ratio()
        if B.size:
            _scale(B, G.mT @ R.reshape(data.shape), G.mT @ ones)
        if shared:
            _scale(W, (copies.T @ R).reshape(W.shape), ones_for_W(H, lags))


def _unshifted(by_lag: Floats) -> Floats:
    """Σ_τ shift(x_τ, −τ): (lags, shared, frames) to (shared, frames)."""
    lags, shared, frames = by_lag.shape
    size = shared * (frames + lags)
    # Read back in rows one longer, each lag's row has slid that far to the left.
    flat = np.zeros(lags * (size + 1), np.float32)
    flat[: lags * size].reshape(lags, shared, -1)[..., :frames] = by_lag
    return flat.reshape(lags, -1).sum(axis=0)[:size].reshape(shared, -1)[:, :frames]


def _scale(factor: Floats, numerator: Floats, denominator: Floats) -> None:
    factor *= numerator / (denominator + _FLOOR)
    np.maximum(factor, _FLOOR * (factor > 0), out=factor)
