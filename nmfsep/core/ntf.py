"""Stein's directional NTF: p(f,t,d) ≈ Σ_s Σ_z q(d,s)·q(f|s,z)·q(t,z|s).

W_s = q(f|s,z) is (bins, rank), H_s = q(t,z|s) is (rank, frames), and Q_s = W_s·H_s. Direction d
of D is the azimuth 360°·d/D.
"""

from __future__ import annotations  # or np.random would load with this module

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nmfsep import limits
from nmfsep.core.checks import non_negative
from nmfsep.core.descent import has_settled
from nmfsep.core.divergences import weighted_log_sum
from nmfsep.errors import InputError
from nmfsep.options.kinds import Integer, Number
from nmfsep.parallel import thread_map
from nmfsep.typing import Floats, Ints

_DIRECTIONS = 24  # of the sparse form, unless given
_BLOCK_VALUES = 1 << 16  # small enough to stay in cache
_FLOOR = np.float32(1e-12)  # of each factor, so that no product of three is a denormal


@dataclass(frozen=True, eq=False)
class TensorFactors:
    templates: Floats  # q(f|s,z), (sources, bins, rank)
    activations: Floats  # q(t,z|s), (sources, rank, frames)
    directions: Floats  # q(d,s), (sources, directions)
    losses: Floats  # KL divergence from the normalised V: at the start, then after each iteration


class _Expectation(NamedTuple):
    """What a block of frames adds to an iteration."""

    ratios: Floats  # R_s, (sources, bins, frames)
    directions: Floats  # r(d,s), (sources, directions)
    fit: float  # Σ p·log q


class _DenseBlock:
    """Section 3.2: `p` is (bins, frames, directions)."""

    def __init__(self, p: Floats) -> None:
        self._p = p.reshape(-1, p.shape[2])

    def expect(self, Q: Floats, q: Floats) -> _Expectation:
        flat = Q.reshape(len(Q), -1)
        model = flat.T @ q
        ratio = self._p / model
        fit = weighted_log_sum(self._p, model)
        return _Expectation((q @ ratio.T).reshape(Q.shape), q * (flat @ ratio), fit)


class _SparseBlock:
    """Section 3.3: all of p(f,t) lies in direction d(f,t); both are (bins, frames)."""

    def __init__(self, p: Floats, d: Ints) -> None:
        self._p, self._d = p, d.astype(np.intp)
        # Sums by direction are three times as fast over sorted runs as with `bincount`.
        self._order = np.argsort(d.astype(np.uint16), axis=None, kind="stable")
        self._present, self._starts = np.unique(self._d.ravel()[self._order], return_index=True)
        self._totals = self._by_direction(p[None])

    def _by_direction(self, values: Floats) -> Floats:
        runs = values.reshape(len(values), self._p.size).take(self._order, axis=1, mode="wrap")
        return np.add.reduceat(runs, self._starts, axis=1)

    def expect(self, Q: Floats, q: Floats) -> _Expectation:
        """B_s is taken relative to the first source's, which leaves R_s as it is and spares a
        look-up; the first source's r(d,s) is what the others leave."""
        R = np.empty_like(Q)
        (q[1:] / q[0]).take(self._d, axis=1, mode="wrap", out=R[1:])  # "wrap" spares a check
        Q[1:] *= R[1:]
        model = Q[0]
        for part in Q[1:]:
            model += part
        np.divide(self._p, model, out=R[0])
        R[1:] *= R[0]
        Q[1:] *= R[0]
        r = np.zeros_like(q)
        r[1:, self._present] = self._by_direction(Q[1:])
        r[0, self._present] = self._totals[0] - r[1:, self._present].sum(axis=0)
        fit = weighted_log_sum(self._p, model)
        fit += self._totals[0] @ np.log(q[0, self._present])
        return _Expectation(R, np.maximum(r, 0), float(fit))


def unit_vectors(directions: int) -> Floats:
    """u_d, (directions, 2)."""
    angles = 2 * np.pi * np.arange(directions) / directions
    return np.column_stack([np.cos(angles), np.sin(angles)])


def von_mises(theta: Floats, directions: int) -> Floats:
    """q(d|s) ∝ exp(θ_s·u_d): (sources, 2) to (sources, directions)."""
    exponents = theta @ unit_vectors(directions).T
    return normalised(np.exp(exponents - exponents.max(axis=1, keepdims=True)), 1)


def _theta_step(theta: Floats, r: Floats, rate: float) -> Floats:
    """Section 3.4: the gradient is the difference between two mean directions."""
    count = r.shape[1]
    return theta + rate * (normalised(r, 1) - von_mises(theta, count)) @ unit_vectors(count)


def normalised(values: Floats, axis: int | tuple[int, ...]) -> Floats:
    total = values.sum(axis=axis, keepdims=True, dtype=np.float64)
    shares = np.divide(values, total + 1e-35, dtype=np.float32)
    return np.maximum(shares, _FLOOR, out=shares)


def _update_terms(
    W: Floats, H: Floats, q: Floats, item: tuple[slice, _DenseBlock | _SparseBlock]
) -> tuple[Floats, Floats, Floats, float]:
    """A block's part of R_s·H_sᵀ, of H_s ⊙ (W_sᵀ·R_s), of r(d,s) and of the fit."""
    frames, block = item
    H = np.ascontiguousarray(H[..., frames])
    R, r, fit = block.expect(W @ H, q)
    return R @ H.swapaxes(1, 2), H * (W.swapaxes(1, 2) @ R), r, fit


