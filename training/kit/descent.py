"""Fitting the hit picker to the examples."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn

from nmfsep.commands.kit.hit_picker import distance_classes
from nmfsep.commands.kit.pieces import PIECES
from nmfsep.typing import Floats
from training.kit.examples import Example
from training.kit.network import HitPicker
from training.loop import CHECKPOINTS, Schedule, fit
from training.muon import Muon
from training.precision import run_mixed_precision

_BATCH = 12  # recordings
_LENGTH_SPREAD = 0.15  # within a batch: more mixes the recordings better, less saves padding


def train(
    examples: Sequence[Example],
    steps: int,
    seed: int = 0,
    folder: Path = CHECKPOINTS,
    start: HitPicker | None = None,
) -> HitPicker:
    """From random weights, or on from those of `start`."""
    torch.manual_seed(seed)
    network = start or HitPicker()
    hidden = {
        name: weight
        for name, weight in network.named_parameters()
        if weight.ndim > 1 and min(weight.shape[:2]) > len(PIECES)
    }
    others = [weight for name, weight in network.named_parameters() if name not in hidden]
    optimisers = [Muon(hidden.values(), lr=0.008), torch.optim.Adam(others, lr=0.001)]
    schedule = Schedule(steps, warmup_steps=max(steps // 10, 1), decay_share=0.9)
    lengths = np.array([len(truth) for _, truth in examples])

    def batch_loss(rng: Generator) -> Tensor:
        by_length = np.argsort(lengths * (1 + _LENGTH_SPREAD * rng.uniform(-1, 1, len(lengths))))
        first = _BATCH * rng.integers(len(examples) // _BATCH)
        chosen = [examples[index] for index in by_length[::-1][first : first + _BATCH]]
        spectra, features, distances, padding, truth = _batch(rng, chosen)
        logits = run_mixed_precision(network, spectra, features, distances, padding)[~padding]
        loss = nn.functional.binary_cross_entropy_with_logits(logits, truth, reduction="sum")
        return loss / (_BATCH * lengths.mean())

    fit(
        "hit_picker",
        network,
        batch_loss,
        optimisers,
        schedule,
        max_gradient_norm=2,
        seed=seed,
        folder=folder,
    )
    return network


def _batch(rng: Generator, examples: Sequence[Example]) -> tuple[Tensor, ...]:
    """The picker's four inputs, and the truth for all real moments in a row."""
    recordings = [candidates for candidates, _ in examples]
    positions = _padded([candidates.positions for candidates in recordings])
    return (
        _padded([_varied(rng, candidates.spectra) for candidates in recordings]),
        _padded([candidates.features for candidates in recordings]),
        torch.from_numpy(np.stack([distance_classes(row) for row in positions.numpy()])).long(),
        ~_padded([np.ones(len(truth), bool) for _, truth in examples]),
        torch.from_numpy(np.concatenate([truth for _, truth in examples])).float(),
    )


def _padded(arrays: Sequence[np.ndarray]) -> Tensor:
    return nn.utils.rnn.pad_sequence([torch.from_numpy(x) for x in arrays], batch_first=True)


def _varied(rng: Generator, spectra: Floats) -> Floats:
    """The same recording a band higher or lower, and through another equaliser."""
    bands = np.arange(spectra.shape[1])
    shift = np.interp(bands, np.linspace(0, bands[-1], 3), rng.normal(0, [0.3, 1, 1]))
    varied = spectra[:, np.clip(np.rint(bands + shift), 0, bands[-1]).astype(int)].astype(
        np.float32
    )
    tone = np.interp(bands, np.linspace(0, bands[-1], 8), rng.normal(0, 0.12, 8))
    varied[:, :, -1] += tone + rng.normal(0, 0.1)
    return varied
