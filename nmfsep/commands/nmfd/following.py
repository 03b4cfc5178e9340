"""Known templates followed through a recording of any length."""

import numpy as np

from nmfsep.commands.nmfd.learning import engine
from nmfsep.commands.nmfd.options import NmfdOptions
from nmfsep.core.nmf import reconstruct
from nmfsep.dsp.spans import spans
from nmfsep.limits import check_memory
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.typing import Floats

_SPAN = 2048  # frames
_STRANGERS = 2  # templates for what the given ones cannot explain
_PRIOR = 0.3


def follow(V: Floats, W: Floats, options: NmfdOptions, progress: Progress) -> Floats:
    """The activations (rank, frames) of templates (bands, rank, lags) in V (frames, bands)."""
    _, rank, lags = W.shape
    check_memory(4 * rank * (len(V) + lags * (16 * len(W) + 4 * min(len(V), _SPAN + 4 * lags))))
    H = np.zeros((rank, len(V)), np.float32)
    pieces = spans(len(V), max(_SPAN, 8 * lags), 8)
    fit = engine(options)

    def piece(frames: slice) -> Floats:
        first = max(frames.start - lags - 8, 0)
        part = V[first : frames.stop + lags + 8].T
        found = fit(part, rank, lags, templates=W, fixed=True).activations
        return found[:, frames.start - first : frames.stop - first]

    fitted = thread_map(piece, [span.frames for span in pieces])
    for found, span in zip(progress.track(fitted, len(pieces)), pieces, strict=True):
        H[:, span.frames] += found * span.weights(span.frames.start, span.frames.stop)
    return H


def complete(V: Floats, W: Floats, options: NmfdOptions) -> Floats:
    """The given templates, adapted if that is asked, and then more for the other sounds in V.

    Those are learned from what the given ones leave over, so that they cannot take their place.
    """
    _, rank, lags = W.shape
    fit = engine(options)
    given = fit(V.T, rank, lags, templates=W, fixed=True, iterations=25)
    left = np.maximum(V.T - 2 * reconstruct(W, given.activations), 0)
    short = min(lags, 12)
    strangers = fit(left, _STRANGERS, short, iterations=25, seed=options.seed).templates
    W = np.concatenate([W, np.pad(strangers, ((0, 0), (0, 0), (0, lags - short)))], axis=1)
    W /= W.sum(axis=(0, 2), keepdims=True) + np.float32(1e-30)
    if not options.adapt:
        return W
    H = fit(V.T, W.shape[1], lags, templates=W, fixed=True, iterations=15).activations
    return fit(V.T, W.shape[1], lags, templates=W, activations=H, prior=_PRIOR).templates
