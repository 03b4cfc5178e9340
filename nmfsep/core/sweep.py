"""One pass of the convolutive model over the data, in blocks that stay in cache.

Inside the engine time runs down the rows: V is (frames, bins), H is (frames, rank) and W is
(lags, rank, bins). The model Λ = Σ_t shift(H, t)·W_t is then one product of H's shifted copies,
side by side, with W's lags, one above the other.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.arrays import Floats
from nmfsep.core.divergences import Divergence
from nmfsep.parallel import thread_count, thread_map

# Added to data and model alike, relative to the data's mean: no ratio or logarithm meets a zero.
FLOOR = np.float32(1e-9)

_BLOCK_VALUES = 96 * 1024  # of the model at a time: with as many of V, they fit a core's L2 cache
_SPAN_FRAMES = 4096  # at most, for one thread at a time


@dataclass(frozen=True)
class Sweep:
    """The cost, and each gradient asked for as (negative, positive), shaped like its factor."""

    cost: float
    for_H: tuple[Floats, Floats]
    for_W: tuple[Floats, Floats]


def shifted(H: Floats, lags: int, first: int, last: int) -> Floats:
    """Rows first to last − 1 of H's shifted copies: (frames, lags, rank)."""
    missing = max(0, lags - 1 - first)
    rows = H[first + missing - lags + 1 : last]
    if missing:
        rows = np.concatenate([np.zeros((missing, H.shape[1]), H.dtype), rows])
    return sliding_window_view(rows, lags, axis=0).swapaxes(1, 2)[:, ::-1]


def _add_unshifted(total: Floats, by_lag: Floats, first: int) -> None:
    """The transpose of `shifted`: add (frames, lags, rank), from frame `first`, to H's shape."""
    for lag in range(min(by_lag.shape[1], first + len(by_lag))):
        skip = max(0, lag - first)
        total[first + skip - lag : first + len(by_lag) - lag] += by_lag[skip:, lag]


def _ones_for_H(W: Floats, frames: int) -> Floats:
    """Σ_t shift(1, −t)·W_tᵀ: near the end, only the lags that still fall inside the data count."""
    within = W.sum(axis=2).cumsum(axis=0)
    ones = np.broadcast_to(within[-1], (frames, W.shape[1]))
    if len(W) > 1:
        ones = ones.copy()
        ones[::-1][: len(W)] = within[:frames]
    return ones


def _ones_for_W(H: Floats, lags: int) -> Floats:
    """shift(H, t)ᵀ·1 for each lag, as (lags, rank, 1)."""
    head = max(0, len(H) - lags)
    sums = np.zeros((lags, H.shape[1]))
    tail = H[head:].cumsum(axis=0, dtype=np.float64)[::-1]
    sums[: len(tail)] = tail + np.einsum("nr->r", H[:head], dtype=np.float64)
    return sums[..., None]


class Data:
    """V divided by its mean, with the cost to fit it by."""

    def __init__(self, V: Floats, divergence: Divergence) -> None:
        """`V` is (bins, frames)."""
        self.divergence = divergence
        self.scale = float(V.mean(dtype=np.float64)) or 1.0
        self.V = np.empty(V.shape[::-1], np.float32)
        frames, bins = self.V.shape
        self._block = max(16, _BLOCK_VALUES // bins // 8 * 8)
        threads = thread_count() if frames > 2 * self._block else 1
        length = math.ceil(frames / (threads * math.ceil(frames / threads / _SPAN_FRAMES)))
        self._spans = [(first, min(first + length, frames)) for first in range(0, frames, length)]

        def fill(span: tuple[int, int]) -> float:
            rows = self.V[slice(*span)]
            np.divide(V.T[slice(*span)], np.float64(self.scale), out=rows, casting="unsafe")
            total = rows.sum(dtype=np.float64)
            rows += FLOOR
            return float(total)

        self._total = sum(thread_map(fill, self._spans))

    def sweep(
        self, W: Floats, H: Floats, *, cost: bool = False, for_H: bool = False, for_W: bool = False
    ) -> Sweep:
        """Only what is asked for is computed; the rest of the result means nothing."""
        lags, rank, bins = W.shape
        plain_positive = self.divergence.beta == 1
        parts = 1 if plain_positive else 2
        stacked = np.concatenate([W.reshape(-1, bins), np.full((1, bins), FLOOR)])
        transposed = np.ascontiguousarray(stacked[:-1].T) if for_H else stacked

        def over_span(span: tuple[int, int]) -> tuple[float, Floats, Floats]:
            first, last = span
            copies = np.ones((last - first, lags * rank + 1), np.float32)
            copies[:, :-1] = shifted(H, lags, first, last).reshape(last - first, -1)
            by_lag = np.empty((parts * for_H, last - first, lags * rank), np.float32)
            sums = np.zeros((parts * for_W, lags * rank, bins), np.float32)
            buffer = np.empty((self._block, bins), np.float32)
            total = 0.0
            for begin in range(0, last - first, self._block):
                rows = slice(begin, begin + self._block)
                V = self.V[first:last][rows]
                model = np.matmul(copies[rows], stacked, out=buffer[: len(V)])
                gradient = self.divergence.gradient(V, model)
                for part, out in zip(gradient, by_lag, strict=False):
                    np.matmul(part, transposed, out=out[rows])
                for part, out in zip(gradient, sums, strict=False):
                    out += copies[rows, :-1].T @ part
                if cost:
                    total += self.divergence.cost(V, *gradient)
            return total, by_lag, sums

        total = 0.0
        of_H = np.zeros((parts * for_H, *H.shape), np.float32)
        of_W = np.zeros((parts * for_W, *W.shape), np.float32)
        results = (thread_map if len(self._spans) > 1 else map)(over_span, self._spans)
        for (first, _), (span_cost, by_lag, sums) in zip(self._spans, results, strict=True):
            total += span_cost
            of_W += sums.reshape(of_W.shape)
            for part, out in zip(by_lag, of_H, strict=True):
                _add_unshifted(out, part.reshape(-1, lags, rank), first)
        H_parts, W_parts = list(of_H), list(of_W)
        if plain_positive:
            uses = _ones_for_W(H, lags)
            total += float(np.vdot(uses, W.sum(axis=2, dtype=np.float64))) - self._total
            H_parts.append(_ones_for_H(W, len(H)))
            W_parts.append(uses.astype(np.float32))
        return Sweep(total, tuple(H_parts), tuple(W_parts))  # type: ignore[arg-type]
