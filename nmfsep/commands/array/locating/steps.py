"""The time grid on which sources are found: steps of a few frames, read in blocks of seconds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from nmfsep.dsp.bands import power
from nmfsep.dsp.direct_sound import HISTORY
from nmfsep.dsp.directions import MicrophoneArray
from nmfsep.dsp.stft import Stft
from nmfsep.limits import check_memory
from nmfsep.parallel import thread_map
from nmfsep.progress import Progress
from nmfsep.source import Source
from nmfsep.typing import Bools, Complexes, Floats, Ints

Value = TypeVar("Value")

WINDOW, STEP = 0.032, 0.048  # seconds; a longer window would hold more echoes
SEGMENT_STEPS = 8  # a steady sound holds through this many, and a syllable does not
BLOCK_SEGMENTS = 14  # enough to hold pauses, in which the background is measured


class Block(NamedTuple):
    steps: slice
    spectra: Complexes  # (bins, channels, HISTORY + frames)
    power: Floats  # (steps,): mean square
    is_cut: Bools  # (steps,): they hold an end of the recording, which sounds like an onset


@dataclass(frozen=True, eq=False)
class Steps:
    """Step t is centred on (t + ½)·seconds."""

    source: Source
    stft: Stft

    @classmethod
    def of(
        cls,
        source: Source,
        array: MicrophoneArray | None = None,
        window: int | None = None,
        hop: int | None = None,
    ) -> "Steps":
        # A sound must be in the same frame at all microphones.
        crossing = array.aperture / array.speed_of_sound if array else 0
        seconds = max(WINDOW, 4 * crossing)
        return cls(source, Stft.choose(source.rate, seconds, 4, window=window, hop=hop))

    @property
    def frames(self) -> int:
        """In each step."""
        return max(1, round(STEP / self.stft.step))

    @property
    def seconds(self) -> float:
        return self.frames * self.stft.step

    @property
    def count(self) -> int:
        return -(-self.stft.frames(self.source) // self.frames)

    @property
    def to_mean_square(self) -> float:
        """Turns a frame's summed power into the signal's."""
        return 2 / float(np.square(self.stft.taper).mean())

    def map(
        self, function: Callable[[Block], Value], bins: Ints, progress: Progress
    ) -> Iterator[Value]:
        """Over blocks of about equal length, each of which begins with a segment."""
        segments = -(-self.count // SEGMENT_STEPS)
        starts = np.linspace(0, segments, 1 + -(-segments // BLOCK_SEGMENTS)).astype(int)
        edges = list(pairwise(np.minimum(starts * SEGMENT_STEPS, self.count).tolist()))
        results = thread_map(lambda edge: function(self.block(*edge, bins)), edges)
        return progress.track(results, len(edges))

    def block(self, first: int, last: int, bins: Ints) -> Block:
        frames = range(first * self.frames - HISTORY, last * self.frames)
        check_memory(64 * len(bins) * self.source.channels * len(frames))
        spectra = np.empty((len(bins), self.source.channels, len(frames)), np.complex64)
        powers = np.empty(len(frames), np.float32)
        for rows, X in self.stft.blocks(self.source, lambda X: X, frames):
            spectra[..., rows], powers[rows] = X.transpose(2, 0, 1)[bins], power(X).sum(axis=1)
        by_step = powers[HISTORY:].reshape(last - first, -1).mean(axis=1) * self.to_mean_square
        steps = np.arange(first, last)
        ends = ((steps + 1) * self.frames - 1) * self.stft.hop + self.stft.window // 2
        is_cut = (steps * self.frames < HISTORY) | (ends > self.source.samples)
        return Block(slice(first, last), spectra, by_step, is_cut)
