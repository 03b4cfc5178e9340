"""Running the network that says which pieces are struck when. training/kit defines it."""

import numpy as np

from nmfsep.commands.kit.hit_features import Candidates
from nmfsep.networks.shipped import load_arrays, run_network
from nmfsep.typing import Floats, Ints

FARTHEST = 16  # classes of distance in time, on each side


def hit_probabilities(candidates: Candidates) -> Floats:
    """(candidates, pieces), from 0 to 1."""
    positions, spectra, features = candidates
    network, distances = load_arrays("hit_picker"), distance_classes(positions)
    logits = run_network(network, spectra=spectra, features=features, distances=distances)
    return 0.5 + 0.5 * np.tanh(logits / 2)  # the logistic function, without overflow


def distance_classes(positions: Floats) -> Ints:
    """(candidates, candidates): how far apart in time, by its sign and its logarithm."""
    distance = positions - positions[:, None]
    size = np.minimum(np.rint(3 * np.log1p(np.abs(distance) / 3)), FARTHEST)
    return (FARTHEST + np.sign(distance) * size).astype(np.int8)
