"""Fitting the picker to the examples."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import functional
from tqdm import trange

from nmfsep.commands.transcribe import note_picker as picker
from training.transcription.examples import EVIDENCE_UNIT, Example, targets
from training.transcription.network import Picker

_BATCH, _FRAMES, _EDGE = 6, 80, 6  # stretches, their length, and the frames at each end not scored
_RATE = 0.006
_COLUMNS = picker.columns_by_key()


def train(examples: Sequence[Example], steps: int, seed: int) -> dict[str, np.ndarray]:
    """Muon for the matrices, which gets much further than Adam in a few thousand steps."""
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(seed)
    network = Picker(_whitening(rng, examples))
    names = ("entry", "along", "send", "receive", "merge")
    matrices = [p for name, p in network.named_parameters() if name.endswith(names)]
    others = [p for name, p in network.named_parameters() if not name.endswith(names)]
    optimisers = [
        torch.optim.Muon(matrices, _RATE, 0.02, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(others, _RATE / 2, (0.9, 0.98), weight_decay=0.01),
    ]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(o, lambda s: min((s + 1) / 50, 1, 1.4 * (1 - s / steps)))
        for o in optimisers
    ]
    recent = np.zeros(4)
    for _ in (bar := trange(steps, desc="picker", mininterval=20)):
        inputs, families, wanted = _batch(rng, examples)
        losses = _losses(network(inputs, families)[:, _EDGE:-_EDGE], wanted[:, _EDGE:-_EDGE])
        network.zero_grad()
        losses.sum().backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        recent += 0.01 * (losses.detach().numpy() - recent)
        bar.set_postfix_str(str(recent.round(3)), refresh=False)
    return network.arrays()


def _losses(outputs: Tensor, wanted: Tensor) -> Tensor:
    """One for each output, weighted by how much it matters."""
    entropies = functional.binary_cross_entropy_with_logits(
        outputs[..., : picker.LOUDNESS], wanted[..., : picker.LOUDNESS], reduction="none"
    ).mean(dim=(0, 1, 2))
    error = functional.smooth_l1_loss(
        outputs[..., picker.LOUDNESS], wanted[..., picker.LOUDNESS], reduction="none", beta=0.2
    )
    loudness = (error * wanted[..., picker.ONSET]).mean()
    return torch.cat([entropies, loudness[None]]) * torch.tensor([60, 5, 8, 10])


def _batch(rng: Generator, examples: Sequence[Example]) -> tuple[Tensor, Tensor, Tensor]:
    chosen = [examples[index] for index in rng.integers(len(examples), size=_BATCH)]
    last = len(chosen[0].evidence) - _FRAMES
    firsts = np.clip(rng.integers(-10, last + 10, _BATCH), 0, last)
    stretches = list(zip(chosen, firsts, strict=True))
    evidence = np.stack([example.evidence[t : t + _FRAMES] for example, t in stretches])
    inputs = torch.from_numpy(evidence.take(_COLUMNS, axis=2)).bfloat16() * EVIDENCE_UNIT
    wanted = np.stack([targets(example.notes, t, _FRAMES) for example, t in stretches])
    return inputs, torch.tensor([example.family for example in chosen]), torch.from_numpy(wanted)


def _whitening(rng: Generator, examples: Sequence[Example]) -> Tensor:
    """Neighbouring frames and bands are nearly equal; what matters is how they differ."""
    inputs = torch.cat([_batch(rng, examples)[0][:, 40:43] for _ in range(100)])
    rows = inputs.transpose(1, 2).flatten(2).flatten(0, 1).double()
    powers, directions = torch.linalg.eigh(rows.T @ rows / len(rows))
    return (directions * (powers + 0.05) ** -0.5 @ directions.T).float()
