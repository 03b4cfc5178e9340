"""The small network that corrects the factorisation's mask: a U-Net over frames and bands.

Arrays are (passages, frames, bands, features). `forward` uses only what NumPy and torch share, so
that training runs the very same lines with a `Convolve` of its own.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.commands.drums.corrector_features import FEATURES
from nmfsep.typing import Floats

STRIDE = 4  # frames must come in multiples of this
_BLOCK_VALUES = 1 << 19

Convolve = Callable[[str, Any], Any]  # a layer's name and its input


class Layer(NamedTuple):
    inputs: int
    outputs: int
    kernel: tuple[int, int] = (1, 1)  # frames, bands
    stride: tuple[int, int] = (1, 1)
    dilation: int = 1  # in frames

    @property
    def padding(self) -> tuple[int, int]:
        frames, bands = ((k - s) // 2 for k, s in zip(self.kernel, self.stride, strict=True))
        return frames * self.dilation, bands


_DILATIONS = (1, 2, 4, 8, 16)
LAYERS = {
    "cues": Layer(FEATURES, 16),
    "down1": Layer(16, 32, (3, 4), (1, 2)),
    "down2": Layer(32, 48, (4, 2), (2, 2)),
    "mix2": Layer(48, 48, (3, 3)),
    "down3": Layer(48, 64, (2, 2), (2, 2)),
    "gather": Layer(12 * 64, 128),
    **{f"time{gap}": Layer(128, 128, (3, 1), dilation=gap) for gap in _DILATIONS},
    "scatter": Layer(128, 12 * 64),
    "mix3": Layer(64, 64, (3, 3)),
    "up2": Layer(64, 4 * 48),
    "join2": Layer(48, 48, (3, 3)),
    "up1": Layer(48, 4 * 32),
    "join1": Layer(32, 32, (3, 1)),
    "up0": Layer(32, 2 * 16),
    "join0": Layer(16, 16, (3, 1)),
    "blend": Layer(16, 6),
}


def forward(cues: Any, places: Any, convolve: Convolve, rectify: Callable[[Any], Any]) -> Any:
    """Six numbers for each frame and band. `places` (bands, 16) tells the bands apart."""

    def layer(name: str, values: Any) -> Any:
        return rectify(convolve(name, values))

    level0 = rectify(convolve("cues", cues) + places)
    level1 = layer("down1", level0)
    level2 = layer("down2", level1)
    level2 = level2 + layer("mix2", level2)
    level3 = layer("down3", level2)
    story = convolve("gather", level3.reshape(*level3.shape[:2], 1, -1))
    for gap in _DILATIONS:
        story = story + convolve(f"time{gap}", rectify(story))
    level3 = level3 + convolve("scatter", story).reshape(level3.shape)
    level3 = level3 + layer("mix3", level3)
    level2 = level2 + _unfold(convolve("up2", level3))
    level2 = level2 + layer("join2", level2)
    level1 = level1 + _unfold(convolve("up1", level2))
    level1 = level1 + layer("join1", level1)
    level0 = level0 + convolve("up0", level1).reshape(level0.shape)
    return convolve("blend", level0 + layer("join0", level0))


def _unfold(values: Any) -> Any:
    """Twice the frames and twice the bands, from four times the features."""
    passages, frames, bands, features = values.shape
    quarters = values.reshape(passages, frames, bands, 2, features // 2).swapaxes(2, 3)
    return quarters.reshape(passages, 2 * frames, 2 * bands, features // 4)


def correct(cues: Floats, weights: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """The weight of the mixture (frames, bands) and of each draft (4, frames, bands)."""

    def convolve(name: str, values: Floats) -> Floats:
        layer = LAYERS[name]
        patches = _patches(values, layer)[0]
        outputs = np.empty((*patches.shape[:2], layer.outputs), np.float32)
        step = max(1, _BLOCK_VALUES // patches[0].size)  # the view is copied out in parts
        for first in range(0, len(patches), step):
            rows = patches[first : first + step].reshape(-1, len(weights[name]))
            block = outputs[first : first + step].reshape(len(rows), -1)
            np.matmul(rows, weights[name], out=block)
            block += weights[f"{name}.bias"]
        return outputs[None]

    padded = np.pad(cues, ((0, -len(cues) % STRIDE), (0, 0), (0, 0)), "edge")[None]
    outputs = forward(padded, weights["places"], convolve, lambda values: np.maximum(values, 0))
    outputs = np.ascontiguousarray(outputs[0, : len(cues)].transpose(2, 0, 1))
    mask, gate = 0.5 + 0.5 * np.tanh(outputs[:2] / 2)
    return mask, gate * outputs[2:]


def _patches(values: Floats, layer: Layer) -> Floats:
    """What each output sees: a view, (passages, frames, bands, kernel frames, kernel bands, in)."""
    if layer.kernel == (1, 1):
        return values
    frames, bands = layer.padding
    padded = np.pad(values, ((0, 0), (frames, frames), (bands, bands), (0, 0)))
    span = (layer.kernel[0] - 1) * layer.dilation + 1
    windows = sliding_window_view(padded, (span, layer.kernel[1]), axis=(1, 2))
    windows = windows[:, :: layer.stride[0], :: layer.stride[1], :, :: layer.dilation]
    return windows.transpose(0, 1, 2, 4, 5, 3)
