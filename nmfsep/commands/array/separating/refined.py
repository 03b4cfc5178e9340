"""The default separation, a span at a time: guided NTF labels the bins, and FastMNMF2 filters."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from nmfsep.commands.array.locating.emitters import Emitter
from nmfsep.commands.array.locating.selection import Selection
from nmfsep.commands.array.locating.steps import Steps
from nmfsep.commands.array.options import SeparateOptions
from nmfsep.commands.array.separating.labels import rough_stems
from nmfsep.commands.array.separating.separation import Separation
from nmfsep.core.fastmnmf2 import fit_fastmnmf2
from nmfsep.dsp.cacgmm import refine_masks
from nmfsep.dsp.directions import MicrophoneArray
from nmfsep.dsp.masks import soft_masks
from nmfsep.dsp.mvdr import beamform
from nmfsep.dsp.spans import Span, spans
from nmfsep.dsp.stft import Stft
from nmfsep.hermitian import Whitened
from nmfsep.limits import check_memory
from nmfsep.parallel import thread_count, thread_map
from nmfsep.source import ArraySource, Channels, Source
from nmfsep.typing import Complexes, Floats, Ints

_WINDOW = 0.128  # seconds
# Seconds at most, for one filter. Longer suits a room's echoes, but not talkers who take turns.
_SPAN, _MOVING_SPAN = 12.0, 4.0
_FADE = 0.125  # seconds
_MAX_MOVEMENT = 10  # degrees within one filter
_FRAMES_PER_MICROPHONE = 10  # fewer cannot estimate a covariance
_PLENTY_OF_FRAMES = 36  # for each microphone: with more, a third of the iterations gain nothing
_SPEECH_BAND, _AUDIBLE_BAND = 8000, 24_000  # Hz: the filter reaches at least one, at most the other
_UNFILTERED = 1e-3  # of the energy may lie above the filter's band
_SMALL_ARRAY = 4 * 16_000  # samples a second; with more, a span takes much memory
_BAND_ENTRIES = 3072  # of a band's matrices; with fewer, threads wait for the interpreter lock


def refined_separation(
    steps: Steps,
    array: MicrophoneArray | None,
    selection: Selection[Any],
    options: SeparateOptions,
) -> Separation:
    """The unwanted sources are modelled too, which keeps them out of the others' stems."""
    stft = Stft.choose(steps.source.rate, _WINDOW, 4, window=options.window, hop=options.hop)
    if not selection.wanted:
        return Separation(stft, None)
    refiner = Refiner(steps, array, selection.wanted + selection.unwanted, stft, options)
    return Separation(stft, lambda: (block[: len(selection.wanted)] for block in refiner.blocks()))


