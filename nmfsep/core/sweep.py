"""One pass of the convolutive model over the data, in blocks that stay in cache.

Inside the engine time runs down the rows: V is (frames, bins), H is (frames, rank) and W is
(lags, rank, bins). The model Λ = Σ_t shift(H, t)·W_t is then one product of H's shifted copies,
side by side, with W's lags, one above the other.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.core.divergences import Divergence
from nmfsep.parallel import thread_count, thread_map
from nmfsep.typing import Floats

_BLOCK_VALUES = 96 * 1024  # of the model at a time: with as many of V, they fit a core's L2 cache
_LEAST_ROWS = 64  # with fewer, BLAS spends its time rearranging W
_CACHE_LINE = 16  # float32 values in a cache line
_SPAN_FRAMES = 4096  # at most, for one thread at a time


@dataclass(frozen=True)
class Gradients:
    """The cost, and each gradient asked for as (negative, positive), shaped like its factor."""

    cost: float
    for_H: list[Floats]
    for_W: list[Floats]


def shifted(H: Floats, lags: int, first: int, last: int) -> Floats:
    """Rows first to last − 1 of H's shifted copies: (frames, lags, rank)."""
    if lags == 1:
        return H[first:last, None]
    missing = max(0, lags - 1 - first)
    rows = H[first + missing - lags + 1 : last]
    if missing:
        rows = np.concatenate([np.zeros((missing, H.shape[1]), H.dtype), rows])
    # Backwards in time each row of the result is one run of memory, which is quick to copy.
    backwards = np.ascontiguousarray(rows[::-1])
    return sliding_window_view(backwards, lags, axis=0).swapaxes(1, 2)[::-1]


def _add_unshifted(total: Floats, by_lag: Floats, first: int) -> None:
    """The transpose of `shifted`: add (frames, lags, rank), from frame `first`, to H's shape."""
    for lag in range(min(by_lag.shape[1], first + len(by_lag))):
        skip = max(0, lag - first)
        total[first + skip - lag : first + len(by_lag) - lag] += by_lag[skip:, lag]


def ones_for_H(sizes: Floats, frames: int) -> Floats:
    """Σ_t shift(1, −t)·W_tᵀ from W's sums (lags, rank): near the end, fewer lags count."""
    within = sizes.cumsum(axis=0)
    if len(within) == 1:
        return within  # the same for every frame
    ones = np.tile(within[-1], (frames, 1))
    ones[::-1][: len(within)] = within[:frames]
    return ones


def ones_for_W(H: Floats, lags: int) -> Floats:
    """shift(H, t)ᵀ·1 for each lag, as (lags, rank, 1) in float64."""
    head = max(0, len(H) - lags)
    sums = np.zeros((lags, H.shape[1]))
    tail = H[head:].cumsum(axis=0, dtype=np.float64)[::-1]
    sums[: len(tail)] = tail + np.einsum("nr->r", H[:head], dtype=np.float64)
    return sums[..., None]


def _aligned(*shape: int) -> Floats:
    """Unset float32 that begins on a cache line. BLAS writes such rows half again as fast."""
    spare = np.empty(math.prod(shape) + _CACHE_LINE, np.float32)
    skip = -spare.ctypes.data // 4 % _CACHE_LINE
    return spare[skip : skip + math.prod(shape)].reshape(shape)


