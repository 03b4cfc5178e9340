"""Fitting the corrector to the examples."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from nmfsep.commands.drums.corrector_features import FEATURES, FULL_BAND_FEATURES
from nmfsep.commands.drums.filterbank import LOW_BANDS
from training.drums.examples import PAIRS, Example
from training.drums.network import Corrector
from training.loop import CHECKPOINTS, Schedule, fit
from training.muon import Muon
from training.precision import run_mixed_precision

_BATCH, _FRAMES = 4, 256  # crops, and their length
_WHOLE_SHARE = 0.75  # of the loss; the rest is scored band by band, so that cymbals count
_WHOLE_FLOOR, _BAND_FLOOR = 0.004, 0.01  # of the mixture's energy: smaller errors gain little
_EMPTY_BAND_FLOOR = 1e-5  # of all bands' energy
_LARGEST_LOGIT = 5  # a mask driven further into saturation has no gradient left when it is wrong
_SATURATION_WEIGHT = 0.05


def train(
    examples: Sequence[Example],
    steps: int,
    seed: int = 0,
    folder: Path = CHECKPOINTS,
    start: Corrector | None = None,
) -> Corrector:
    """From random weights, or on from those of `start`."""
    torch.manual_seed(seed)
    network = start or Corrector()
    hidden, others = [], []
    for name, parameter in network.named_parameters():
        if name.endswith("weight") and name not in ("input.weight", "output.1.weight"):
            hidden.append(parameter)
        else:
            others.append(parameter)
    optimisers = [Muon(hidden, lr=0.012), torch.optim.Adam(others, lr=0.004, betas=(0.9, 0.98))]

    def batch_loss(rng: Generator) -> Tensor:
        crops = [_crop(rng, examples[index]) for index in rng.integers(len(examples), size=_BATCH)]
        batch = Example(*map(np.stack, zip(*crops, strict=True)))
        return _loss(run_mixed_precision(network, _features(batch)), batch)

    fit(
        "corrector",
        network,
        batch_loss,
        optimisers,
        Schedule(steps),
        max_gradient_norm=5,
        seed=seed,
        folder=folder,
    )
    return network


def _crop(rng: Generator, example: Example) -> Example:
    """Crops at either end are drawn more often, or a recording's first frames would be rare."""
    spare = len(example.power) - _FRAMES
    first = np.clip(rng.integers(-_FRAMES // 4, spare + _FRAMES // 4), 0, spare)
    return Example(*(array[first : first + _FRAMES] for array in example))


def _features(batch: Example) -> Tensor:
    features = torch.zeros(*batch.power.shape, FEATURES)
    features[..., :FULL_BAND_FEATURES] = torch.from_numpy(batch.full_band_features)
    features[:, :, :LOW_BANDS, FULL_BAND_FEATURES:] = torch.from_numpy(batch.low_band_features)
    return features


def _loss(outputs: Tensor, batch: Example) -> Tensor:
    """The error in decibels."""
    error, energy = _error_energy(outputs, batch), torch.from_numpy(batch.power).sum(1)
    total = energy.sum(1, keepdim=True)
    whole = torch.log10(error.sum(1, keepdim=True) + _WHOLE_FLOOR * total).mean()
    by_band = torch.log10(error + _BAND_FLOOR * energy + _EMPTY_BAND_FLOOR * total).mean()
    saturation = (outputs[..., :2].abs() - _LARGEST_LOGIT).relu().square().mean()
    decibels = 10 * (_WHOLE_SHARE * whole + (1 - _WHOLE_SHARE) * by_band)
    return decibels + _SATURATION_WEIGHT * saturation


def _error_energy(outputs: Tensor, batch: Example) -> Tensor:
    """The energy of the estimated less the true drums, (batch, bands), from inner products."""
    mask = outputs[..., 0].sigmoid()
    with_mixture, with_itself = torch.from_numpy(batch.products).float().unbind(-1)
    high = (mask * (mask - 2 * with_mixture) + with_itself)[..., LOW_BANDS:]

    # In the low bands the error is a weighted sum of six signals: its energy is a quadratic form.
    gate, *estimates = outputs[:, :, :LOW_BANDS, 1:].movedim(-1, 0).contiguous()
    weights = [mask[..., :LOW_BANDS], *(gate.sigmoid() * torch.stack(estimates)), -1]
    products = torch.from_numpy(batch.low_products).movedim(-1, 0).contiguous().float()
    rows = [0] * len(weights)
    for product, i, j in zip(products, *PAIRS, strict=True):
        rows[i] = rows[i] + product * (1 if i == j else 2) * weights[j]
    low = sum(weight * row for weight, row in zip(weights, rows, strict=True))
    return (torch.cat([low, high], -1) * torch.from_numpy(batch.power)).sum(1).clamp(min=0)
