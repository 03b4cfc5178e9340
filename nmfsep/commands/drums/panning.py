"""Where the drums are panned in each band, and a multichannel Wiener filter from that."""

import numpy as np

from nmfsep.typing import Floats

_MASK_EXPONENT = 3  # higher learns each part's panning from fewer and purer frames
_ODDS_EXPONENT = 0.7  # how far panning may overrule the mask; 1 is the plain Wiener filter
_DIAGONAL_LOADING = 1e-3  # keeps the covariance of a part that is panned to one point invertible


def panning_filter(covariances: Floats, share: Floats) -> Floats:
    """What to add to a mask so that it also goes by panning: (channels, channels, frames, bands).

    `covariances` has that shape too, and `share` is the drums' (frames, bands). Each band has axes
    along which drums and rest are both uncorrelated. Along each, the mask's odds are multiplied by
    how much more of the drums than of the rest lies on it.
    """
    drums = _mean_covariance(covariances, share**_MASK_EXPONENT)
    rest = _mean_covariance(covariances, (1 - share) ** _MASK_EXPONENT)
    root = np.linalg.cholesky(rest)
    inverse = np.linalg.inv(root)
    odds, axes = np.linalg.eigh(inverse @ drums @ inverse.mT)
    odds = (odds.T[:, None] ** _ODDS_EXPONENT).astype(np.float32, order="C")
    change = share * odds / (share * odds + 1 - share) - share
    projections = np.einsum("bik,bkj->kijb", root @ axes, axes.mT @ inverse)
    return np.einsum("kijb,ktb->ijtb", projections.astype(np.float32, order="C"), change)


def power_beside_drums(covariances: Floats, share: Floats) -> Floats:
    """(frames, bands): the mean power that is left once the drums' main direction is cancelled.

    Kick and snare stand in one place, usually the centre, while guitars and keys are spread out.
    """
    weights = (share**_MASK_EXPONENT).ravel()
    channels = len(covariances)
    drums = covariances.reshape(channels, channels, -1) @ weights
    direction = np.linalg.eigh(drums).eigenvectors[:, -1]
    cancelling = np.eye(channels, dtype=np.float32) - np.outer(direction, direction)
    return np.maximum(np.tensordot(cancelling, covariances) / channels, 0)


def _mean_covariance(covariances: Floats, weights: Floats) -> Floats:
    """Weighted over the frames: (bands, channels, channels), with a trace near 1."""
    mean = np.einsum("ijtb,tb->bij", covariances, weights).astype(float)
    mean /= np.einsum("bii->b", mean)[:, None, None] + 1e-300
    return mean + _DIAGONAL_LOADING * np.eye(len(covariances))
