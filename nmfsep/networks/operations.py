"""The torch operations that the networks use, in NumPy, under torch's names and signatures."""

import operator
from collections.abc import Callable, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.typing import Floats

_BLOCK_VALUES = 1 << 18  # a convolution's patches are copied out in blocks that fit the cache
_LEAST_EXPONENT = -50  # below this, denormal numbers would slow the next product


def linear(x: Floats, weight: Floats, bias: Floats | None = None) -> Floats:
    output = (x.reshape(-1, x.shape[-1]) @ weight.T).reshape(*x.shape[:-1], -1)
    if bias is not None:
        output += _repeated(bias, output.shape[-2])
    return output


def _repeated(bias: Floats, rows: int) -> Floats:
    """NumPy adds this in long loops, where it would add a bare bias in one short loop a row."""
    return np.tile(bias, (rows, 1))


def conv2d(
    x: Floats,
    weight: Floats,
    bias: Floats | None = None,
    stride: Sequence[int] = (1, 1),
    padding: Sequence[int] = (0, 0),
    dilation: Sequence[int] = (1, 1),
) -> Floats:
    """(1, channels, rows, columns), in and out; fastest with the channels last in memory."""
    (image,) = x.transpose(0, 2, 3, 1)
    extent = (np.array(weight.shape[2:]) - 1) * dilation + 1
    rows, columns = (image.shape[:2] + 2 * np.array(padding) - extent) // stride + 1
    kernel = weight.transpose(2, 3, 1, 0).reshape(-1, len(weight))
    output = np.empty((rows, columns, len(weight)), np.float32)
    step = max(1, _BLOCK_VALUES // (columns * len(kernel)))
    biases = None if bias is None else _repeated(bias, columns)
    for first in range(0, rows, step):
        block, top = output[first : first + step], first * stride[0] - padding[0]
        seen = _padded(image, top, top + (len(block) - 1) * stride[0] + extent[0], padding[1])
        patches = sliding_window_view(seen, tuple(extent), axis=(0, 1)).transpose(0, 1, 3, 4, 2)
        patches = patches[:: stride[0], :: stride[1], :: dilation[0], :: dilation[1]]
        np.matmul(patches.reshape(-1, len(kernel)), kernel, out=block.reshape(-1, len(weight)))
        if biases is not None:
            block += biases
    return output[None].transpose(0, 3, 1, 2)


def _padded(image: Floats, first: int, last: int, margin: int) -> Floats:
    """Rows first to last − 1, with zeros beyond the image's ends and `margin` on either side."""
    above, below = max(-first, 0), max(last - len(image), 0)
    rows = image[first + above : last]
    if above or below or margin:
        return np.pad(rows, [(above, below), (margin, margin), (0, 0)])
    return rows


def layer_norm(
    x: Floats, shape: list[int], weight: None, bias: None, eps: float, cudnn: bool
) -> Floats:
    """Over the last axis, with no learned scale."""
    return (x - x.mean(axis=-1, keepdims=True)) / np.sqrt(x.var(axis=-1, keepdims=True) + eps)


def relu(x: Floats, out: Floats | None = None) -> Floats:
    """Against an array of zeros, NumPy takes a third of the time that it takes against a number."""
    return np.maximum(x, np.zeros_like(x[:, :1] if x.ndim > 2 else x), out=out)


def softmax(x: Floats, axis: int) -> Floats:
    shares = np.exp(np.maximum(x - x.max(axis, keepdims=True), _LEAST_EXPONENT))
    return shares / shares.sum(axis, keepdims=True)


ELEMENTWISE = ("add", "relu")  # these take an array for the result, as their last argument
OPERATIONS: dict[str, Callable[..., Floats]] = {
    "add": np.add,
    "cat": np.concatenate,
    "contiguous": np.ascontiguousarray,
    "conv2d": conv2d,
    "div": operator.truediv,
    "dropout": lambda x, rate, training: x,
    "embedding": lambda table, indices: table.take(indices, axis=0),
    "flatten": lambda x, first, last=-1: x.reshape(*x.shape[:first], -1, *x.shape[last:][1:]),
    "layer_norm": layer_norm,
    "linear": linear,
    "matmul": np.matmul,
    "permute": np.transpose,
    "relu": relu,
    "select": lambda x, axis, index: x.take(index, axis),
    "softmax": softmax,
    "transpose": np.swapaxes,
    "unflatten": lambda x, axis, sizes: x.reshape(*x.shape[:axis], *sizes, *x.shape[axis:][1:]),
}
