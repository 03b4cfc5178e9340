"""The picker in torch, for training. `nmfsep.commands.transcribe.picker.pick` is its NumPy twin."""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from nmfsep.commands.transcribe.keys import KEYS
from nmfsep.commands.transcribe.note_picker import DILATIONS
from training.transcription.examples import FAMILIES

WIDTH = 48  # channels
_INTERVALS = (-12, 12, -19, 19, -24, 24, -28, -1, 1, -7, 7, -12, 12, 0)  # where `across` starts
_LINKS = 16  # channels that go from key to key
_REGISTERS = 8


def _matrix(rows: int, columns: int, gain: float = 1.0) -> nn.Parameter:
    return nn.Parameter(torch.randn(rows, columns) * gain / columns**0.5)


def _along(x: Tensor, weights: Tensor, bias: Tensor | None, dilation: int) -> Tensor:
    """Three taps in time. `x` is (batch, frames, keys, in) and `weights` (out, 3·in)."""
    kernel = weights.view(len(weights), 3, 1, -1).permute(0, 3, 1, 2)
    image = x.permute(0, 3, 1, 2)
    return functional.conv2d(image, kernel, bias, 1, (dilation, 0), (dilation, 1)).permute(
        0, 2, 3, 1
    )


class Layer(nn.Module):
    def __init__(self, dilation: int) -> None:
        super().__init__()
        self.dilation = dilation
        self.along = _matrix(WIDTH, 3 * WIDTH)
        self.bias = nn.Parameter(torch.zeros(WIDTH))
        self.send, self.receive = _matrix(_LINKS, WIDTH), _matrix(WIDTH, _LINKS, 0.7)
        self.merge = _matrix(WIDTH, WIDTH, 0.5)
        by_interval = torch.zeros(_LINKS, 2 * len(KEYS) - 1)
        by_interval[range(len(_INTERVALS)), [len(KEYS) - 1 + step for step in _INTERVALS]] = 1
        by_interval[len(_INTERVALS) - 1 :] += 1 / len(KEYS)
        self.by_interval = nn.Parameter(by_interval)

    @property
    def across(self) -> Tensor:
        """(links, from key, to key): one weight for each interval."""
        return self.by_interval[:, KEYS[:, None] - KEYS + len(KEYS) - 1]

    def forward(self, x: Tensor) -> Tensor:
        rows = x.reshape(-1, WIDTH)
        sent = (self.send @ rows.T).view(_LINKS, -1, len(KEYS))
        received = (sent @ self.across).view(_LINKS, -1)
        hidden = _along(x, self.along, self.bias, self.dilation).reshape(-1, WIDTH)
        hidden = torch.addmm(hidden, received.T, self.receive.T).relu_()
        return torch.addmm(rows, hidden, self.merge.T).view(x.shape)


class Picker(nn.Module):
    def __init__(self, whitening: Tensor) -> None:
        """`whitening` decorrelates three frames of inputs; it is folded into the first weights."""
        super().__init__()
        self.whitening = whitening
        self.entry = _matrix(WIDTH, len(whitening))
        self.by_family = nn.Parameter(torch.zeros(len(FAMILIES), 1, WIDTH))
        self.by_register = nn.Parameter(torch.zeros(_REGISTERS, WIDTH))
        self.layers = nn.Sequential(*map(Layer, DILATIONS))
        self.exit = _matrix(4, WIDTH, 0.1)
        self.exit_bias = nn.Parameter(torch.tensor([-5.0, -3.0, -4.5, 0.0]))

    @property
    def entry_bias(self) -> Tensor:
        """(families, keys, width)."""
        position = torch.linspace(0, _REGISTERS - 1, len(KEYS))[:, None]
        hats = (1 - (position - torch.arange(_REGISTERS)).abs()).relu()
        return self.by_family + hats @ self.by_register

    def forward(self, inputs: Tensor, families: Tensor) -> Tensor:
        """(batch, frames, keys, inputs) to (batch, frames, keys, 4)."""
        entry, bias = self.entry @ self.whitening, self.entry_bias[families, None].bfloat16()
        with torch.autocast("cpu", torch.bfloat16):
            x = self.layers((_along(inputs, entry, None, 1) + bias).relu_())
            outputs = functional.linear(x, self.exit)
        return outputs.float() + self.exit_bias

    @torch.no_grad()
    def arrays(self) -> dict[str, np.ndarray]:
        """The weights as `pick` reads them: inputs down the rows, layers stacked."""

        def taps(weights: Tensor) -> Tensor:
            return weights.T.reshape(3, -1, WIDTH)

        layers = list(self.layers)
        tensors = {
            "entry": taps(self.entry @ self.whitening),
            **{f"bias_{name}": bias for name, bias in zip(FAMILIES, self.entry_bias, strict=True)},
            "along": torch.stack([taps(layer.along) for layer in layers]),
            "bias": torch.stack([layer.bias for layer in layers]),
            "send": torch.stack([layer.send for layer in layers]),
            "by_interval": torch.stack([layer.by_interval for layer in layers]),
            "receive": torch.stack([layer.receive.T for layer in layers]),
            "merge": torch.stack([layer.merge.T for layer in layers]),
            "exit": self.exit.T,
            "exit_bias": self.exit_bias,
        }
        return {
            name: tensor.detach().contiguous().numpy().copy() for name, tensor in tensors.items()
        }
