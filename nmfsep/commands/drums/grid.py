"""The time-frequency grid of the convolutive method, and a recording measured on it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nmfsep.dsp.bands import Bands, log_centres, power
from nmfsep.dsp.stft import Stft
from nmfsep.parallel import thread_map
from nmfsep.source import ArraySource, Source
from nmfsep.typing import Complexes, Floats

WINDOW_SECONDS = 2048 / 44100
BANDS = 96
LOW_BANDS = 36  # up to about 1 kHz: here the drums get a phase of their own
MOST_PLACED = 4  # channels; of more, positions are not used

_LOW_RATE = 2600  # Hz at least, for the waveform of the low bands
_BLOCK_VALUES = 1 << 19


@dataclass(frozen=True, eq=False)
class Measured:
    """A run of frames, as much of them as the method looks at."""

    magnitudes: Floats  # (frames, bands): the root of each band's power
    low: Complexes  # (channels, frames, low bins)
    products: Floats | None  # (channels, channels, frames, bands), if there are 2 to 4 channels


@dataclass(frozen=True)
class Grid:
    stft: Stft

    @classmethod
    def choose(cls, rate: int, window: int | None = None, hop: int | None = None) -> "Grid":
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
        """The lowest bands, over the bins that they cover."""
        centres, frequencies = self.bands.centres[:LOW_BANDS], self.stft.frequencies
        return Bands(centres, frequencies[frequencies <= centres[-1]])

    @cached_property
    def low_stft(self) -> Stft:
        """The same frames and bins, at the lowest whole fraction of the rate that holds them."""
        stft = self.stft
        common = math.gcd(stft.window, stft.hop)
        factor = max(n for n in range(1, max(1, stft.rate // _LOW_RATE) + 1) if common % n == 0)
        return Stft(stft.rate // factor, stft.window // factor, stft.hop // factor, stft.padding)

    def measure(self, source: Source, first: int, last: int) -> Measured:
        """Frames first to last − 1 of the source."""
        low_bins = len(self.low_bands.frequencies)
        magnitudes = np.empty((last - first, BANDS), np.float32)
        low = np.empty((source.channels, last - first, low_bins), np.complex64)
        products = None
        if 1 < source.channels <= MOST_PLACED:
            products = np.empty((source.channels,) * 2 + magnitudes.shape, np.float32)
        step = max(4, _BLOCK_VALUES // (self.stft.size * source.channels))

        def fill(begin: int) -> None:
            rows = slice(begin, begin + step)
            spectra = self.stft.analyse(source, first + begin, min(first + rows.stop, last))
            low[:, rows] = spectra[..., :low_bins]
            if products is None:
                magnitudes[rows] = np.sqrt(self.bands.pool(power(spectra)))
                return
            for one, other in zip(*np.triu_indices(source.channels), strict=True):
                product = np.ascontiguousarray((spectra[one] * spectra[other].conj()).real)
                products[one, other, rows] = products[other, one, rows] = self.bands.pool(product)
            magnitudes[rows] = np.sqrt(np.trace(products[:, :, rows]) / source.channels)

        list(thread_map(fill, range(0, last - first, step)))
        return Measured(magnitudes, low, products)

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
