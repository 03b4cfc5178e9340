"""Running the network that corrects the factorisation's mask. training/drums defines it."""

import numpy as np

from nmfsep.networks.shipped import load_arrays, run_network
from nmfsep.typing import Floats

_STRIDE = 4  # the network takes frames in multiples of this


def correct(features: Floats) -> tuple[Floats, Floats]:
    """The mask (frames, bands), and the weight of each low estimate (4, frames, bands)."""
    frames = len(features)
    # Each feature stays one plane in memory: interleaving them costs more than it saves.
    planes = np.pad(features.transpose(2, 0, 1), ((0, 0), (0, -frames % _STRIDE), (0, 0)), "edge")
    outputs = run_network(load_arrays("corrector"), features=planes.transpose(1, 2, 0))
    outputs = np.ascontiguousarray(outputs[:frames].transpose(2, 0, 1))
    mask, gate = 0.5 + 0.5 * np.tanh(outputs[:2] / 2)  # the logistic function, without overflow
    return mask, gate * outputs[2:]
