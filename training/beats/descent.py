"""Fitting a beat picker."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from nmfsep.commands.beats.onsets import features_in_context
from nmfsep.commands.beats.picker import PERIODS
from nmfsep.typing import Floats
from training.beats.examples import Example
from training.beats.network import BeatPicker
from training.loop import Schedule, fit
from training.muon import Muon

_BATCH, _ONSETS = 16, 128
_ON_BEAT = 0.05  # seconds
_PERIOD_BLUR = 0.07  # of the target, in log period
_INPUT_NOISE = 0.25  # real recordings differ from rendered ones in their details


def _targets(example: Example) -> Floats:
    """(onsets, 4): whether it is a beat, a downbeat, in music with a pulse; and the log period."""
    times, beats = example.onsets.times, example.beats
    targets = np.zeros((len(times), 4), np.float32)
    if len(beats):
        nearest = abs(times - beats[:, None]).argmin(axis=1)
        sounded = abs(times[nearest] - beats) < _ON_BEAT
        targets[nearest[sounded], 0] = 1
        targets[nearest[sounded & (example.numbers == 1)], 1] = 1
        targets[:, 2] = 1
        targets[:, 3] = np.interp(times, beats, np.log(np.gradient(beats)))
    return targets


def _losses(outputs: Tensor, targets: Tensor) -> Tensor:
    beat, _, pulse, period = targets.unbind(-1)
    errors = binary_cross_entropy_with_logits(outputs[..., :3], targets[..., :3], reduction="none")
    distances = (period[..., None] - torch.from_numpy(np.log(PERIODS)).float()) / _PERIOD_BLUR
    wanted = (-0.5 * distances**2).clamp(min=-30).softmax(-1)
    period_error = -(wanted * outputs[..., 3:].log_softmax(-1)).sum(-1)
    terms = [errors[..., 0] * pulse, errors[..., 1] * beat, 0.5 * errors[..., 2]]
    return torch.stack([term.mean() for term in (*terms, 0.15 * period_error * pulse)])


def train(name: str, examples: Sequence[Example], steps: int) -> BeatPicker:
    """Examples are joined end to end, which also teaches sudden changes of tempo."""
    features = np.concatenate([features_in_context(e.onsets).astype(np.float16) for e in examples])
    targets = np.concatenate([_targets(example) for example in examples])
    torch.manual_seed(0)
    noise = _INPUT_NOISE * torch.randn(8 * _BATCH, 1, _ONSETS, features.shape[1])
    network = BeatPicker(features.shape[1])

    def batch_loss(rng: Generator) -> Tensor:
        rows = rng.integers(len(features) - _ONSETS, size=(_BATCH, 1, 1)) + np.arange(_ONSETS)
        inputs = torch.from_numpy(features[rows]) + noise[rng.integers(len(noise), size=_BATCH)]
        return _losses(network(inputs), torch.from_numpy(targets[rows]))

    hidden = [p for p in (*network.input.parameters(), *network.blocks.parameters()) if p.ndim > 1]
    others = [p for p in network.parameters() if all(p is not weight for weight in hidden)]
    optimisers = [Muon(hidden, lr=0.02), torch.optim.AdamW(others, lr=4e-3)]
    fit(name, network, batch_loss, optimisers, Schedule(steps), max_gradient_norm=1.0)
    return network
