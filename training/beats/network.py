"""Dilated convolutions along a piece's onsets.

Onsets are an eighth as many as frames, and a figure spans as many of them at any tempo.
"""

import torch
from torch import Tensor, nn

from nmfsep.commands.beats.picker import PERIODS
from training.layers import Conv

_WIDTH = 64
_DILATIONS = (1, 2, 4, 8, 16, 3, 1)


class Block(nn.Module):
    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(_WIDTH, elementwise_affine=False)
        self.conv = Conv(_WIDTH, _WIDTH, (1, 3), padding=(0, dilation), dilation=(1, dilation))
        self.mix = nn.Linear(_WIDTH, _WIDTH)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.mix(self.conv(self.norm(x)).relu())


class BeatPicker(nn.Module):
    """(batch, 1, onsets, features) to the same with the outputs that `Likelihoods` names."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.input = nn.Linear(features, _WIDTH)
        self.blocks = nn.Sequential(*map(Block, _DILATIONS))
        self.norm = nn.LayerNorm(_WIDTH, elementwise_affine=False)
        self.output = nn.Linear(_WIDTH, 3 + len(PERIODS))

    def forward(self, features: Tensor) -> Tensor:
        return self.output(self.norm(self.blocks(self.input(features))))

    def example_inputs(self, onsets: int) -> dict[str, Tensor]:
        return {"features": torch.randn(1, 1, onsets, self.input.in_features)}
