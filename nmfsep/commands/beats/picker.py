"""The networks that say of each onset whether it is a beat. training/beats makes them."""

from typing import NamedTuple

import numpy as np

from nmfsep.commands.beats.onsets import Onsets, features_in_context
from nmfsep.networks.shipped import load_arrays, run_network
from nmfsep.typing import Floats

PERIODS = np.geomspace(0.25, 2.0, 25)  # seconds to a beat


class Likelihoods(NamedTuple):
    """For each onset. The first three are log odds."""

    beat: Floats
    downbeat: Floats  # that it starts a bar, if it is a beat
    pulse: Floats  # that the music around it has a pulse at all
    period: Floats  # (onsets, PERIODS): log probabilities

    @classmethod
    def from_outputs(cls, outputs: Floats) -> "Likelihoods":
        period = outputs[:, 3:] - np.logaddexp.reduce(outputs[:, 3:], axis=1, keepdims=True)
        return cls(outputs[:, 0], outputs[:, 1], outputs[:, 2], period)


def likelihoods(onsets: Onsets, network: str) -> Likelihoods:
    """`network` is "note_beats" or "audio_beats", as the onsets were made."""
    outputs = run_network(load_arrays(network), features=features_in_context(onsets)[None])
    return Likelihoods.from_outputs(outputs[0])
