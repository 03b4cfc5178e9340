"""What every encoder is told, and the rounding that they share."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from nmfsep.source import Tags
from nmfsep.typing import Floats, Ints

Write = Callable[[Floats], object]  # takes the next (samples, channels)


@dataclass(frozen=True)
class Encoding:
    rate: int
    channels: int
    samples: int
    bits: int  # 32 means float
    channel_mask: int = 0
    tags: Tags = field(default_factory=dict)


def rounded(samples: Floats, bits: int) -> Ints:
    """To the nearest step, in the low bits of C-ordered int32."""
    top = 2 ** (bits - 1)
    steps = np.clip(samples, -1, (top - 1) / top) * top
    return np.rint(steps, out=steps).astype("<i4", order="C")
