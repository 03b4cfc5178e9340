"""Co-factorisation with convolutive shared templates, under the KL divergence.

Segment l of the data, as (frames, bins), is modelled as

    V_l ≈ Σ_τ shift(H, τ)_l · W_τ  +  G_l · B_l

The templates W are shared by all segments, and a sound may ring on from one into the next. The
bases B_l belong to segment l alone. Updates are multiplicative, so a zero stays zero.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.arrays import Floats
from nmfsep.parallel import thread_map

_BLOCK_VALUES = 1 << 17
_FLOOR = np.float32(1e-9)  # for data whose mean is about 1; keeps denormals out as well


@dataclass(eq=False)
class Cofactors:
    """Float32 factors of data shaped (segments, frames, bins). Either rank may be zero."""

    templates: Floats  # W: (lags, shared, bins)
    activations: Floats  # H: (segments · frames, shared)
    bases: Floats  # B: (segments, individual, bins)
    gains: Floats  # G: (segments, frames, individual)

    def shifted(self, first: int, last: int) -> Floats:
        """(last − first, lags · shared): row t holds H[t], H[t − 1], and so on."""
        lags, shared, _ = self.templates.shape
        early = np.zeros((max(0, lags - 1 - first), shared), np.float32)
        rows = np.concatenate([early, self.activations[max(0, first - lags + 1) : last]])
        windows = sliding_window_view(rows, lags, axis=0)[..., ::-1]
        return windows.swapaxes(1, 2).reshape(last - first, lags * shared)

    def shared_part(self, first: int, last: int) -> Floats:
        """Frames first to last − 1 of the shared model, (frames, bins)."""
        return self.shifted(first, last) @ self.templates.reshape(-1, self.templates.shape[2])

    def individual_part(self, segments: slice = slice(None)) -> Floats:
        """(segments, frames, bins)."""
        return self.gains[segments] @ self.bases[segments]


def cofactorise(
    data: Floats,
    factors: Cofactors,
    iterations: int,
    *,
    smooth: Callable[[Floats], Floats] | None = None,
) -> None:
    """Update `factors` in place. `smooth` filters the gains G after each of their updates."""
    segments, frames, bins = data.shape
    step = max(1, _BLOCK_VALUES // (frames * bins))
    blocks = [slice(first, min(first + step, segments)) for first in range(0, segments, step)]
    for _ in range(iterations):
        pulls = thread_map(lambda block: _update_gains(data, factors, block, smooth), blocks)
        _update_activations(factors, list(pulls))
        sums = list(thread_map(lambda block: _update_bases(data, factors, block), blocks))
        _update_templates(factors, np.sum(sums, axis=0))


def _ratio(data: Floats, factors: Cofactors, block: slice) -> tuple[Floats, Floats]:
    """V / model for a block of segments, and the shifted activations that went into the model."""
    frames, bins = data.shape[1:]
    shifted = factors.shifted(block.start * frames, block.stop * frames)
    model = factors.individual_part(block)
    model += (shifted @ factors.templates.reshape(-1, bins)).reshape(model.shape)
    model += _FLOOR
    return np.divide(data[block], model, out=model), shifted


def _scale(factor: Floats, numerator: Floats, denominator: Floats) -> None:
    factor *= numerator / (denominator + _FLOOR)
    np.maximum(factor, _FLOOR * (factor > 0), out=factor)


def _update_gains(
    data: Floats, factors: Cofactors, block: slice, smooth: Callable[[Floats], Floats] | None
) -> Floats:
    """Update G. Returns the numerator of H for the block and the lags − 1 frames before it."""
    ratio, _ = _ratio(data, factors, block)
    bases, gains = factors.bases[block], factors.gains[block]
    _scale(gains, ratio @ bases.swapaxes(1, 2), bases.sum(axis=2)[:, None])
    if smooth:
        gains[:] = smooth(gains)
    lags, shared, bins = factors.templates.shape
    rows = ratio.reshape(-1, bins)
    products = (factors.templates.reshape(-1, bins) @ rows.T).reshape(lags, shared, len(rows))
    pull = np.zeros((shared, len(rows) + lags - 1), np.float32)
    for lag in range(lags):
        pull[:, lags - 1 - lag :][:, : len(rows)] += products[lag]
    return pull.T


def _update_activations(factors: Cofactors, pulls: list[Floats]) -> None:
    lags, total = len(factors.templates), len(factors.activations)
    numerator = np.zeros((total + lags - 1, factors.activations.shape[1]), np.float32)
    first = 0
    for pull in pulls:
        numerator[first : first + len(pull)] += pull
        first += len(pull) - lags + 1
    heard = np.minimum(np.arange(total)[::-1], lags - 1)  # the last lag that is inside the data
    denominator = factors.templates.sum(axis=2).cumsum(axis=0).take(heard, axis=0)
    _scale(factors.activations, numerator[lags - 1 :], denominator)


def _update_bases(data: Floats, factors: Cofactors, block: slice) -> Floats:
    """Update B. Returns the block's share of the numerator of W."""
    ratio, shifted = _ratio(data, factors, block)
    gains = factors.gains[block].swapaxes(1, 2)
    ones = np.ones((ratio.shape[1], 1), np.float32)
    _scale(factors.bases[block], gains @ ratio, gains @ ones)
    return (shifted.T @ ratio.reshape(-1, ratio.shape[2])).reshape(factors.templates.shape)


def _update_templates(factors: Cofactors, numerator: Floats) -> None:
    activations = factors.activations
    ends = np.maximum(len(activations) - np.arange(len(numerator)), 0)
    totals = np.stack([activations[end:].sum(axis=0) for end in ends])
    denominator = np.ones(len(activations), np.float32) @ activations - totals
    _scale(factors.templates, numerator, np.maximum(denominator, 0)[..., None])
