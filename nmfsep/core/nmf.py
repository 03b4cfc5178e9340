"""Non-negative matrix factorisation, plain and convolutive."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from nmfsep import limits
from nmfsep.core import descent
from nmfsep.core.checks import non_negative
from nmfsep.core.divergences import DIVERGENCES
from nmfsep.core.objective import Objective, Point, norms
from nmfsep.core.sweep import Data, shifted
from nmfsep.errors import OptionError
from nmfsep.options.kinds import Number
from nmfsep.parallel import single_threaded_blas
from nmfsep.typing import Bools, Floats

_FLOOR = 1e-9


@dataclass(frozen=True, eq=False)
class Factors:
    templates: Floats  # (bins, rank), or (bins, rank, frames) from `fit_nmfd`
    activations: Floats  # (rank, frames of V), in V's units
    losses: Floats  # at the start, then after each iteration; penalties included


def fit_nmf(
    V: ArrayLike,
    rank: int,
    *,
    loss: str = "kl",
    sparsity: float = 0.0,
    energy_penalty: float = 0.0,
    iterations: int = 200,
    tolerance: float = 1e-4,
    templates: ArrayLike | None = None,
    activations: ArrayLike | None = None,
    fixed: ArrayLike = False,
    prior: ArrayLike = 0.0,
    floor: float = _FLOOR,
    accelerate: bool = True,
    seed: int | Sequence[int] = 0,
    callback: Callable[[int, float], object] | None = None,
) -> Factors:
    """Fit V ≈ templates @ activations: `fit_nmfd` with templates of one frame, (bins, rank)."""
    factors = fit_nmfd(
        V,
        rank,
        1,
        loss=loss,
        sparsity=sparsity,
        energy_penalty=energy_penalty,
        iterations=iterations,
        tolerance=tolerance,
        templates=None if templates is None else np.asarray(templates)[..., None],
        activations=activations,
        fixed=fixed,
        prior=prior,
        floor=floor,
        accelerate=accelerate,
        seed=seed,
        callback=callback,
    )
    return replace(factors, templates=factors.templates[..., 0])


def fit_nmfd(
    V: ArrayLike,
    rank: int,
    frames: int,
    *,
    loss: str = "kl",
    sparsity: float = 0.0,
    energy_penalty: float = 0.0,
    iterations: int = 200,
    tolerance: float = 1e-4,
    templates: ArrayLike | None = None,
    activations: ArrayLike | None = None,
    fixed: ArrayLike = False,
    prior: ArrayLike = 0.0,
    floor: float = _FLOOR,
    accelerate: bool = True,
    seed: int | Sequence[int] = 0,
    callback: Callable[[int, float], object] | None = None,
) -> Factors:
    """Fit V[:, n] ≈ Σ_t templates[:, :, t] @ activations[:, n − t], in float32.

    V: (bins, N), non-negative. Its scale changes only that of the activations and the losses.
    loss: "kl", "euclidean" or "is".
    sparsity, energy_penalty: weights of Σ H and ½ Σ H², for unit-norm templates and V at a mean
        of 1. With either, the templates that are not fixed come back with unit norm.
    tolerance: stop once the loss falls by less than this share per iteration; 0 never does.
    templates, activations: starting values, (bins, rank, frames) and (rank, N). Zeros stay zero.
    fixed: the templates to leave as given: one truth value for all, or one each.
    prior: holds templates near their start, as if each were also heard alone this many times at
        V's mean level: one number for all, or one each.
    floor: added to V and to the model, as a share of V's mean. Detail under it is not fitted.
    accelerate: add momentum to the papers' updates. With or without, the loss never rises.
    callback: called with the number and the loss of each iteration, from 1.
    """
    V = non_negative("V", V, (None, None))
    if loss not in DIVERGENCES:
        raise OptionError(f"loss must be one of {', '.join(DIVERGENCES)}, not {loss!r}.")
    if not (1 <= rank <= limits.MAX_RANK and frames >= 1 and iterations >= 0):
        raise OptionError(
            f"rank must be from 1 to {limits.MAX_RANK}, frames 1 or more, iterations 0 or more."
        )
    non_negative("sparsity, energy_penalty and tolerance", [sparsity, energy_penalty, tolerance])
    is_fixed: Bools = np.broadcast_to(np.asarray(fixed, bool), rank)
    priors = np.broadcast_to(non_negative("prior", prior), rank)
    if templates is None and (is_fixed.any() or priors.any()):
        raise OptionError("fixed and prior need templates to start from.")

    with single_threaded_blas():
        data = Data(V, DIVERGENCES[loss], Number(1e-9, 1e9).check("floor", floor))
        start, peaks = _start(data, rank, frames, templates, activations, seed)
        objective = Objective(
            data, start, is_fixed, sparsity, energy_penalty, priors, joint=accelerate
        )
        iterates = (descent.accelerated if accelerate else descent.plain)(objective, start)
        losses: list[float] = []
        for point, cost in islice(iterates, iterations + 1):  # noqa: B007  (the last is kept)
            losses.append(cost * data.scale**data.divergence.beta)
            if callback and len(losses) > 1:
                callback(len(losses) - 1, losses[-1])
            if descent.has_settled(losses, tolerance):
                break

    is_normalised = ~is_fixed & bool(sparsity or energy_penalty)
    return Factors(*_finish(data, point, peaks, is_normalised), losses=np.array(losses))


def plain_updates(
    V: Floats,
    templates: Floats,
    activations: Floats | None,
    iterations: int,
    *,
    loss: str,
    sparsity: float,
    prior: float | None,
) -> tuple[Floats, Floats]:
    """The factors of `fit_nmf` without momentum, in a sixth less time: no loss is computed.

    With no `prior`, the templates are fixed.
    """
    rank = templates.shape[1]
    is_fixed, priors = np.full(rank, prior is None), np.full(rank, prior or 0, np.float32)
    with single_threaded_blas():
        data = Data(V, DIVERGENCES[loss], _FLOOR)
        point, peaks = _start(data, rank, 1, templates[..., None], activations, seed=0)
        objective = Objective(data, point, is_fixed, sparsity, 0, priors, joint=False)
        for _ in range(iterations):
            point = objective.step_without_cost(point)
    W, H = _finish(data, point, peaks, ~is_fixed & bool(sparsity))
    return W[..., 0], H


def reconstruct(
    templates: Floats, activations: Floats, first: int = 0, last: int | None = None
) -> Floats:
    """Columns first to last − 1 of the model, (bins, frames), for plain or convolutive factors."""
    W = np.atleast_3d(templates).transpose(2, 1, 0)
    copies = shifted(activations.T, len(W), first, activations.shape[1] if last is None else last)
    return (copies.reshape(len(copies), -1) @ W.reshape(-1, W.shape[2])).T


def _start(
    data: Data,
    rank: int,
    lags: int,
    templates: ArrayLike | None,
    activations: ArrayLike | None,
    seed: int | Sequence[int],
) -> tuple[Point, Floats]:
    """The first point, with templates of peak 1, and the peaks (rank,) that they had.

    What is not given is drawn at random and brought to the data's level, except that given
    templates start equally active.
    """
    frames, bins = data.frames, data.bins
    W: Floats
    H: Floats
    if templates is None:
        generator = np.random.default_rng(seed)
        W = generator.uniform(0.05, 1, (lags, rank, bins))
    else:
        W = non_negative("templates", templates, (bins, rank, lags)).transpose(2, 1, 0)
    if activations is not None:
        H = non_negative("activations", activations, (rank, frames)).T / np.float64(data.scale)
    elif templates is None:
        H = generator.uniform(0.05, 1, (frames, rank))
    else:
        H = np.ones((frames, rank))
    level = float(H.mean(axis=0) @ W.sum(axis=(0, 2), dtype=np.float64)) / bins or 1.0
    if activations is None:
        H /= level
    elif templates is None:
        W /= level
    peaks = W.max(axis=(0, 2)).astype(np.float64)
    peaks[peaks == 0] = 1
    scaled = (W / peaks[:, None], H * peaks)
    return Point(*(np.ascontiguousarray(factor, np.float32) for factor in scaled)), peaks


def _finish(data: Data, point: Point, peaks: Floats, is_normalised: Bools) -> tuple[Floats, Floats]:
    """Undo the scaling of `_start`, or else bring a template to unit norm."""
    gains = np.where(is_normalised, 1 / np.maximum(norms(point.W), 1e-30), peaks)
    return (
        (point.W * gains[:, None]).astype(np.float32).transpose(2, 1, 0),
        (point.H * (data.scale / gains)).astype(np.float32).T,
    )
