"""The small network that says which pieces are struck at each moment. training/kit fits it.

Two convolutions along frequency describe a moment. Two layers of attention then compare it with
the other moments, which is how a hi-hat is found under a snare: by its pulse, and by its sound
where it is heard alone.
"""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.commands.kit.hit_features import Candidates
from nmfsep.typing import Floats, Ints

BLOCKS, HEADS = 2, 4
SPANS = (5, 3)  # bands under each convolution, which moves two at a time
FARTHEST = 16  # classes of distance in time, on each side


def chances(evidence: Candidates, weights: Mapping[str, Floats]) -> Floats:
    """(moments, pieces), from 0 to 1."""

    def linear(name: str, x: Floats) -> Floats:
        return x @ weights[f"{name}.weight"].T + weights[f"{name}.bias"]

    x = evidence.spectra
    for layer, span in enumerate(SPANS):
        patches = sliding_window_view(x, span, axis=1)[:, ::2]
        x = np.maximum(linear(f"convolve.{layer}", patches.reshape(*patches.shape[:2], -1)), 0)
    x = linear("describe", np.column_stack([x.reshape(len(x), -1), evidence.features]))
    apart = distance_classes(evidence.positions)
    for block in range(BLOCKS):
        x = x + linear(f"shrink.{block}", np.maximum(linear(f"grow.{block}", _normal(x)), 0))
        asked = linear(f"ask.{block}", _normal(x))
        x = x + linear(f"answer.{block}", _attend(asked, weights["nearness"][block][:, apart]))
    x = np.maximum(linear("weigh", _normal(x)), 0)
    return 0.5 + 0.5 * np.tanh(linear("decide", x) / 2)


def distance_classes(places: Floats) -> Ints:
    """(moments, moments): how far apart in time, by its sign and its logarithm."""
    apart = places - places[:, None]
    size = np.minimum(np.rint(3 * np.log1p(np.abs(apart) / 3)), FARTHEST)
    return (FARTHEST + np.sign(apart) * size).astype(np.int8)


def _normal(x: Floats) -> Floats:
    return (x - x.mean(axis=1, keepdims=True)) / np.sqrt(x.var(axis=1, keepdims=True) + 1e-5)


def _attend(asked: Floats, nearness: Floats) -> Floats:
    queries, keys, values = asked.reshape(len(asked), 3, HEADS, -1).transpose(1, 2, 0, 3)
    scores = queries @ keys.swapaxes(1, 2) / keys.shape[2] ** 0.5 + nearness
    shares = np.exp(np.maximum(scores - scores.max(axis=2, keepdims=True), -50))
    heard = shares @ values / shares.sum(axis=2, keepdims=True)
    return heard.swapaxes(0, 1).reshape(len(asked), -1)