@dataclass(frozen=True, eq=False)
class Refiner:
    steps: Steps
    array: MicrophoneArray | None
    emitters: list[Emitter]
    stft: Stft
    options: SeparateOptions

    def blocks(self) -> Iterator[Floats]:
        """Every emitter's sound at the first channel, in blocks of (emitters, samples, 1)."""
        source = self.steps.source
        parts = [part for piece in _spans(source) for part in self._shortened(piece)]
        # Threads that each take a span never wait for one another. The spans left over share them.
        together = len(parts) - len(parts) % thread_count() if _is_small(source) else 0
        separated = chain(
            thread_map(self._separate, parts[:together]), map(self._separate, parts[together:])
        )
        tail: Floats = np.zeros((len(self.emitters), 0), np.float32)
        for span, stems in zip(parts, separated, strict=True):
            first, last = span.frames.start, span.frames.stop
            block = stems * span.weights(first, last)
            block[:, : tail.shape[1]] += tail
            done = last - first - 2 * span.fade * (span.last < span.total)
            tail = block[:, done:]
            yield block[:, :done, None]

    def _steps(self, first: int, last: int) -> slice:
        samples = self.steps.seconds * self.stft.rate
        return slice(int(first / samples), int(last / samples) + 1)

    def _shortened(self, span: Span) -> list[Span]:
        if _are_still(self.emitters, self._steps(span.first, span.last)):
            return [span]
        parts = spans(span.last - span.first, round(_MOVING_SPAN * self.stft.rate), span.fade)
        return [span._replace(first=span.first + p.first, last=span.first + p.last) for p in parts]

    def _separate(self, span: Span) -> Floats:
        """(emitters, samples). Those that are not active in the span are left out of its model."""
        first, last = span.frames.start, span.frames.stop
        stems = np.zeros((len(self.emitters), last - first), np.float32)
        steps, rate = self._steps(first, last), self.stft.rate
        present = [n for n, each in enumerate(self.emitters) if _is_present(each, steps)]
        piece = ArraySource(self.steps.source.read(first, last), rate, start=first / rate)
        if not present or not piece.levels.peak.any():
            return stems
        emitters, highest = [self.emitters[n] for n in present], _occupied_band(piece)
        seed, iterations = self.options.seed, self.options.iterations
        rough = rough_stems(piece, emitters, self.array, self.steps.seconds, highest, seed)
        # A window twice as long holds more of the room, but needs a good start and enough frames.
        longer = Stft(rate, 2 * self.stft.window, 2 * self.stft.hop)
        has_enough_frames = longer.frames(piece) >= _FRAMES_PER_MICROPHONE * piece.channels
        if has_enough_frames and _are_still(emitters, steps):
            sparser = replace(self.stft, hop=min(3 * self.stft.hop, self.stft.window) // 2)
            start = self._filter(piece, rough, sparser, highest, iterations // 3, clustering=4)
            if longer.frames(piece) >= _PLENTY_OF_FRAMES * max(piece.channels, 4):
                iterations -= iterations // 3
            better = self._filter(piece, start, longer, highest, iterations, clustering=0)
        else:
            better = self._filter(piece, rough, self.stft, highest, iterations, clustering=6)
        # A filter cannot cancel more sources than it has microphones; masks err in other ways.
        stems[present] = (rough + better) / 2 if len(present) > piece.channels else better
        return stems

    def _filter(
        self,
        piece: Source,
        rough: Floats,
        stft: Stft,
        highest: float,
        iterations: int,
        clustering: int,
    ) -> Floats:
        """Better stems from rough ones, both (emitters, samples).

        `clustering` iterations of the cACGMM come first. They mend masks, but spoil filtered stems.
        """
        frames, low = stft.frames(piece), int(np.sum(stft.frequencies <= highest))
        check_memory(4 * frames * (low * piece.channels**2 + 8 * stft.bins * piece.channels))
        X, estimates = (
            stft.analyse(each, 0, frames) for each in (piece, ArraySource(rough.T, piece.rate))
        )
        by_bin = X[..., :low].transpose(2, 0, 1)
        bands, powers = _beamformed_bands(by_bin, estimates[..., :low].mT, clustering)
        rank, seed = self.options.components, self.options.seed
        images = fit_fastmnmf2(bands, powers, rank, iterations, seed).mT
        if self.options.resynthesis == "magnitude":
            images = np.abs(images) * np.exp(1j * np.angle(X[0, :, :low]))
        return stft.synthesise(_extended(images, X[0]), stft.window // 2, piece.samples)


def _is_small(source: Source) -> bool:
    return source.channels * source.rate <= _SMALL_ARRAY


def _spans(source: Source) -> list[Span]:
    """An even number, if they stay long enough: it keeps two threads busy to the end."""
    count = math.ceil(source.duration / _SPAN)
    if count > 3 and _is_small(source):
        count += count % 2
    return spans(source.samples, math.ceil(source.samples / count), round(_FADE * source.rate))


def _is_present(emitter: Emitter, steps: slice) -> bool:
    """One that was asked for but is hardly ever active may be anywhere."""
    active = emitter.is_active
    return not emitter.is_absent and bool(active[steps].sum() >= min(2, active.sum()))


def _are_still(emitters: list[Emitter], steps: slice) -> bool:
    paths = (each.azimuths(steps) for each in emitters)
    return all(path is None or np.ptp(path) < _MAX_MOVEMENT for path in paths)


def _occupied_band(piece: Source) -> float:
    """The frequency above which there is hardly any sound, and so nothing to spend time on."""
    stft = Stft.choose(piece.rate, 0.016, 2)
    X = stft.analyse(Channels(piece, [0]), 0, stft.frames(piece))[0]
    energy = np.cumsum(np.square(np.abs(X)).sum(axis=0, dtype=float))
    top = stft.frequencies[np.searchsorted(energy, (1 - _UNFILTERED) * energy[-1])]
    return float(np.clip(top + 2 * stft.frequencies[1], _SPEECH_BAND, _AUDIBLE_BAND))


def _beamformed_bands(
    X: Complexes, estimates: Complexes, clustering: int
) -> tuple[list[Whitened], list[Floats]]:
    """What FastMNMF2 starts from. X is (bins, microphones, frames); estimates are of sources."""
    bins, channels, _ = X.shape
    band_bins = max(1, _BAND_ENTRIES // channels**2)
    count = 2 * -(-bins // (2 * band_bins))  # even, to keep two threads busy to the end

    def start(numbers: Ints) -> tuple[Whitened, Floats]:
        band = slice(numbers[0], numbers[-1] + 1)
        mixture = Whitened(X[band])
        powers = np.square(np.abs(estimates[:, band], order="C")) + 1e-30
        masks = powers / powers.sum(axis=0)
        if clustering:
            masks = refine_masks(mixture, masks, clustering)
        return mixture, np.square(
            np.abs(beamform(mixture, masks), order="C") / mixture.scale[:, None]
        )

    started = list(thread_map(start, np.array_split(np.arange(bins), min(count, bins))))
    return [mixture for mixture, _ in started], [powers for _, powers in started]


def _extended(images: Complexes, mixture: Complexes) -> Complexes:
    """(sources, frames, low bins) to all of the mixture's (frames, bins)."""
    low = images.shape[2]
    shares = soft_masks(np.square(np.abs(images[..., low // 2 :])).sum(axis=2, keepdims=True))
    return np.concatenate([images, shares * mixture[:, low:]], axis=2)