def fit_ntf(
    V: ArrayLike,
    rank: int,
    sources: int,
    *,
    labels: ArrayLike | None = None,
    directions: int | None = None,
    constrained: bool = True,
    rate: float = 2.0,
    iterations: int = 100,
    tolerance: float = 1e-5,
    templates: ArrayLike | None = None,
    activations: ArrayLike | None = None,
    concentrations: ArrayLike | None = None,
    seed: int = 0,
    callback: Callable[[int, float], None] | None = None,
) -> TensorFactors:
    """Factorise magnitudes into `sources` sources of `rank` components, each with a direction.

    Sparse form: V is (bins, frames), and `labels`, of the same shape, gives each bin's direction
    from 0 to `directions` − 1 (default 24). Dense form: V is (bins, frames, directions).
    `constrained` keeps each q(d|s) a von Mises distribution, moved by gradient steps of size
    `rate`; without it the loss never rises. `templates`, `activations` and `concentrations`, the
    (sources, 2) vectors θ_s, are starting values. `callback` gets each iteration's number and loss.
    """
    V = non_negative("V", V, (None,) * (3 if labels is None else 2))
    sources = Integer(1, limits.MAX_RANK).check("sources", sources)
    rank = Integer(1, limits.MAX_RANK // sources).check("rank", rank)
    iterations = Integer(0, limits.MAX_ITERATIONS).check("iterations", iterations)
    rate = Number(0, 1000).check("rate", rate)
    tolerance = Number(0, 1).check("tolerance", tolerance)
    count = directions if directions is not None else _DIRECTIONS
    if labels is None:
        count = V.shape[2]
    count = Integer(1, limits.MAX_DIRECTIONS).check("directions", count)
    if directions not in (None, count):
        raise InputError(f"V has {count} directions, not {directions}. Leave `directions` out.")
    blocks, entropy = _blocks(V, labels, count)

    random = np.random.default_rng(seed)
    W = normalised(_start("templates", templates, (sources, len(V), rank), random), 1)
    H = normalised(_start("activations", activations, (sources, rank, V.shape[1]), random), (1, 2))
    theta = starting_theta(concentrations, sources, random)
    q: Floats = von_mises(theta, count) / sources
    losses: list[float] = []
    while True:
        W_terms, new_H, r, fit = zip(
            *thread_map(partial(_update_terms, W, H, q), blocks), strict=True
        )
        losses.append(-entropy - sum(fit))
        if callback and len(losses) > 1:
            callback(len(losses) - 1, losses[-1])
        if len(losses) > iterations or has_settled(losses, tolerance):
            return TensorFactors(W, H, q, np.array(losses))
        W = normalised(W * sum(W_terms), 1)
        H = normalised(np.concatenate(new_H, axis=2), (1, 2))
        q = normalised(np.sum(r, axis=0), (0, 1))
        if constrained:
            theta = _theta_step(theta, q, rate)
            q = normalised(von_mises(theta, count) * q.sum(axis=1, keepdims=True), (0, 1))


def _blocks(
    V: Floats, labels: ArrayLike | None, directions: int
) -> tuple[list[tuple[slice, _DenseBlock | _SparseBlock]], float]:
    """V normalised and cut into cache-sized runs of frames, and its entropy."""
    if labels is not None:
        labels = np.asarray(labels)
        is_whole = labels.dtype.kind in "iu" and labels.shape == V.shape
        if not (is_whole and 0 <= labels.min() <= labels.max() < directions):
            raise InputError(
                f"labels must be whole numbers from 0 to {directions - 1}, of shape {V.shape}."
            )
    total = V.sum(dtype=np.float64) or 1.0
    step = max(8, _BLOCK_VALUES // V[:, 0].size)
    blocks: list[tuple[slice, _DenseBlock | _SparseBlock]] = []
    entropy = 0.0
    for first in range(0, V.shape[1], step):
        frames = slice(first, first + step)
        p = (V[:, frames] / total).astype(np.float32, order="C")
        p[p < 1e-20] = 0
        entropy -= float(np.vdot(p, np.log(np.maximum(p, 1e-30))))
        block = _DenseBlock(p) if labels is None else _SparseBlock(p, labels[:, frames])
        blocks.append((frames, block))
    return blocks, entropy


def _start(
    name: str, given: ArrayLike | None, shape: tuple[int, ...], random: np.random.Generator
) -> Floats:
    return 0.5 + random.random(shape) if given is None else non_negative(name, given, shape)


def starting_theta(given: ArrayLike | None, sources: int, random: np.random.Generator) -> Floats:
    """As given, or broad bumps evenly round the circle, turned at random."""
    if given is None:
        angles = 2 * np.pi * (np.arange(sources) / sources + random.random())
        return 0.5 * np.column_stack([np.cos(angles), np.sin(angles)])
    theta = np.asarray(given, float)
    if theta.shape != (sources, 2) or not np.isfinite(theta).all():
        raise InputError(f"concentrations must be finite and of shape ({sources}, 2).")
    return theta
