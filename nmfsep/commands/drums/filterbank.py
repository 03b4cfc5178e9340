"""The frames and bands of the convolutive method, and a recording analysed in them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfsep.dsp.bands import Bands, log_centres, power
from nmfsep.dsp.stft import Stft
from nmfsep.source import ArraySource, Source
from nmfsep.typing import Complexes, Floats

WINDOW_SECONDS = 2048 / 44100
BANDS = 96
LOW_BANDS = 36  # up to about 1 kHz: here the drums get a phase of their own
TONAL_BANDS = 68  # up to about 4 kHz: here notes show their partials

_MAX_PANNED_CHANNELS = 4  # panning is not used with more: its cost grows with their square
_LOW_RATE = 2600  # Hz at least, for the waveform of the low bands


@dataclass(frozen=True, eq=False)
class BandSpectra:
    """A run of frames, as much of them as the method looks at."""

    magnitudes: Floats  # (frames, bands): the root of each band's power
    low: Complexes  # (channels, frames, low bins)
    tonal: Floats  # (frames, bins of the tonal bands): their powers
    covariances: Floats | None = None  # (channels, channels, frames, bands), for 2 to 4 channels


@dataclass(frozen=True)
class Filterbank:
    stft: Stft

    @classmethod
    def choose(cls, rate: int, window: int | None = None, hop: int | None = None) -> "Filterbank":
        """A short window is padded, so that no band falls between two bins."""
        padding = math.ceil(0.95 * WINDOW_SECONDS * rate / window) if window else 1
        return cls(Stft.choose(rate, WINDOW_SECONDS, 4, window=window, hop=hop, padding=padding))

    @cached_property
    def bands(self) -> Bands:
        """One bin apart up to 450 Hz, then about 15 to an octave, up to 17 kHz."""
        spacing = self.stft.frequencies[1]
        if abs(spacing * WINDOW_SECONDS - 1) > 0.05:
            spacing = 1 / WINDOW_SECONDS
        return Bands(spacing * log_centres(1, 2000, 14.5, 1)[:BANDS], self.stft.frequencies)

    @cached_property
    def low_bands(self) -> Bands:
        return self._lowest(LOW_BANDS)

    @cached_property
    def tonal_bands(self) -> Bands:
        return self._lowest(TONAL_BANDS)

    def _lowest(self, count: int) -> Bands:
        """So many bands, over the bins that they cover."""
        centres, frequencies = self.bands.centres[:count], self.stft.frequencies
        return Bands(centres, frequencies[frequencies <= centres[-1]])

    @cached_property
    def low_stft(self) -> Stft:
        """The same frames and bins, at the lowest whole fraction of the rate that holds them."""
        return self.stft.decimated(self.stft.greatest_decimation(_LOW_RATE))

    def analyse(self, source: Source, first: int, last: int) -> BandSpectra:
        """Frames first to last − 1 of the source."""
        low_bins, tonal_bins = len(self.low_bands.frequencies), len(self.tonal_bands.frequencies)
        channels = source.channels
        panned = 1 < channels <= _MAX_PANNED_CHANNELS

        def reduce(spectra: Complexes) -> tuple[Floats, Complexes, Floats]:
            powers = power(spectra[..., :tonal_bins] if panned else spectra)
            pooled = self._covariances(spectra) if panned else self.bands.pool(powers)
            return pooled, spectra[..., :low_bins].copy(), powers[:, :tonal_bins].copy()

        blocks = [block for _, block in self.stft.blocks(source, reduce, range(first, last))]
        powers, low, tonal = (np.concatenate(each, axis=-2) for each in zip(*blocks, strict=True))
        if panned:
            return BandSpectra(np.sqrt(np.trace(powers) / channels), low, tonal, powers)
        return BandSpectra(np.sqrt(powers), low, tonal)

    def _covariances(self, spectra: Complexes) -> Floats:
        channels, frames, _ = spectra.shape
        covariances = np.empty((channels, channels, frames, BANDS), np.float32)
        for one, other in zip(*np.triu_indices(channels), strict=True):
            product = np.ascontiguousarray((spectra[one] * spectra[other].conj()).real)
            covariances[one, other] = covariances[other, one] = self.bands.pool(product)
        return covariances

    def low_product(self, one: Complexes, other: Complexes) -> Floats:
        """The inner product of two sets of low spectra in each frame and low band."""
        return self.low_bands.pool((one * other.conj()).real.mean(axis=0))

    def low_waveform(self, low: Complexes) -> Floats:
        """(channels, frames, low bins) to (samples, channels) at the rate of `low_stft`."""
        stft = self.low_stft
        return stft.synthesise(low, stft.window // 2, (low.shape[1] - 1) * stft.hop + 1).T

    def low_spectra(self, waveform: Floats) -> Complexes:
        """The inverse of `low_waveform`."""
        stft = self.low_stft
        frames = (len(waveform) - 1) // stft.hop + 1
        spectra = stft.analyse(ArraySource(waveform, stft.rate), 0, frames)
        return spectra[..., : len(self.low_bands.frequencies)]
