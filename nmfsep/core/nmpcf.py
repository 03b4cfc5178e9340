"""Kim and others' non-negative matrix partial co-factorisation.

Segment l is X_l ≈ A_C·S_C,l + A_I,l·S_I,l, where only A_C is common to all. The cost is

    Σ_l λ_l·‖X_l − A_l·S_l‖² + γ·(L·‖A_C‖² + Σ_l ‖A_I,l‖²)

for data brought to a mean of 1, with A_l = [A_C, A_I,l] and S_l stacked likewise.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nmfsep import limits
from nmfsep.core.checks import non_negative
from nmfsep.core.descent import has_settled
from nmfsep.errors import InputError
from nmfsep.options.kinds import Integer, Number
from nmfsep.parallel import thread_map
from nmfsep.typing import Floats

_FLOOR = np.float32(1e-12)


@dataclass(frozen=True, eq=False)
class PartialFactors:
    templates: Floats  # A_C, (bins, shared)
    activations: Floats  # every S_C,l side by side, (shared, all frames), in the data's units
    individual_templates: tuple[Floats, ...]  # each A_I,l, (bins, individual)
    individual_activations: tuple[Floats, ...]  # each S_I,l, (individual, frames)
    losses: Floats  # at the start, then after each iteration


@dataclass(eq=False)
class _Segment:
    X: Floats  # as given; `scale` brings its products to a mean of 1 without a copy
    scale: float
    weight: float
    A_I: Floats
    S: Floats

    def __post_init__(self) -> None:
        self._energy = float(np.square(self.X / self.scale).sum(dtype=np.float64))

    def update_encodings(self, A_C: Floats, eta: float) -> tuple[Floats, Floats]:
        """Update S. Returns this segment's terms of the numerator and denominator for A_C."""
        A = np.hstack([A_C, self.A_I])
        self.S = _step(self.S, (A.T / self.scale) @ self.X, (A.T @ A) @ self.S, eta)
        self._XS, self._SS = self.X @ (self.S.T / self.scale), self.S @ self.S.T
        shared = A_C.shape[1]
        return self.weight * self._XS[:, :shared], self.weight * A @ self._SS[:, :shared]

    def update_bases(self, A_C: Floats, eta: float, gamma: float) -> None:
        own = slice(A_C.shape[1], None)
        positive = self.weight * np.hstack([A_C, self.A_I]) @ self._SS[:, own] + gamma * self.A_I
        self.A_I = _step(self.A_I, self.weight * self._XS[:, own], positive, eta)

    def cost(self, A_C: Floats, gamma: float) -> float:
        if not hasattr(self, "_XS"):
            self._XS, self._SS = self.X @ (self.S.T / self.scale), self.S @ self.S.T
        A = np.hstack([A_C, self.A_I], dtype=np.float64)
        error = self._energy - 2 * np.vdot(A, self._XS) + np.vdot(A.T @ A, self._SS)
        return float(self.weight * error + gamma * np.vdot(A, A))


def _step(factor: Floats, negative: Floats, positive: Floats, eta: float) -> Floats:
    """Eq. 3: the gradient's negative part over its positive part, to the power η."""
    return np.maximum(factor * (negative / (positive + _FLOOR)) ** np.float32(eta), _FLOOR)


def _iterate(A_C: Floats, segments: list[_Segment], eta: float, gamma: float) -> Iterator[Floats]:
    """Eq. 6. Yields A_C at the start and after each iteration; the segments change in place."""
    while True:
        yield A_C
        terms = thread_map(partial(_Segment.update_encodings, A_C=A_C, eta=eta), segments)
        negative, positive = np.sum(list(terms), axis=0)
        A_C = _step(A_C, negative, positive + gamma * len(segments) * A_C, eta)
        for segment in segments:
            segment.update_bases(A_C, eta, gamma)


def fit_nmpcf(
    segments: Sequence[ArrayLike],
    shared: int = 30,
    individual: int | Sequence[int] = 15,
    *,
    eta: float = 1.0,
    gamma: float = 1.0,
    weights: ArrayLike = 1.0,
    iterations: int = 15,
    tolerance: float = 1e-4,
    templates: ArrayLike | None = None,
    seed: int = 0,
    callback: Callable[[int, PartialFactors], object] | None = None,
) -> PartialFactors:
    """Factorise matrices of shape (bins, frames) together. The defaults are the paper's.

    individual: bases for each segment alone: one number for all, or one each. A segment with
        none is a clean example of the shared source.
    eta, gamma, weights: the paper's η, γ and λ_l; `weights` is one number for all, or one each.
    templates: a starting value for the shared bases, (bins, shared).
    callback: called with the number of each iteration, from 1, and the factors after it.
    """
    if not len(segments):
        raise InputError("there are no segments. Pass a list of arrays of shape (bins, frames).")
    bins = len(non_negative("each segment", segments[0], (None, None)))
    data = [non_negative("each segment", each, (bins, None)) for each in segments]
    shared = Integer(1, limits.MAX_RANK).check("shared", shared)
    iterations = Integer(0, limits.MAX_ITERATIONS).check("iterations", iterations)
    eta, gamma = Number(0.001, 1).check("eta", eta), Number(0, 1e12).check("gamma", gamma)
    if {np.size(individual), np.size(weights)} - {1, len(data)}:
        raise InputError(f"individual and weights need one number, or {len(data)} of them.")
    scale = sum(float(X.sum(dtype=np.float64)) for X in data) / sum(X.size for X in data) or 1.0

    random = np.random.default_rng(seed)

    def draw(*shape: int) -> Floats:
        return random.random(shape, np.float32) + np.float32(0.01)

    first = draw(bins, shared) if templates is None else templates
    start = non_negative("templates", first, (bins, shared)).astype(np.float32)
    ranks, lambdas = (
        np.broadcast_to(each, len(data)).tolist()
        for each in (individual, non_negative("weights", weights))
    )
    parts = []
    for X, rank, weight in zip(data, ranks, lambdas, strict=True):
        rank = Integer(0, limits.MAX_RANK).check("individual", rank)
        S = draw(shared + rank, X.shape[1]) * np.float32(4 / (shared + rank))
        parts.append(_Segment(X.astype(np.float32, copy=False), scale, weight, draw(bins, rank), S))

    losses: list[float] = []
    for done, A_C in enumerate(_iterate(start, parts, eta, gamma)):
        losses.append(sum(part.cost(A_C, gamma) for part in parts))
        factors = PartialFactors(
            A_C,
            np.hstack([part.S[:shared] for part in parts]) * np.float32(scale),
            tuple(part.A_I for part in parts),
            tuple(part.S[shared:] * np.float32(scale) for part in parts),
            np.array(losses),
        )
        if callback and done:
            callback(done, factors)
        if done == iterations or has_settled(losses, tolerance):
            break
    return factors
