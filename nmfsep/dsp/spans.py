"""A long run of frames as overlapping spans, whose results fade into each other."""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nmfsep.typing import Floats


class Span(NamedTuple):
    """It answers for frames first to last − 1 of `total`, and `fade` more on either side."""

    first: int
    last: int
    total: int
    fade: int

    @property
    def frames(self) -> slice:
        return slice(max(self.first - self.fade, 0), min(self.last + self.fade, self.total))

    def weights(self, first: int, last: int) -> Floats:
        """For any of its frames. Those of all spans add up to 1."""
        frames = np.arange(first, last, dtype=np.float32) + 0.5
        rising = frames - self.first if self.first else np.inf
        falling = self.last - frames if self.last < self.total else np.inf
        inside = np.minimum(rising, falling, out=frames)
        return np.clip(0.5 + inside / (2 * self.fade), 0, 1)


def spans(total: int, longest: int, fade: int) -> list[Span]:
    """As few as will do, equally long. `longest` must be at least four fades."""
    edges = np.linspace(0, total, 1 + math.ceil(total / longest)).astype(int).tolist()
    return [Span(first, last, total, fade) for first, last in pairwise(edges)]


def blend(
    pieces: Iterable[tuple[Span, Callable[[int, int], Floats]]], first: int, last: int
) -> Floats:
    """Frames first to last − 1, as (..., frames, bands), from each span's function of the same."""
    total = None
    for span, compute in pieces:
        low, high = max(first, span.frames.start), min(last, span.frames.stop)
        if low < high:
            part = compute(low, high) * span.weights(low, high)[:, None]
            if total is None:
                total = np.zeros((*part.shape[:-2], last - first, part.shape[-1]), part.dtype)
            total[..., low - first : high - first, :] += part
    assert total is not None
    return total
