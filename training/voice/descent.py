"""Fitting the segmenter to the examples."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional

from nmfsep.commands.transcribe.spectra import COMPRESSION, LEAD, STEP
from nmfsep.commands.transcribe.voice.contour import Contour
from nmfsep.commands.transcribe.voice.segmentation import frame_features
from nmfsep.typing import Floats
from training.loop import CHECKPOINTS, Schedule, fit
from training.muon import Muon
from training.voice.examples import Example
from training.voice.network import Segmenter

_BATCH, _FRAMES = 12, 160  # crops, and their length
_VERSIONS = 6  # of each example, through different equalisers
_EQUALISER = 5.0  # dB, a standard deviation
_ONSET_REACH = 3.2  # frames; a vowel has no sharp start
_LOSS_WEIGHTS = (4.0, 1.0)  # of the onsets and the sounding frames


def train(
    examples: Sequence[Example], steps: int, seed: int = 0, folder: Path = CHECKPOINTS
) -> Segmenter:
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    features = [
        [frame_features(_equalised(rng, e.contour)) for _ in range(_VERSIONS)] for e in examples
    ]
    wanted = [_targets(example) for example in examples]
    network = Segmenter()
    hidden = [p for p in network.blocks.parameters() if p.ndim > 1]
    others = [p for p in network.parameters() if not any(p is weight for weight in hidden)]
    optimisers = [Muon(hidden, lr=0.012, weight_decay=0.1), torch.optim.AdamW(others, lr=0.004)]

    def batch_loss(rng: Generator) -> Tensor:
        inputs, outputs = [], []
        for index in rng.integers(len(examples), size=_BATCH):
            last = len(wanted[index]) - _FRAMES
            first = np.clip(rng.integers(-30, last + 30), 0, last)
            inputs.append(features[index][rng.integers(_VERSIONS)][first : first + _FRAMES])
            outputs.append(wanted[index][first : first + _FRAMES])
        entropies = functional.binary_cross_entropy_with_logits(
            network(torch.tensor(np.stack(inputs))),
            torch.tensor(np.stack(outputs)),
            reduction="none",
        )
        return entropies.mean(dim=(0, 1)) * torch.tensor(_LOSS_WEIGHTS)

    fit(
        "segmenter",
        network,
        batch_loss,
        optimisers,
        Schedule(steps),
        max_gradient_norm=1,
        seed=seed,
        folder=folder,
    )
    return network


def _equalised(rng: Generator, contour: Contour) -> Contour:
    """Other voices and microphones, at no cost in rendering."""
    decibels = rng.normal(0, _EQUALISER, contour.timbre.shape[1])
    return contour._replace(
        timbre=contour.timbre * 10 ** (COMPRESSION * decibels / 20),
        voiced=contour.voiced * rng.uniform(0.7, 1.15),
    )


def _targets(example: Example) -> Floats:
    """(frames, 2): onset and sounding."""
    time = np.arange(len(example.contour.pitch)) - LEAD
    wanted = np.zeros((len(time), 2), np.float32)
    for note in example.notes:
        starting = (_ONSET_REACH - np.abs(time - note.onset / STEP)) / (_ONSET_REACH - 0.5)
        sounding = (time > note.onset / STEP - 0.5) & (time < note.offset / STEP)
        wanted = np.maximum(wanted, np.column_stack([starting, sounding]))
    return np.minimum(wanted, 1).astype(np.float32)