class Data:
    """V divided by its mean, with the cost to fit it by.

    `floor` is added to data and model alike, so that no ratio or logarithm meets a zero.
    Rows are padded to whole cache lines with bins in which data and model are both the floor.
    """

    def __init__(self, V: Floats, divergence: Divergence, floor: float) -> None:
        """`V` is (bins, frames)."""
        self.divergence, self._floor = divergence, np.float32(floor)
        self.bins, self.frames = V.shape
        self.scale = float(V.sum(axis=0).sum(dtype=np.float64)) / V.size or 1.0
        self._V = _aligned(self.frames, math.ceil(self.bins / _CACHE_LINE) * _CACHE_LINE)
        self._block = max(_LEAST_ROWS, _BLOCK_VALUES // self._V.shape[1] // 8 * 8)
        threads = thread_count() if self.frames > 2 * self._block else 1
        spans = threads * math.ceil(self.frames / threads / _SPAN_FRAMES)
        self._spans = _slices(0, self.frames, math.ceil(self.frames / spans))
        self._map: Callable[..., Iterator[Any]] = thread_map if spans > 1 else map
        self._total = sum(self._map(partial(self._fill, V.T), self._spans))

    def sweep(
        self, W: Floats, H: Floats, *, cost: bool = False, for_H: bool = False, for_W: bool = False
    ) -> Gradients:
        """Only what is asked for is computed; the rest of the result means nothing."""
        lags, rank, bins = W.shape
        stacked = _aligned(lags * rank + 1, self._V.shape[1])
        stacked[:-1, :bins], stacked[:-1, bins:], stacked[-1] = W.reshape(-1, bins), 0, self._floor
        parts = 1 if self.divergence.positive_is_ones else 2
        of_H = np.zeros((parts * for_H, *H.shape), np.float32)
        of_W = np.zeros((parts * for_W, *W.shape), np.float32)
        total = 0.0
        work = partial(self._sweep_span, stacked, H, cost, len(of_H), len(of_W))
        for span, result in zip(self._spans, self._map(work, self._spans), strict=True):
            span_cost, by_lag, sums = result
            total += span_cost
            of_W += sums[..., :bins].reshape(of_W.shape)
            for part, out in zip(by_lag, of_H, strict=True):
                _add_unshifted(out, part.reshape(-1, lags, rank), span.start)
        H_parts, W_parts = list(of_H), list(of_W)
        if self.divergence.positive_is_ones:
            sizes = W.sum(axis=2, dtype=np.float64)
            H_parts.append(ones_for_H(sizes.astype(np.float32), len(H)))
            if cost or for_W:
                uses = ones_for_W(H, lags)
                total += float(np.vdot(uses, sizes)) - self._total
                W_parts.append(uses.astype(np.float32))
        return Gradients(total, H_parts, W_parts)

    def _sweep_span(
        self, stacked: Floats, H: Floats, cost: bool, H_parts: int, W_parts: int, span: slice
    ) -> tuple[float, Floats, Floats]:
        """One thread's share: its cost, and the gradient's parts times Wᵀ and times Hᵀ."""
        data, columns = self._V[span], len(stacked) - 1
        # The last column stays at 1, and brings the floor into the product.
        copies = np.ones((len(data), columns + 1), np.float32)
        lags = columns // H.shape[1]
        copies[:, :-1] = shifted(H, lags, span.start, span.stop).reshape(len(data), -1)
        by_lag = np.empty((H_parts, len(data), columns), np.float32)
        sums = np.zeros((W_parts, columns, data.shape[1]), np.float32)
        buffer, product = _aligned(self._block, data.shape[1]), _aligned(columns, data.shape[1])
        total = 0.0
        for rows in _slices(0, len(data), self._block):
            V = data[rows]
            model = np.matmul(copies[rows], stacked, out=buffer[: len(V)])
            gradient: Any = self.divergence.gradient(V, model)
            for part in range(H_parts):
                np.matmul(gradient[part], stacked[:-1].T, out=by_lag[part, rows])
            for part in range(W_parts):
                sums[part] += np.matmul(copies[rows, :-1].T, gradient[part], out=product)
            if cost:
                total += self.divergence.cost(V, *gradient)
        return total, by_lag, sums

    def _fill(self, given: Floats, span: slice) -> float:
        """Copy these frames in, and return their sum without the floor."""
        total = 0.0
        for rows in _slices(span.start, span.stop, self._block):
            block = self._V[rows]
            np.divide(given[rows], self.scale, out=block[:, : self.bins], casting="same_kind")
            block[:, self.bins :] = 0
            total += block.sum(axis=1).sum(dtype=np.float64)
            block += self._floor
        return float(total)


def _slices(first: int, last: int, step: int) -> list[slice]:
    return [slice(begin, min(begin + step, last)) for begin in range(first, last, step)]
