"""The note picker: a small network that reads notes off the keys' activations.

It treats all keys alike. Each block looks a few frames along one key, and across to the other keys
by interval: that is how it tells an octave from a second partial.
"""

import torch
from torch import Tensor, nn

from nmfsep.commands.transcribe.keys import KEYS
from nmfsep.commands.transcribe.note_picker import FAMILIES, POOLING, columns_by_key
from training.layers import Conv

INPUTS = columns_by_key().shape[1]  # features of one key in one frame
WIDTH = 48  # channels
DILATIONS = (1, 2, 4, 8)  # frames between a block's three taps
SLOW_DILATIONS = (2, 5)  # the same in pooled frames

_INTERVAL_CHANNELS = 16  # those that pass from key to key
_FIRST_INTERVALS = (-12, 12, -19, 19, -24, 24, -28, -1, 1, -7, 7, -12, 12, 0)  # semitones
_FIRST_OUTPUTS = (-5.0, -3.0, -4.5, 0.0)  # most keys are silent most of the time


class IntervalConvolution(nn.Module):
    """Mixes all keys within each channel, with one weight for each interval."""

    def __init__(self) -> None:
        super().__init__()
        # At first most channels each copy one interval, and the last ones average all keys.
        weight = torch.zeros(2 * len(KEYS) - 1, _INTERVAL_CHANNELS)
        for channel, interval in enumerate(_FIRST_INTERVALS):
            weight[len(KEYS) - 1 + interval, channel] = 1
        weight[:, len(_FIRST_INTERVALS) - 1 :] += 1 / len(KEYS)
        self.weight = nn.Parameter(weight)
        self.intervals = nn.Buffer(
            torch.tensor(KEYS[:, None] - KEYS + len(KEYS) - 1), persistent=False
        )

    def forward(self, x: Tensor) -> Tensor:
        """(batch, frames, keys, channels), in and out."""
        matrices = nn.functional.embedding(self.intervals, self.weight).permute(2, 0, 1)
        return (x.permute(0, 3, 1, 2).contiguous() @ matrices.contiguous()).permute(0, 2, 3, 1)


class Block(nn.Module):
    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.over_time = Conv(WIDTH, WIDTH, (3, 1), padding=(dilation, 0), dilation=(dilation, 1))
        self.over_keys = nn.Sequential(
            nn.Linear(WIDTH, _INTERVAL_CHANNELS, bias=False),
            IntervalConvolution(),
            nn.Linear(_INTERVAL_CHANNELS, WIDTH, bias=False),
        )
        self.output = nn.Linear(WIDTH, WIDTH, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        """(batch, frames, keys, channels), in and out."""
        return x + self.output(torch.relu(self.over_time(x) + self.over_keys(x)))


class SlowPath(nn.Module):
    """Blocks at a lower frame rate: a cheap view of a whole note, its vibrato and the pedal."""

    def __init__(self) -> None:
        super().__init__()
        self.pool = Conv(WIDTH, WIDTH, (POOLING, 1), stride=(POOLING, 1))
        self.blocks = nn.Sequential(*map(Block, SLOW_DILATIONS))
        self.output = nn.Linear(WIDTH, WIDTH, bias=False)
        nn.init.zeros_(self.output.weight)

    def forward(self, x: Tensor) -> Tensor:
        """(batch, frames, keys, channels), in and out. The frames are a multiple of POOLING."""
        context = self.output(self.blocks(self.pool(x)))
        return (x.unflatten(1, (-1, POOLING)) + context.unflatten(1, (-1, 1))).flatten(1, 2)


class NotePicker(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.input = Conv(INPUTS, WIDTH, (3, 1), padding=(1, 0), bias=False)
        self.key_bias = nn.Parameter(torch.zeros(len(FAMILIES), len(KEYS) * WIDTH))
        *early, last = map(Block, DILATIONS)
        self.blocks = nn.Sequential(*early, SlowPath(), last)
        self.output = nn.Linear(WIDTH, len(_FIRST_OUTPUTS))
        self.output.bias = nn.Parameter(torch.tensor(_FIRST_OUTPUTS))

    def forward(self, features: Tensor, family: Tensor) -> Tensor:
        """(batch, frames, keys, inputs) and indices into FAMILIES, to (batch, frames, keys, 4)."""
        bias = nn.functional.embedding(family, self.key_bias).unflatten(1, (1, len(KEYS), WIDTH))
        return self.output(self.blocks(torch.relu(self.input(features) + bias)))


def example_inputs(frames: int) -> dict[str, Tensor]:
    return {"features": torch.rand(1, frames, len(KEYS), INPUTS), "family": torch.tensor([0])}
