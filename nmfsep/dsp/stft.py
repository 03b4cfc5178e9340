"""The short-time Fourier transform of a source, a block of frames at a time.

Frame t is centred on sample t·hop and the audio is zero beyond its ends, as in librosa; frames go
on until one is centred at or past the end. Spectra are (channels, frames, bins), complex64, and
are librosa's divided by the FFT size. Every block is computed from the source alone, so blocks
can run on any thread and meet without a seam.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nmfsep.errors import OptionError
from nmfsep.limits import MIN_WINDOW, check_memory
from nmfsep.parallel import thread_map
from nmfsep.progress import SILENT, Progress
from nmfsep.source import Source
from nmfsep.typing import Complexes, Floats

Value = TypeVar("Value")
Split = Callable[[Complexes, int, int], Complexes]

_BLOCK_VALUES = 1 << 19  # small enough to stay in cache, large enough to hide Python's overhead


def fast_length(samples: float) -> int:
    """The multiple of 4 nearest to `samples` that has no prime factor above 7."""
    lengths = [4]
    for prime in (2, 3, 5, 7):
        for length in lengths:  # grows as it is walked
            if length * prime <= 2 * max(samples, MIN_WINDOW):
                lengths.append(length * prime)
    return min((n for n in lengths if n >= MIN_WINDOW), key=lambda n: abs(n - samples))


@dataclass(frozen=True)
class Stft:
    """`window` and `hop` are samples at `rate`; the FFT is `padding` times the window."""

    rate: int
    window: int
    hop: int
    padding: int = 1
    shape: Literal["hann", "hamming"] = "hann"

    @classmethod
    def choose(
        cls,
        rate: int,
        seconds: float,
        overlap: float,
        *,
        window: int | None = None,
        hop: int | None = None,
        padding: int = 1,
        shape: Literal["hann", "hamming"] = "hann",
    ) -> "Stft":
        """A window of about `seconds` and `overlap` hops to a window, unless the user gave them."""
        window = window or fast_length(seconds * rate)
        hop = hop or max(1, round(window / overlap))
        if 2 * hop > window:
            raise OptionError(
                f"--hop {hop} leaves gaps between windows of {window} samples. "
                f"Use --hop {window // 2} or less, or a longer --window."
            )
        return cls(rate, window, hop, padding, shape)

    @property
    def size(self) -> int:
        return self.window * self.padding

    @property
    def bins(self) -> int:
        return self.size // 2 + 1

    @property
    def step(self) -> float:
        """Seconds from one frame to the next."""
        return self.hop / self.rate

    @property
    def seconds(self) -> float:
        """The window's length."""
        return self.window / self.rate

    @cached_property
    def frequencies(self) -> Floats:
        """(bins,) in hertz."""
        return np.fft.rfftfreq(self.size, 1 / self.rate)

    @cached_property
    def taper(self) -> Floats:
        pedestal = {"hann": 0.5, "hamming": 0.54}[self.shape]
        phase = 2 * np.pi * np.arange(self.window) / self.window
        return (pedestal - (1 - pedestal) * np.cos(phase)).astype(np.float32)

    def greatest_decimation(self, lowest_rate: int) -> int:
        """The greatest factor for `decimated` that keeps the rate at `lowest_rate` or above."""
        common = math.gcd(self.window, self.hop)
        return max(n for n in range(1, max(1, self.rate // lowest_rate) + 1) if common % n == 0)

    def decimated(self, factor: int) -> "Stft":
        """The same frames and the lower bins, for audio at that fraction of the rate."""
        rate, window, hop = (each // factor for each in (self.rate, self.window, self.hop))
        return replace(self, rate=rate, window=window, hop=hop)

    def frames(self, source: Source) -> int:
        return 1 + math.ceil(source.samples / self.hop)

    def times(self, source: Source) -> Floats:
        """Each frame's centre, in seconds from the start of the file."""
        return source.start + np.arange(self.frames(source)) * self.step

    def analyse(self, source: Source, first: int, last: int) -> Complexes:
        """Frames first to last − 1, as (channels, frames, bins). They may lie beyond the ends."""
        begin = first * self.hop - self.window // 2
        audio = source.read(begin, begin + (last - first - 1) * self.hop + self.window)
        pieces = sliding_window_view(np.ascontiguousarray(audio.T), self.window, axis=1)
        return self._transform(pieces[:, :: self.hop])

    def analyse_apart(self, source: Source, frames: Sequence[int]) -> Complexes:
        """The same for frames that are not neighbours; their FFTs are faster together."""
        begins = [frame * self.hop - self.window // 2 for frame in frames]
        return self._transform(np.stack([source.read(n, n + self.window).T for n in begins], 1))

    def _transform(self, pieces: Floats) -> Complexes:
        tapered = np.zeros((*pieces.shape[:2], self.size), np.float32)
        np.multiply(pieces, self.taper, out=tapered[..., : self.window])
        # NumPy takes its vectorised float32 path, four times as fast, only when the transform
        # is scaled and does no padding of its own.
        return np.fft.rfft(tapered, norm="forward")

    def blocks(
        self,
        source: Source,
        reduce: Callable[[Complexes], Value],
        frames: range,
        progress: Progress = SILENT,
        margin: int = 0,
    ) -> Iterator[tuple[slice, Value]]:
        """Each block's place in `frames`, and what `reduce` makes of its spectra.

        The spectra have `margin` more frames on either side.
        """
        step = max(4, 2 * margin + 1, _BLOCK_VALUES // (self.size * source.channels))

        def compute(begin: int) -> tuple[slice, Value]:
            block = frames[begin : begin + step]
            spectra = self.analyse(source, block.start - margin, block.stop + margin)
            return slice(begin, begin + len(block)), reduce(spectra)

        starts = range(0, len(frames), step)
        return progress.track(thread_map(compute, starts), len(starts))

    def features(
        self,
        source: Source,
        reduce: Callable[[Complexes], Floats],
        frames: range | None = None,
        progress: Progress = SILENT,
    ) -> Floats:
        """(frames, ...), which `reduce` makes from spectra. By default, all the source's frames."""
        frames = range(self.frames(source)) if frames is None else frames
        whole = np.empty(0, np.float32)
        for rows, block in self.blocks(source, reduce, frames, progress):
            if rows.start == 0:
                check_memory(len(frames) * block[0].nbytes)
                whole = np.empty((len(frames), *block.shape[1:]), block.dtype)
            whole[rows] = block
        return whole

    def filter(self, source: Source, split: Split, stems: int = 1) -> Iterator[Floats]:
        """All of `render`, in consecutive blocks. `stems` only sizes them."""
        reach = math.ceil(self.window / self.hop)
        frames = max(4 * reach, 2 * _BLOCK_VALUES // (self.size * source.channels * stems))
        step = frames * self.hop

        def block(begin: int) -> Floats:
            return self.render(source, split, begin, min(begin + step, source.samples))

        return thread_map(block, range(0, source.samples, step))

    def render(self, source: Source, split: Split, begin: int, end: int) -> Floats:
        """Samples begin to end − 1 of the stems, (stems, samples, channels).

        `split(spectra, first, last)` turns frames first to last − 1 of the source into
        (stems, channels, frames, bins), for any number of channels. Neighbouring calls share a
        few frames and must treat them alike.
        """
        first = max(0, (begin + self.window // 2 - self.window) // self.hop + 1)
        last = min(self.frames(source), (end - 1 + self.window // 2) // self.hop + 1)
        spectra = split(self.analyse(source, first, last), first, last)
        skip = begin - (first * self.hop - self.window // 2)
        # Interleaved as in a file. NumPy would copy a transposed view a sample at a time.
        return np.stack(list(self.synthesise(spectra, skip, end - begin).swapaxes(0, 1)), axis=-1)

    def synthesise(self, spectra: Complexes, skip: int, samples: int) -> Floats:
        """Least-squares inverse: (..., frames, bins) to (..., samples), after `skip` samples."""
        pieces = np.fft.irfft(spectra.astype(np.complex64, copy=False), self.size)
        pieces = pieces[..., : self.window]
        pieces *= self.taper
        weight = np.broadcast_to(self.taper**2 / self.size, pieces.shape[-2:])
        kept = slice(skip, skip + samples)
        return self._overlap_add(pieces)[..., kept] / self._overlap_add(weight)[kept]

    def _overlap_add(self, pieces: Floats) -> Floats:
        *leading, frames, _ = pieces.shape
        reach = math.ceil(self.window / self.hop)
        total = np.zeros((*leading, frames + reach - 1, self.hop), np.float32)
        for shift in range(reach):
            part = pieces[..., shift * self.hop : (shift + 1) * self.hop]
            total[..., shift : shift + frames, : part.shape[-1]] += part
        return total.reshape(*leading, -1)
