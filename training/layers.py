"""Layers that the networks share."""

from torch import Tensor, nn


class Conv(nn.Conv2d):
    """A convolution of (batch, rows, columns, channels).

    With the channels last, both torch and NumPy are fastest on a CPU, and `nn.Linear` serves as
    the convolution of size one.
    """

    def forward(self, x: Tensor) -> Tensor:
        return super().forward(x.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
