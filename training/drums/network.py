"""The corrector in torch, its loss and its training."""

import time

import numpy as np
import torch
from torch import nn

from nmfsep.commands.drums.corrector import LAYERS, forward
from nmfsep.commands.drums.corrector_features import FEATURES, FULL_BAND_FEATURES
from nmfsep.commands.drums.filterbank import BANDS, LOW_BANDS
from training.drums.examples import PAIRS, Example

BATCH = 6
CROP = 160  # frames


class Corrector(nn.Module):
    def __init__(self):
        super().__init__()
        self.places = nn.Parameter(torch.zeros(BANDS, LAYERS["cues"].outputs))
        self.layers = nn.ModuleDict(
            {
                name: nn.Conv2d(*layer[:4], layer.padding, (layer.dilation, 1))
                for name, layer in LAYERS.items()
            }
        )
        self.to(memory_format=torch.channels_last)

    def convolve(self, name, values):
        return self.layers[name](values.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)

    def forward(self, cues):
        with torch.autocast("cpu", torch.bfloat16):
            return forward(cues, self.places.bfloat16(), self.convolve, torch.relu)

    def arrays(self):
        """The weights as `nmfsep.commands.drums.corrector.correct` takes them."""
        found = {"places": self.places}
        for name, layer in self.layers.items():
            found[name] = layer.weight.permute(2, 3, 1, 0).flatten(0, 2)
            found[f"{name}.bias"] = layer.bias
        return {name: value.detach().numpy().astype(np.float16) for name, value in found.items()}


def as_batch(examples):
    """Equally long examples as tensors: the cues, then what `errors` needs."""
    batch = Example(*(torch.from_numpy(np.stack(each)) for each in zip(*examples, strict=True)))
    cues = torch.zeros(*batch.power.shape, FEATURES, dtype=torch.bfloat16)
    cues[..., :FULL_BAND_FEATURES] = batch.wide_cues
    cues[:, :, :LOW_BANDS, FULL_BAND_FEATURES:] = batch.low_cues
    return cues, batch


def errors(outputs, batch):
    """The energy of the blend less the true drums, (passages, bands), from inner products."""
    mask = outputs[..., 0].float().sigmoid()
    shared, own = batch.products.float().unbind(-1)
    high = (mask * (mask - 2 * shared) + own)[..., LOW_BANDS:]
    others = outputs[:, :, :LOW_BANDS, 1:].float().movedim(-1, 0).contiguous()
    weights = [mask[..., :LOW_BANDS], *(others[0].sigmoid() * others[1:]), -1]
    products = batch.low_products.movedim(-1, 0).contiguous().float()
    rows = [0] * len(weights)
    for product, one, other in zip(products, *PAIRS, strict=True):
        rows[one] = rows[one] + product * (1 if one == other else 2) * weights[other]
    low = sum(weight * row for weight, row in zip(weights, rows, strict=True))
    return (torch.cat([low, high], -1) * batch.power).sum(1).clamp(min=0)


def loss(outputs, batch):
    """The error in decibels, mostly of the whole, and partly band by band so that cymbals count."""
    error, energy = errors(outputs, batch), batch.power.sum(1)
    whole = torch.log10(error.sum(1) + 0.004 * energy.sum(1))
    bands = torch.log10(error + 0.01 * energy + 1e-5 * energy.sum(1, keepdim=True))
    # A mask that is driven far into saturation has no gradient left when it is wrong.
    certainty = (outputs[..., :2].float().abs() - 5).relu().square().mean()
    return 10 * (0.75 * whole.mean() + 0.25 * bands.mean()) + 0.05 * certainty


class Muon(torch.optim.Optimizer):
    """Momentum made orthogonal (Jordan et al.). torch's own takes no convolution kernels."""

    def __init__(self, parameters, lr):
        super().__init__(parameters, {"lr": lr})

    @torch.no_grad()
    def step(self):
        (group,) = self.param_groups
        for weight in group["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            momentum.lerp_(weight.grad, 0.08)
            update = weight.grad.lerp(momentum, 0.92).flatten(1).bfloat16()
            tall = len(update) > update.shape[1]
            update = (update.T if tall else update) / (update.norm() + 1e-7)
            for _ in range(4):
                gram = update @ update.T
                factor = torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315)
                update = torch.addmm(update, factor, update, beta=3.4445)
            update = (update.T if tall else update).reshape(weight.shape)
            weight.mul_(1 - 0.03 * group["lr"]).sub_(update, alpha=group["lr"])


def _crop(rng, example):
    """Crops at either end are drawn more often, or a recording's first frames would be rare."""
    spare = len(example.power) - CROP
    first = np.clip(rng.integers(-CROP // 4, spare + CROP // 4), 0, spare)
    return [each[first : first + CROP] for each in example]


def train(examples, steps, seed=0):
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    rng, network = np.random.default_rng(seed), Corrector()
    inner = [
        layer.weight for name, layer in network.layers.items() if name not in ("cues", "blend")
    ]
    outer = [each for each in network.parameters() if all(each is not other for other in inner)]
    optimisers = [Muon(inner, lr=0.012), torch.optim.Adam(outer, lr=0.004, betas=(0.9, 0.98))]
    schedules = [
        torch.optim.lr_scheduler.LambdaLR(each, lambda n: min((n + 1) / 50, 1.01 - n / steps))
        for each in optimisers
    ]
    losses = []
    for step in range(1, steps + 1):
        chosen = rng.integers(len(examples), size=BATCH)
        cues, batch = as_batch([_crop(rng, examples[index]) for index in chosen])
        value = loss(network(cues), batch)
        network.zero_grad()
        value.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 5)
        for optimiser, schedule in zip(optimisers, schedules, strict=True):
            optimiser.step()
            schedule.step()
        losses.append(value.item())
        if step % (steps // 10) == 0:
            print(f"step {step}: {np.mean(losses):.2f} dB, {time.process_time():.0f} s", flush=True)
            losses.clear()
    return network
