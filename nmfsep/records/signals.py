"""Curves and audio over time, as pipelines return them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from nmfsep.typing import Floats


@dataclass(frozen=True, eq=False)
class Series:
    """Named curves over time: `values` is (names, frames), `times` (frames,) in seconds."""

    times: Floats
    names: tuple[str, ...]
    values: Floats


@dataclass(frozen=True)
class Stems:
    """Audio that is computed as it is read.

    Each call of `blocks` goes through it again from the start, in consecutive float32 blocks of
    (stems, samples, channels). A name is a file's name less its suffix.
    """

    names: tuple[str, ...]
    rate: int
    channels: int
    samples: int
    blocks: Callable[[], Iterator[Floats]]

    def collect(self) -> dict[str, Floats]:
        """Every stem whole, each (samples, channels)."""
        whole = np.empty((len(self.names), self.samples, self.channels), np.float32)
        position = 0
        for block in self.blocks():
            whole[:, position : position + block.shape[1]] = block
            position += block.shape[1]
        return dict(zip(self.names, whole, strict=True))
