"""What the engines ask of the arrays they are given."""

import numpy as np
from numpy.typing import ArrayLike

from nmfsep.errors import InputError
from nmfsep.typing import Floats


def non_negative(
    name: str, values: ArrayLike, shape: tuple[int | None, ...] | None = None
) -> Floats:
    """`values` as a real, finite, non-negative array of this shape; None is any length."""
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} holds {array.dtype}. Pass real numbers, such as magnitudes.")
    fits = shape is None or (
        array.ndim == len(shape)
        and all(wanted in (None, size) for wanted, size in zip(shape, array.shape, strict=True))
    )
    if not fits or array.size == 0:
        wanted = ", ".join(str(size or "any") for size in shape or ())
        raise InputError(f"{name} has shape {array.shape}. Pass an array of shape ({wanted}).")
    if not (array.min() >= 0 and np.isfinite(array.max())):
        raise InputError(f"{name} must be finite and not negative.")
    return array if array.dtype.kind == "f" else array.astype(np.float32)
