"""The picker of nmfsep.commands.kit.hit_picker in torch, and the loop that fits it."""

import numpy as np
import torch
from torch import nn
from torch.nn import functional as F

from nmfsep.commands.kit.hit_picker import BLOCKS, FARTHEST, HEADS, SPANS, distance_classes

_FILTERS, _WIDTH = 32, 96
_BATCH = 12  # recordings


class Picker(nn.Module):
    def __init__(self, bands, slices, clues, pieces):
        super().__init__()
        for span in SPANS:
            bands = (bands - span) // 2 + 1
        inputs = (slices * SPANS[0], _FILTERS * SPANS[1])
        self.convolve = nn.ModuleList(nn.Linear(size, _FILTERS) for size in inputs)
        self.describe = nn.Linear(bands * _FILTERS + clues, _WIDTH)
        self.grow, self.shrink, self.ask, self.answer = (
            nn.ModuleList(nn.Linear(a * _WIDTH, b * _WIDTH) for _ in range(BLOCKS))
            for a, b in ((1, 2), (2, 1), (1, 3), (1, 1))
        )
        distance = torch.arange(-FARTHEST, FARTHEST + 1).abs()
        slopes = torch.linspace(0, 0.6, HEADS)[:, None]
        self.nearness = nn.Parameter((-slopes * distance).repeat(BLOCKS, 1, 1))
        self.weigh = nn.Linear(_WIDTH, _WIDTH)
        self.decide = nn.Linear(_WIDTH, pieces)

    def forward(self, spectra, clues, apart, real):
        """All recordings' moments in a row; `real` (recordings, longest) marks their places."""
        x = spectra
        for layer, span in zip(self.convolve, SPANS, strict=True):
            x = F.relu(layer(x.unfold(1, span, 2).flatten(2)))
        x = self.describe(F.dropout(torch.cat([x.flatten(1), clues], 1), 0.1, self.training))
        classes = F.one_hot(apart, 2 * FARTHEST + 1).to(x.dtype)
        absent = torch.where(real, 0.0, -1e4)[:, None, None]
        for block in range(BLOCKS):
            x = x + self.shrink[block](F.relu(self.grow[block](F.layer_norm(x, [_WIDTH]))))
            asked = x.new_zeros(*real.shape, 3 * _WIDTH)
            asked[real] = self.ask[block](F.layer_norm(x, [_WIDTH]))
            queries, keys, values = asked.unflatten(2, (3, HEADS, -1)).permute(2, 0, 3, 1, 4)
            nearness = (classes @ self.nearness[block].T).permute(0, 3, 1, 2)
            scores = queries @ keys.mT / keys.shape[3] ** 0.5 + nearness + absent
            heard = (scores.softmax(3) @ values).transpose(1, 2).flatten(2)
            x = x + self.answer[block](heard[real])
        return self.decide(F.relu(self.weigh(F.layer_norm(x, [_WIDTH]))))


def fit(examples, epochs, seed=0):
    """Yields the weights by name, and the mean loss, after each pass over the examples."""
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    rng = np.random.default_rng(seed)
    evidence, truth = examples[0]
    picker = Picker(*evidence.spectra.shape[1:], evidence.features.shape[1], truth.shape[1])
    sizes = np.array([len(truth) for _, truth in examples])
    batches = len(examples) // _BATCH
    optimiser = torch.optim.AdamW(picker.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 3e-3, epochs * batches, pct_start=0.1)
    for _ in range(epochs):
        # Recordings with about as many moments go together, which saves padding.
        order = np.argsort(sizes * rng.uniform(0.85, 1.15, len(sizes)))[-batches * _BATCH :]
        total = 0.0
        for chosen in rng.permutation(order.reshape(batches, _BATCH)):
            *inputs, truth = _batch(rng, [examples[index] for index in chosen])
            with torch.autocast("cpu", torch.bfloat16):
                logits = picker(*inputs).float()
            loss = F.binary_cross_entropy_with_logits(logits, truth, reduction="sum")
            optimiser.zero_grad()
            (loss / _BATCH / sizes.mean()).backward()
            nn.utils.clip_grad_norm_(picker.parameters(), 2.0)
            optimiser.step()
            schedule.step()
            total += loss.item()
        weights = {name: value.numpy() for name, value in picker.state_dict().items()}
        yield weights, total / sizes.sum()


def _batch(rng, examples):
    sizes = np.array([len(truth) for _, truth in examples])
    apart = np.zeros((len(sizes), sizes.max(), sizes.max()), np.int64)
    for row, (evidence, truth) in zip(apart, examples, strict=True):
        row[: len(truth), : len(truth)] = distance_classes(evidence.positions)
    return (
        torch.cat([_varied(rng, evidence.spectra) for evidence, _ in examples]),
        torch.cat([torch.from_numpy(evidence.features) for evidence, _ in examples]).bfloat16(),
        torch.from_numpy(apart),
        torch.from_numpy(np.arange(sizes.max()) < sizes[:, None]),
        torch.cat([torch.from_numpy(truth) for _, truth in examples]).float(),
    )


def _varied(rng, spectra):
    """The same recording a band higher or lower, and through another equaliser."""
    bands = np.arange(spectra.shape[1])
    shift = np.interp(bands, np.linspace(0, bands[-1], 3), rng.normal(0, [0.3, 1, 1]))
    source = np.clip(np.rint(bands + shift), 0, bands[-1]).astype(int)
    varied = torch.from_numpy(spectra[:, source]).bfloat16()
    tone = np.interp(bands, np.linspace(0, bands[-1], 8), rng.normal(0, 0.12, 8))
    varied[:, :, -1] += torch.from_numpy(tone + rng.normal(0, 0.1)).bfloat16()
    return varied
