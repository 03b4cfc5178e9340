"""Templates learned from a spectrogram: started at its attacks, and also at random."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nmfsep.commands.nmfd.attacks import MOST, Attacks
from nmfsep.commands.nmfd.options import NmfdOptions
from nmfsep.core.nmf import Factors, fit_nmfd
from nmfsep.limits import check_memory
from nmfsep.options.common import LOSS_FLOORS
from nmfsep.progress import SILENT, Progress
from nmfsep.typing import Floats

LEAD = 2  # frames of a template that come before its attack

_SHORTEST, _LONGEST = 0.25, 2.0  # seconds, for a length that is not given
_MOST_LAGS = 200  # whatever the hop
_FADED = 0.05  # of an attack's amplitude
_CLEARLY_BETTER = 0.8  # the share of the loss that a random start must get under to win


def engine(options: NmfdOptions) -> Callable[..., Factors]:
    """`fit_nmfd` with the user's settings."""
    return partial(
        fit_nmfd,
        loss=options.loss,
        floor=LOSS_FLOORS[options.loss],
        sparsity=options.sparsity,
        iterations=options.iterations,
        tolerance=3e-4,
    )


def choose_lags(V: Floats, attacks: Attacks, step: float) -> int:
    """As long as most sounds last: until they fade, or until the next but one begins."""
    level = np.append(np.linalg.norm(V, axis=1), 0)
    ends = np.append(attacks.frames[2:], [len(V)] * 2)
    lengths = []
    for first, last in zip(attacks.frames, ends, strict=False):
        ahead = level[first : last + 1]
        faded = ahead < _FADED * np.maximum.accumulate(ahead)
        lengths.append(int(faded.argmax()) if faded.any() else len(ahead))
    usual = np.clip(1.1 * np.quantile(lengths, 0.75), _SHORTEST / step, _LONGEST / step)
    return min(LEAD + round(usual), _MOST_LAGS)


def learn(
    V: Floats,
    attacks: Attacks,
    rank: int,
    lags: int,
    options: NmfdOptions,
    progress: Progress = SILENT,
) -> Factors:
    """V is (frames, bands).

    The loss is a poor judge of separation, since it hardly notices a quiet sound that is lost.
    So the start from the attacks wins unless another fits clearly better.
    """
    check_memory(4 * rank * lags * (16 * V.shape[1] + 2 * len(V)))
    fit, restarts = engine(options), options.restarts
    best, least = None, np.inf
    for restart, stage in enumerate(progress.split(*[1] * restarts)):
        informed = restart == 0 and rank <= min(2 * MOST, len(attacks.frames))
        start = _from_attacks(V, attacks, rank, lags, options.seed) if informed else {}
        counter = stage.counter(options.iterations)
        factors = fit(V.T, rank, lags, seed=(options.seed, restart), callback=counter, **start)
        loss = factors.losses[-1] * (_CLEARLY_BETTER if informed and not options.sparsity else 1)
        if best is None or loss < least:
            best, least = factors, loss
    assert best is not None
    return best


def _from_attacks(
    V: Floats, attacks: Attacks, rank: int, lags: int, seed: int
) -> dict[str, Floats]:
    """Each sound is active at its attacks, and is its share of what follows them."""
    fit, lead = attacks.fit(rank, seed), min(LEAD, lags // 4)
    amplitudes = np.sqrt(fit.activations / fit.activations.max(axis=0)).T
    H = np.full((rank, len(V)), 1e-3, np.float32)
    for shift, weight in ((-1, 0.3), (1, 0.3), (0, 1)):
        H[:, np.clip(attacks.frames - lead + shift, 0, len(V) - 1)] += weight * amplitudes
    padded = np.pad(V, ((lead, lags), (0, 0)))
    weights = amplitudes**2
    W = np.stack([weights @ padded[attacks.frames + lag] for lag in range(lags)], axis=2)
    # Other sounds tend to follow at fixed distances, and must not become part of this one.
    fading = np.exp(-3 * np.maximum(np.arange(lags) - lead, 0) / lags)
    W = W * fading * attacks.spectra(fit)[..., None] + 1e-4 * W.mean()
    H *= V.sum() / (H.sum(axis=1) @ W.sum(axis=(1, 2)) + 1e-30)
    return {"templates": W.swapaxes(0, 1), "activations": H}
