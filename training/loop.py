"""The training loop of all networks. Interrupted and started again, it ends on the same weights."""

import hashlib
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.optim import Optimizer
from tqdm import tqdm

from training.packages import CACHE, write_atomically

CHECKPOINTS = CACHE / "checkpoints"

_CHECKPOINT_SECONDS = 60  # the most work that an interruption loses
_LOSS_MEMORY = 100  # steps over which the progress bar averages the loss


class Schedule(NamedTuple):
    """The learning rates rise, stay at the optimisers' own, then fall to zero, all linearly."""

    steps: int
    warmup_steps: int = 50
    decay_share: float = 1.0  # of the steps

    def factor(self, step: int) -> float:
        return min((step + 1) / self.warmup_steps, 1, (1 - step / self.steps) / self.decay_share)


def fit(
    name: str,
    network: nn.Module,
    batch_loss: Callable[[Generator], Tensor],
    optimisers: Sequence[Optimizer],
    schedule: Schedule,
    *,
    max_gradient_norm: float,
    seed: int = 0,
    folder: Path = CHECKPOINTS,
) -> None:
    """Train `network` in place, going on from its checkpoint in `folder` if there is one.

    `batch_loss` draws a batch and returns its loss, or a vector of terms to add up. It must keep no
    state, and draw only from the generator that it is given or from torch's: each step seeds both.
    """
    rates = [group["lr"] for optimiser in optimisers for group in optimiser.param_groups]
    # Other layers or settings get another checkpoint. Other material does not.
    shapes = [parameter.shape for parameter in network.parameters()]
    settings = repr((network, shapes, optimisers, schedule, max_gradient_norm, seed))
    checkpoint = folder / f"{name}-{hashlib.sha256(settings.encode()).hexdigest()[:8]}.pt"
    first_step = _restore(checkpoint, network, optimisers) if checkpoint.exists() else 0
    groups = [group for optimiser in optimisers for group in optimiser.param_groups]

    torch.set_flush_denormal(True)
    network.train()
    saved_at, mean_loss = time.monotonic(), np.zeros(1)
    steps = range(first_step, schedule.steps)
    bar = tqdm(steps, name, initial=first_step, total=schedule.steps, mininterval=20)
    for count, step in enumerate(bar, 1):
        rng = np.random.default_rng([seed, step])
        torch.manual_seed(rng.integers(1 << 62))
        loss = batch_loss(rng)
        network.zero_grad()
        loss.sum().backward()
        nn.utils.clip_grad_norm_(network.parameters(), max_gradient_norm, error_if_nonfinite=True)
        for group, rate in zip(groups, rates, strict=True):
            group["lr"] = rate * schedule.factor(step)
        for optimiser in optimisers:
            optimiser.step()
        mean_loss = mean_loss + (loss.detach().numpy() - mean_loss) / min(count, _LOSS_MEMORY)
        bar.set_postfix_str(f"loss {mean_loss.round(3)}", refresh=False)
        if step == steps[-1] or time.monotonic() - saved_at >= _CHECKPOINT_SECONDS:
            _save(checkpoint, network, optimisers, step + 1)
            saved_at = time.monotonic()
    network.eval()


def _save(path: Path, network: nn.Module, optimisers: Sequence[Optimizer], step: int) -> None:
    states = [optimiser.state_dict() for optimiser in optimisers]
    with write_atomically(path) as file:
        torch.save({"step": step, "network": network.state_dict(), "optimisers": states}, file)


def _restore(path: Path, network: nn.Module, optimisers: Sequence[Optimizer]) -> int:
    """Returns the number of steps already taken."""
    saved = torch.load(path)
    network.load_state_dict(saved["network"])
    for optimiser, state in zip(optimisers, saved["optimisers"], strict=True):
        optimiser.load_state_dict(state)
    return saved["step"]
