"""Fitting the note picker to the examples."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn.utils import parametrize

from nmfsep.commands.transcribe import note_picker as picker
from nmfsep.commands.transcribe.keys import KEYS
from training.loop import CHECKPOINTS, Schedule, fit
from training.muon import Muon
from training.precision import run_mixed_precision
from training.transcription.examples import FEATURE_UNIT, FRAMES, Example
from training.transcription.network import WIDTH, NotePicker
from training.transcription.targets import losses, targets

_BATCH, _FRAMES, _EDGE = 4, 104, 5  # crops, their length, and the frames at each end not scored
_REGISTERS = 8
_COLUMNS = picker.columns_by_key()


class WhitenedKernel(nn.Module):
    """Learns the first kernel as if its inputs were uncorrelated, which is much faster.

    Neighbouring frames and bands are nearly equal; what matters is how they differ.
    """

    def __init__(self, patches: Tensor) -> None:
        """`patches` is a sample of what the kernel sees, (patches, inputs·taps)."""
        super().__init__()
        powers, directions = torch.linalg.eigh(patches.double().T @ patches.double() / len(patches))
        self.whitening = nn.Buffer((directions * (powers + 0.05) ** -0.5 @ directions.T).float())

    def forward(self, kernel: Tensor) -> Tensor:
        with torch.autocast("cpu", enabled=False):
            return (kernel.flatten(1) @ self.whitening).view(kernel.shape)

    def right_inverse(self, kernel: Tensor) -> Tensor:
        return (kernel.flatten(1) @ self.whitening.inverse()).view(kernel.shape)


class SmoothKeyBias(nn.Module):
    """Replaces a free bias for each key by one for each family and a few across the keyboard."""

    def __init__(self) -> None:
        super().__init__()
        self.by_family = nn.Parameter(torch.zeros(len(picker.FAMILIES), 1, WIDTH))
        self.by_register = nn.Parameter(torch.zeros(_REGISTERS, WIDTH))

    def forward(self, start: Tensor) -> Tensor:
        position = torch.linspace(0, _REGISTERS - 1, len(KEYS))[:, None]
        interpolation = (1 - (position - torch.arange(_REGISTERS)).abs()).relu()
        return start.detach() + (self.by_family + interpolation @ self.by_register).flatten(1)


def train(
    network: NotePicker,
    examples: Sequence[Example],
    steps: int,
    rate: float,
    seed: int = 0,
    folder: Path = CHECKPOINTS,
) -> None:
    """In place, from the weights that it has."""
    whitened = WhitenedKernel(_patches(np.random.default_rng(seed), examples))
    parametrize.register_parametrization(network.input, "weight", whitened)
    parametrize.register_parametrization(network, "key_bias", SmoothKeyBias())
    hidden = list(network.input.parameters())
    hidden += [m.weight for m in network.blocks.modules() if isinstance(m, nn.Conv2d | nn.Linear)]
    others = [p for p in network.parameters() if not any(p is weight for weight in hidden)]
    optimisers = [
        Muon(hidden, lr=rate, momentum=0.95, weight_decay=0.01),
        torch.optim.AdamW(others, lr=rate / 4, betas=(0.9, 0.98), weight_decay=0.01),
    ]

    def batch_loss(rng: Generator) -> Tensor:
        features, families, wanted = _batch(rng, examples)
        outputs = run_mixed_precision(network, features, families)
        return losses(outputs[:, _EDGE:-_EDGE], *wanted[:, :, _EDGE:-_EDGE])

    schedule = Schedule(steps, decay_share=0.8)
    fit(
        "note_picker",
        network,
        batch_loss,
        optimisers,
        schedule,
        max_gradient_norm=1,
        seed=seed,
        folder=folder,
    )
    parametrize.remove_parametrizations(network.input, "weight")
    parametrize.remove_parametrizations(network, "key_bias")


def _batch(rng: Generator, examples: Sequence[Example]) -> tuple[Tensor, Tensor, Tensor]:
    chosen = [examples[index] for index in rng.integers(len(examples), size=_BATCH)]
    last = FRAMES - _FRAMES
    firsts = np.clip(rng.integers(-10, last + 10, _BATCH), 0, last)
    crops = list(zip(chosen, firsts, strict=True))
    features = np.stack([example.features[t : t + _FRAMES] for example, t in crops])
    inputs = torch.from_numpy(features.take(_COLUMNS, axis=2)).float().mul_(FEATURE_UNIT)
    families = torch.tensor([picker.FAMILIES.index(example.family) for example in chosen])
    wanted = np.stack([targets(example, t, _FRAMES) for example, t in crops], axis=1)
    return inputs, families, torch.from_numpy(wanted)


def _patches(rng: Generator, examples: Sequence[Example]) -> Tensor:
    """Three frames in a row of each key's features, from many crops: (patches, inputs·3)."""
    middle = slice(_FRAMES // 2, _FRAMES // 2 + 3)
    features = torch.cat([_batch(rng, examples)[0][:, middle].clone() for _ in range(100)])
    return features.permute(0, 2, 3, 1).flatten(2).flatten(0, 1)
