"""The default separation, a span at a time: guided NTF labels the bins, and FastMNMF2 filters."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, compress

import numpy as np

from nmfsep.commands.array.histogram import AzimuthHistogram
from nmfsep.commands.array.microphones import Microphones
from nmfsep.commands.array.options import SeparateOptions
from nmfsep.commands.array.selection import Selection
from nmfsep.commands.array.separation import Separation
from nmfsep.core.fastmnmf2 import fit_fastmnmf2
from nmfsep.core.guided_ntf import guided_shares
from nmfsep.dsp.cacgmm import refine_masks
from nmfsep.dsp.directions import MicrophoneArray, angle_between
from nmfsep.dsp.masks import soft_masks
from nmfsep.dsp.mvdr import beamform
from nmfsep.dsp.spans import Span, spans
from nmfsep.dsp.stft import Stft
from nmfsep.hermitian import Whitened
from nmfsep.limits import check_memory
from nmfsep.parallel import thread_map
from nmfsep.source import ArraySource, Source
from nmfsep.typing import Bools, Complexes, Floats, Ints

_WINDOW = 0.128  # seconds
_SPAN, _MOVING_SPAN = 12.0, 4.0  # seconds; a filter is fixed for its span, and learns from it all
_FADE = 0.125  # seconds
_CLOSE = 40  # degrees between sources, below which their phases must count for more
_MAX_MOVEMENT = 10  # degrees within one filter
_FRAMES_PER_MICROPHONE = 12  # fewer cannot estimate a covariance
_HIGHEST = 8000  # Hz; above it the filter's shares of the top octave are used
_BAND_VALUES = 1 << 19  # so that a band of the filter stays in cache
_LABEL_WINDOW, _LABEL_RANK, _LABEL_ITERATIONS = 0.064, 16, 20


def refined_separation(
    microphones: Microphones,
    histogram: AzimuthHistogram,
    selection: Selection,
    options: SeparateOptions,
) -> Separation:
    source = microphones.source
    stft = Stft.choose(source.rate, _WINDOW, 4, window=options.window, hop=options.hop)
    present = list(compress(selection.paths, selection.is_present))
    refiner = Refiner(source, histogram, present + selection.unwanted, stft, options)

    def blocks() -> Iterator[Floats]:
        for block in refiner.blocks():
            stems = np.zeros((len(selection.paths), *block.shape[1:]), np.float32)
            stems[selection.is_present] = block[: len(present)]
            yield stems

    return Separation(selection.paths, stft, blocks)


@dataclass(frozen=True, eq=False)
class Refiner:
    source: Source
    histogram: AzimuthHistogram
    paths: list[Floats]  # of all that is modelled
    stft: Stft
    options: SeparateOptions

    def blocks(self) -> Iterator[Floats]:
        """Every path's sound at the first microphone, in blocks of (paths, samples, 1)."""
        rate = self.source.rate
        pieces = spans(self.source.samples, round(_SPAN * rate), round(_FADE * rate))
        tail: Floats = np.zeros((len(self.paths), 0), np.float32)
        for span in (part for piece in pieces for part in self._shortened(piece)):
            first, last = span.frames.start, span.frames.stop
            block = self._separate(first, last) * span.weights(first, last)
            block[:, : tail.shape[1]] += tail
            done = last - first - 2 * span.fade * (span.last < span.total)
            tail = block[:, done:]
            yield block[:, :done, None]

    @cached_property
    def _activity(self) -> list[Bools]:
        return [self.histogram.is_active(path) for path in self.paths]

    def _steps(self, first: int, last: int) -> slice:
        step = self.histogram.step * self.source.rate
        return slice(int(first / step), int(last / step) + 1)

    def _shortened(self, span: Span) -> list[Span]:
        if _are_still(self.paths, self._steps(span.first, span.last)):
            return [span]
        parts = spans(span.last - span.first, round(_MOVING_SPAN * self.source.rate), span.fade)
        return [span._replace(first=span.first + p.first, last=span.first + p.last) for p in parts]

    def _separate(self, first: int, last: int) -> Floats:
        """(paths, samples). Those who are not heard in the span are left out of its model."""
        stems = np.zeros((len(self.paths), last - first), np.float32)
        steps = self._steps(first, last)
        present = [n for n, on in enumerate(self._activity) if on[steps].sum() >= min(2, on.sum())]
        piece = ArraySource(self.source.read(first, last), self.source.rate)
        if not present or not piece.levels.peak.any():
            return stems
        paths = [self.paths[n] for n in present]
        rough = self._label(piece, paths, first)
        # A window twice as long holds more of the room, but needs a good start and enough frames.
        longer = Stft(piece.rate, 2 * self.stft.window, 2 * self.stft.hop)
        has_enough_frames = longer.frames(piece) >= _FRAMES_PER_MICROPHONE * piece.channels
        iterations = self.options.iterations
        if has_enough_frames and _are_still(paths, steps):
            start = self._filter(piece, rough, self.stft, iterations // 3)
            better = self._filter(piece, start, longer, iterations)
        else:
            better = self._filter(piece, rough, self.stft, iterations)
        # A filter cannot cancel more talkers than it has microphones; masks err in other ways.
        stems[present] = (rough + better) / 2 if len(paths) > piece.channels else better
        return stems

    def _filter(self, piece: Source, rough: Floats, stft: Stft, iterations: int) -> Floats:
        """Better stems from rough ones, both (paths, samples)."""
        frames, low = stft.frames(piece), int(np.sum(stft.frequencies <= _HIGHEST))
        check_memory(4 * frames * (low * piece.channels**2 + 8 * stft.bins * piece.channels))
        X, estimates = (
            stft.analyse(each, 0, frames) for each in (piece, ArraySource(rough.T, piece.rate))
        )
        by_bin, start = (each[..., :low].transpose(2, 0, 1).copy() for each in (X, estimates))
        bands, powers = _beamformed_bands(by_bin, start)
        rank, seed = self.options.components, self.options.seed
        images = fit_fastmnmf2(bands, powers, rank, iterations, seed).transpose(1, 2, 0)
        if self.options.resynthesis == "magnitude":
            images = np.abs(images) * np.exp(1j * np.angle(X[0, :, :low]))
        return stft.synthesise(_extended(images, X[0]), stft.window // 2, piece.samples)

    def _label(self, piece: Source, paths: list[Floats], first: int) -> Floats:
        """Rough stems (paths, samples): the first microphone under the NTF's masks."""
        stft = Stft.choose(piece.rate, _LABEL_WINDOW, 4)
        low = int(np.sum(stft.frequencies <= _HIGHEST))
        X = stft.analyse(piece, 0, stft.frames(piece))[..., :low]
        steps = (first / piece.rate + stft.times(piece)) / self.histogram.step
        azimuths = np.array(paths)[:, np.minimum(steps.astype(int), len(paths[0]) - 1)]
        u = self.histogram.direction(azimuths).astype(np.float32)
        array = self.histogram.array
        B = _likelihoods(array, X, array.wavenumbers(stft.frequencies[:low]), u)
        # The phases of close talkers differ little, and their spectra would outvote them.
        gaps = [abs(angle_between(one, other)).min() for one, other in combinations(azimuths, 2)]
        B **= np.float32(_CLOSE / np.clip(min(gaps, default=_CLOSE), _CLOSE / 1.5, _CLOSE))
        V = np.abs(X[0])
        shares = guided_shares(V, B, _LABEL_RANK, _LABEL_ITERATIONS, self.options.seed)
        return stft.synthesise(shares * X[0], stft.window // 2, piece.samples)


def _are_still(paths: list[Floats], steps: slice) -> bool:
    return all(np.ptp(path[steps]) < _MAX_MOVEMENT for path in paths)


def _beamformed_bands(X: Complexes, estimates: Complexes) -> tuple[list[Whitened], list[Floats]]:
    """What FastMNMF2 starts from. X is (bins, microphones, frames); estimates are of sources."""
    bins, channels, frames = X.shape
    band_bins = max(1, _BAND_VALUES // (channels**2 * frames))
    count = 2 * -(-bins // (2 * band_bins))  # even, to keep two threads busy to the end

    def start(band: Ints) -> tuple[Whitened, Floats]:
        mixture = Whitened(X[band])
        powers = np.square(np.abs(estimates[band])) + 1e-30
        masks = refine_masks(mixture, powers / powers.sum(axis=1, keepdims=True))
        level = np.square(np.abs(X[band, :1])).mean(axis=2, keepdims=True) + 1e-24
        return mixture, np.square(np.abs(beamform(mixture, masks))) / level

    started = list(thread_map(start, np.array_split(np.arange(bins), min(count, bins))))
    return [mixture for mixture, _ in started], [powers for _, powers in started]


def _likelihoods(array: MicrophoneArray, X: Complexes, k: Floats, u: Floats) -> Floats:
    """How well each bin's phases fit each source: (sources, frames, bins).

    X is (microphones, frames, bins), and u is (sources, frames, axes). The misfit is measured
    against that of diffuse sound, and its law has a heavy tail, since any bin may hold echoes.
    """
    phases = np.angle(array.cross_spectra(X))
    diffuse = array.mean_squared_phase(k) / 2 + 1e-6
    B = np.empty((len(u), *X.shape[1:]), np.float32)
    for row, paths in zip(B, u @ array.baselines.T, strict=True):
        misfit = np.square(2 * np.sin((phases - paths.T[..., None] * k) / 2)).mean(axis=0) / diffuse
        row[:] = (misfit + 0.1) ** -1.5 + 0.3
    return B


def _extended(images: Complexes, mixture: Complexes) -> Complexes:
    """(sources, frames, low bins) to all of the mixture's (frames, bins)."""
    low = images.shape[2]
    shares = soft_masks(np.square(np.abs(images[..., low // 2 :])).sum(axis=2, keepdims=True))
    return np.concatenate([images, shares * mixture[:, low:]], axis=2)
