"""Where the drums lie in the image, band by band, and a multichannel Wiener filter from that."""

import numpy as np

from nmfsep.typing import Floats

_SURENESS = 3  # the power of the mask that picks the frames to learn positions from
_TRUST = 0.7  # the power of the odds
_BLUR = 1e-3


def steer(products: Floats, share: Floats) -> Floats:
    """What to add to a mask so that it also goes by position: (channels, channels, frames, bands).

    `products` has that shape too, and `share` is the drums' (frames, bands). Each band has axes
    along which drums and rest are both uncorrelated, and the mask's odds are raised along those
    on which the drums lie.
    """
    drums, rest = (_image(products, weights**_SURENESS) for weights in (share, 1 - share))
    root = np.linalg.cholesky(rest)
    inverse = np.linalg.inv(root)
    odds, axes = np.linalg.eigh(inverse @ drums @ inverse.mT)
    odds = (odds.T[:, None] ** _TRUST).astype(np.float32, order="C")
    change = share * odds / (share * odds + 1 - share) - share
    projections = np.einsum("bik,bkj->kijb", root @ axes, axes.mT @ inverse)
    return np.einsum("kijb,ktb->ijtb", projections.astype(np.float32, order="C"), change)


def _image(products: Floats, weights: Floats) -> Floats:
    """The weighted covariance of each band, (bands, channels, channels), with a trace near 1."""
    covariances = np.einsum("ijtb,tb->bij", products, weights).astype(float)
    covariances /= np.einsum("bii->b", covariances)[:, None, None] + 1e-300
    return covariances + _BLUR * np.eye(len(products))
