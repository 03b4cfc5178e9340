"""Each piece's built-in template: the mean spectrogram of its sounds."""

import numpy as np

from nmfsep.commands.kit.pieces import LAGS, LEAD, PIECES, kit_analyser
from nmfsep.source import ArraySource
from nmfsep.typing import Floats
from training import kits
from training.kit.studio import library

PIECE_OF = {  # from the names in training.kits to places in PIECES
    **{"kick": 0, "snare": 1, "stick": 1, "clap": 1, "hat_closed": 2, "hat_pedal": 2},
    **{"hat_open": 3, "tom": 4, "ride": 5, "crash": 6, "percussion": 7},
}


def mean_templates() -> Floats:
    """(bands, pieces, lags), each with a peak of 1."""
    found: list[list[Floats]] = [[] for _ in PIECES]
    for piece, (acoustic, electronic) in library(kits.TRAINING).items():
        if piece not in ("stick", "clap"):
            for sounds in acoustic + electronic[::3]:
                found[PIECE_OF[piece]].append(np.mean([_shape(s[-1]) for s in sounds], axis=0))
    templates = np.stack([np.mean(shapes, axis=0) ** 2 for shapes in found], axis=1).T
    return (templates / templates.max(axis=(0, 2), keepdims=True) + 1e-5).astype(np.float32)


def _shape(take: Floats) -> Floats:
    """(lags, bands) as square roots, so that no one sound's resonance stands out of the mean."""
    V = kit_analyser(kits.RATE).magnitudes(ArraySource(take, kits.RATE), range(-LEAD, LAGS - LEAD))
    return np.sqrt(V / V[:12].sum())
