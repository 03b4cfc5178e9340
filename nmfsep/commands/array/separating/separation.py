"""What every method of `separate-array` returns."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from nmfsep.dsp.masks import with_rest
from nmfsep.dsp.stft import Stft
from nmfsep.records.signals import Stems
from nmfsep.source import Channels, Levelled
from nmfsep.typing import Floats


class Separation(NamedTuple):
    stft: Stft
    blocks: Callable[[], Iterator[Floats]] | None  # of (sources, samples, 1), levelled

    def stems(self, source: Levelled, names: tuple[str, ...]) -> Stems:
        """At the recording's own level, with the rest of the first microphone as a last stem."""
        first = Channels(source.original, [0])

        def blocks() -> Iterator[Floats]:
            if self.blocks is None:
                return (block[None] for block in first.blocks())
            return with_rest((block / np.float32(source.gain) for block in self.blocks()), first)

        return Stems((*names, "rest"), source.rate, 1, source.samples, blocks)
