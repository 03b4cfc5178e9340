"""The cost of a factorisation with its penalties, and the plain step that lowers it.

    D(V | Λ) + Σ_r ( sparsity·‖w_r‖·Σ h_r + ½·energy·‖w_r‖²·‖h_r‖² + prior_r·D(w⁰_r | w_r) )

Writing the templates' norms into the penalties is the same as holding them at 1, as O'Grady and
Pearlmutter do, and leaves a multiplicative step with no rate to set. Shapes are those of `sweep`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nmfsep.core.sweep import Data, Gradients, ones_for_W
from nmfsep.typing import Bools, Floats

_TINY = np.float32(1e-30)
_FLOOR = np.float32(1e-9)
_SMALLEST = np.float32(1e-10)  # entries stop here, far above the slow denormal numbers
_EXTRAPOLATION_LIMITS = 0.7, 2  # an entry that is thrown far down is slow to come back


class Point(NamedTuple):
    W: Floats
    H: Floats


def norms(W: Floats) -> Floats:
    """Each template's Euclidean norm over all its lags, (rank,)."""
    return np.sqrt(np.einsum("trf,trf->r", W, W))


class Objective:
    def __init__(
        self,
        data: Data,
        start: Point,
        fixed: Bools,
        sparsity: float,
        energy: float,
        prior: Floats,
        *,
        joint: bool,
    ) -> None:
        """`fixed` and `prior` are (rank,). Entries of `start` that are zero stay zero.

        `joint` takes both updates from one ratio V/Λ, which saves a pass over the data. For the
        KL cost that still never raises it (Marmin, Goulart and Févotte, "Joint
        majorization-minimization for nonnegative matrix factorization with the β-divergence").
        """
        self._joint = joint and data.divergence.positive_is_ones and not fixed.all()
        self._data, self._divergence = data, data.divergence
        self._start, self._fixed = start, fixed
        self._sparsity, self._energy = np.float32(sparsity), np.float32(energy)
        self._floors = Point(*(np.minimum(factor, _SMALLEST) for factor in start))
        # The activation at which a template is as loud as the data are on average.
        level = 1 / (start.W.mean(axis=(0, 2)) + _FLOOR)
        self._prior_weights = (prior * ~fixed * level**self._divergence.beta).astype(np.float32)

    def gradients(self, point: Point) -> Gradients:
        """The whole cost at a point, and what `step` needs of the divergence's gradient."""
        sweep = self._data.sweep(*point, cost=True, for_H=True, for_W=self._joint)
        return replace(sweep, cost=sweep.cost + self._penalty(point) + self._prior_cost(point.W))

    def step_without_cost(self, point: Point) -> Point:
        """`step` for a caller who does not look at the cost, whose logarithms take time."""
        return self.step(point, self._data.sweep(*point, for_H=True, for_W=self._joint))

    def step(self, point: Point, gradients: Gradients) -> Point:
        """Update H, then W."""
        point = Point(point.W, self._update_H(point, *gradients.for_H))
        if self._fixed.all():
            return point
        if self._joint:
            gradient = [gradients.for_W[0], ones_for_W(point.H, len(point.W)).astype(np.float32)]
        else:
            gradient = self._data.sweep(*point, for_W=True).for_W
        return Point(self._update_W(point, *gradient), point.H)

    def extrapolate(self, before: Point, now: Point, momentum: float) -> Point:
        """Go on from `now`, in the logarithm of each entry, the way it came from `before`."""
        ahead = []
        for old, new, floor in zip(before, now, self._floors, strict=True):
            if new is not old:
                ratio = np.clip((new + _TINY) / (old + _TINY), *_EXTRAPOLATION_LIMITS)
                new = np.maximum(new * ratio ** np.float32(momentum), floor)
            ahead.append(new)
        return Point(*ahead)

    def _update_H(self, point: Point, negative: Floats, positive: Floats) -> Floats:
        W, H = point
        quadratic = self._energy * norms(W) ** 2 * H if self._energy else None
        linear = self._sparsity * norms(W) if self._sparsity else 0
        multiplier = self._divergence.multiplier(negative, positive + (linear + _TINY), quadratic)
        return np.maximum(H * multiplier, self._floors.H)

    def _update_W(self, point: Point, negative: Floats, positive: Floats) -> Floats:
        W, H = point
        if self._prior_weights.any():
            toward, away = self._divergence.gradient(self._start.W + _FLOOR, W + _FLOOR)
            negative = negative + self._prior_weights[:, None] * toward
            positive = positive + self._prior_weights[:, None] * (1 if away is None else away)
        quadratic = None
        if self._sparsity or self._energy:
            # ‖w‖ lies below the parabola ‖w‖²/2‖w̃‖ + ‖w̃‖/2, which touches it at the old w̃.
            curvature = self._sparsity * H.sum(axis=0) / (norms(W) + _FLOOR)
            quadratic = (curvature + self._energy * np.square(H).sum(axis=0))[:, None] * W
        multiplier = self._divergence.multiplier(negative, positive + _TINY, quadratic)
        multiplier[:, self._fixed] = 1
        return np.maximum(W * multiplier, self._floors.W)

    def _penalty(self, point: Point) -> float:
        if not (self._sparsity or self._energy):
            return 0.0
        H = point.H * norms(point.W).astype(np.float64)
        return float(self._sparsity * H.sum() + 0.5 * self._energy * np.vdot(H, H))

    def _prior_cost(self, W: Floats) -> float:
        if not self._prior_weights.any():
            return 0.0
        distance = self._divergence.elementwise(self._start.W + _FLOOR, W + _FLOOR)
        return float(distance.sum(axis=(0, 2), dtype=np.float64) @ self._prior_weights)
