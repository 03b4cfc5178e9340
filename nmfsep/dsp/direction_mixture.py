"""Which steering vectors explain a moment's bins: a mixture over all of them, fitted by EM.

One bin may fit many directions, since its phases wrap. The bins of a moment share their sources,
and so settle it among themselves. Each is a direct sound, under an angular Gaussian law with a
heavy tail, or else an outlier.
"""

from typing import NamedTuple

import numpy as np

from nmfsep.dsp.direct_sound import Observations
from nmfsep.typing import Floats

_TOLERANCE = 0.03  # the misfit of a clean bin; less resolves closer sources, but trusts echoes
_OUTLIER_ODDS = 2.0
_ITERATIONS = 4  # each takes a double step


class Mixture(NamedTuple):
    likelihoods: Floats  # (steps, bins, vectors)
    outliers: Floats  # (steps, bins): the outlier's likelihood, times its odds
    shares: Floats  # (steps, vectors); they add up to 1
    gradient: Floats  # (steps, vectors): by the shares. It peaks where they do, but is smooth
    evidence: Floats  # (steps,): the log-likelihood ratio against reverberation alone


def likelihoods(observations: Observations, table: Floats) -> Floats:
    """(steps, bins, vectors). `table` holds the vectors' outer products, (bins, channels², ...)."""
    background = observations.background_form
    values = (observations.misfit_forms + np.float32(_TOLERANCE) * background) @ table
    np.divide(background @ table, values, out=values)
    return np.square(values, out=values).swapaxes(0, 1)


def fit_mixture(observations: Observations, table: Floats) -> Mixture:
    L, weights = likelihoods(observations, table), observations.weights
    shares = np.full((len(L), L.shape[2]), 1 / L.shape[2], np.float32)
    explained = (L @ shares[..., None])[..., 0]
    # A bin that fits every direction, as low ones do, is no more likely under any one of them.
    chance = np.maximum(explained, mean_likelihood(round(np.sqrt(table.shape[1]))))
    outliers = _OUTLIER_ODDS * chance
    for _ in range(_ITERATIONS):
        gradient = ((weights / (explained + outliers))[:, None] @ L)[:, 0] + np.float32(1e-20)
        shares = shares * np.square(gradient / gradient.max(axis=1, keepdims=True)) + 1e-12
        shares /= shares.sum(axis=1, keepdims=True)
        explained = (L @ shares[..., None])[..., 0]
    evidence = (weights * np.log((explained + outliers) / (chance + outliers))).sum(axis=1)
    return Mixture(L, outliers, shares, gradient, np.maximum(evidence, 0))


def mean_likelihood(channels: int) -> float:
    """Of a random vector, whose misfit follows the law Beta(channels − 1, 1)."""
    misfits = np.linspace(0, 1, 200)
    return float(np.average((misfits + _TOLERANCE) ** -2, weights=misfits ** (channels - 2)))
