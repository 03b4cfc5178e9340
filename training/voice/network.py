"""The segmenter: a small network that reads a contour, and says where notes start and sound."""

import torch
from torch import Tensor, nn

from training.layers import Conv

INPUTS = 37  # features of one frame
WIDTH = 48  # channels
DILATIONS = (1, 2, 4, 8, 16, 3, 1)  # frames between a block's three taps


class Block(nn.Module):
    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.over_time = Conv(WIDTH, WIDTH, (3, 1), padding=(dilation, 0), dilation=(dilation, 1))
        self.dropout = nn.Dropout(0.1)
        self.output = nn.Linear(WIDTH, WIDTH, bias=False)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.output(self.dropout(torch.relu(self.over_time(x))))


class Segmenter(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.input = nn.Linear(INPUTS, WIDTH)
        self.blocks = nn.Sequential(*map(Block, DILATIONS))
        self.output = nn.Linear(WIDTH, 2)

    def forward(self, features: Tensor) -> Tensor:
        """(batch, frames, inputs) to the logits of onset and sounding, (batch, frames, 2)."""
        return self.output(self.blocks(self.input(features).unflatten(2, (1, WIDTH)))).flatten(2)


def example_inputs(frames: int) -> dict[str, Tensor]:
    return {"features": torch.rand(1, frames, INPUTS)}
