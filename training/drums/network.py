"""The corrector: a small U-Net over frames and bands that corrects the factorisation's mask.

Inside it, tensors are (batch, frames, bands, channels), and so kernels are (frames, bands).
"""

import torch
from torch import Tensor, nn

from nmfsep.commands.drums.corrector_features import FEATURES
from nmfsep.commands.drums.filterbank import BANDS
from training.layers import Conv

OUTPUTS = 6  # the logits of the mask and of a gate, then the weights of four waveform estimates

_COARSEST_BANDS = BANDS // 8
_CONTEXT_WIDTH = 128
_DILATIONS = (1, 2, 4, 8, 16)  # in steps of four frames


class Residual(Conv):
    """Adds a rectified convolution to its input."""

    def __init__(self, channels: int, kernel: tuple[int, int]) -> None:
        super().__init__(channels, channels, kernel, padding=(kernel[0] // 2, kernel[1] // 2))

    def forward(self, x: Tensor) -> Tensor:
        return x + torch.relu(super().forward(x))


class Upsample(nn.Linear):
    """Sub-pixel convolution: each cell becomes `factor` frames and bands."""

    def __init__(self, inputs: int, outputs: int, factor: tuple[int, int]) -> None:
        super().__init__(inputs, factor[0] * factor[1] * outputs)
        self.factor = factor

    def forward(self, x: Tensor) -> Tensor:
        cells = super().forward(x).unflatten(3, (*self.factor, -1))
        return cells.transpose(2, 3).flatten(3, 4).flatten(1, 2)


class Context(nn.Module):
    """Dilated convolutions in time over all bands at once, which see about three seconds."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.input = Conv(channels, _CONTEXT_WIDTH, (1, _COARSEST_BANDS))
        self.layers = nn.ModuleList(
            Conv(_CONTEXT_WIDTH, _CONTEXT_WIDTH, (3, 1), padding=(step, 0), dilation=(step, 1))
            for step in _DILATIONS
        )
        self.output = Upsample(_CONTEXT_WIDTH, channels, (1, _COARSEST_BANDS))

    def forward(self, x: Tensor) -> Tensor:
        context = self.input(x)
        for layer in self.layers:
            context = context + layer(torch.relu(context))
        return x + self.output(context)


class Corrector(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.input = nn.Linear(FEATURES, 16)
        self.band_bias = nn.Parameter(torch.zeros(BANDS, 16))  # tells the bands apart
        self.down1 = nn.Sequential(Conv(16, 32, (3, 4), (1, 2), padding=1), nn.ReLU())
        self.down2 = nn.Sequential(
            Conv(32, 48, (4, 2), 2, padding=(1, 0)), nn.ReLU(), Residual(48, (3, 3))
        )
        self.down3 = nn.Sequential(Conv(48, 64, 2, 2), nn.ReLU())
        self.up2 = nn.Sequential(Context(64), Residual(64, (3, 3)), Upsample(64, 48, (2, 2)))
        self.up1 = nn.Sequential(Residual(48, (3, 3)), Upsample(48, 32, (2, 2)))
        self.up0 = nn.Sequential(Residual(32, (3, 1)), Upsample(32, 16, (1, 2)))
        self.output = nn.Sequential(Residual(16, (3, 1)), nn.Linear(16, OUTPUTS))

    def forward(self, features: Tensor) -> Tensor:
        """(batch, frames, bands, features) to (batch, frames, bands, outputs).

        The frames must be a multiple of four.
        """
        level0 = torch.relu(self.input(features) + self.band_bias)
        level1 = self.down1(level0)
        level2 = self.down2(level1)
        level2 = level2 + self.up2(self.down3(level2))
        level1 = level1 + self.up1(level2)
        return self.output(level0 + self.up0(level1))


def example_inputs(frames: int) -> dict[str, Tensor]:
    return {"features": torch.rand(1, frames, BANDS, FEATURES)}
