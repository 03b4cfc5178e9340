"""The two spectrograms that notes are found in: one sharp in pitch, one sharp in time.

Their bands are fixed in semitones and seconds and follow the instrument's tuning, so templates
and picker see the same thing at any sample rate. Arrays are (frames, bands).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nmfsep.dsp.bands import Bands, power
from nmfsep.dsp.pitch import midi_to_hz
from nmfsep.dsp.resampling import decimated
from nmfsep.dsp.stft import Stft, fast_length
from nmfsep.source import Source
from nmfsep.typing import Complexes, Floats

STEP = 0.02  # seconds from one frame to the next
WINDOW = 0.12  # seconds; longer parts low notes better, and fast ones worse
LEAD = 10  # frames of context analysed on either side of a span
COMPRESSION = 0.6  # the power of the magnitudes: below 1, so that soft partials count

_SHORT_WINDOW = 0.04  # seconds; shorter times attacks better, and blurs the bands
_RISE_FRAMES = 2  # on either side of a frame: about the time that the window takes to fill
_LOWEST_RATE = 20_000  # Hz; this holds all bands, and a higher rate only makes the FFTs longer
_STRETCH_VALUES = 1 << 21  # samples of all channels that are read at once: a span of stereo
_LEAST_FRAMES = 32  # in such a stretch, or its margins would take most of the time
_QUIETEST = 1e-4  # of the recording's peak: no stretch is amplified from below this


def _centres(knee: int, semitones: float) -> Floats:
    """Bands `semitones` apart from the pitch `knee` up to 7.5 kHz, and evenly spaced below it."""
    upper = midi_to_hz(np.arange(knee, 118.01, semitones))
    spacing = upper[1] - upper[0]
    return np.concatenate([np.arange(upper[0] - spacing, 24, -spacing)[::-1], upper])


FINE_CENTRES = _centres(62, 0.25)  # Hz, at A440
SHARP_CENTRES = _centres(69, 1)


class Spectra(NamedTuple):
    """Compressed magnitudes, relative to the loudest frame, whose magnitude is `level`."""

    fine: Floats
    sharp: Floats
    level: float

    @property
    def rise(self) -> Floats:
        """What each fine band gains across a frame. Held notes drop out; struck ones remain."""
        padded = np.pad(self.fine, ((_RISE_FRAMES, _RISE_FRAMES), (0, 0)), "edge")
        return np.maximum(padded[2 * _RISE_FRAMES :] - padded[: -2 * _RISE_FRAMES], 0)


@dataclass(frozen=True)
class NoteAnalyser:
    stft: Stft
    tuning: float  # cents above A440

    @classmethod
    def choose(
        cls, rate: int, tuning: float, window: int | None = None, hop: int | None = None
    ) -> "NoteAnalyser":
        window = window or fast_length(WINDOW * rate)
        hop = hop or min(round(STEP * rate), window // 2)
        padding = math.ceil(0.9 * rate / window / (FINE_CENTRES[1] - FINE_CENTRES[0]))
        return cls(Stft.choose(rate, WINDOW, 1, window=window, hop=hop, padding=padding), tuning)

    @cached_property
    def bands(self) -> Bands:
        return self._tuned(FINE_CENTRES, self.stft)

    @cached_property
    def _short(self) -> Stft:
        return Stft(self.stft.rate, fast_length(_SHORT_WINDOW * self.stft.rate), self.stft.hop)

    @cached_property
    def _short_bands(self) -> Bands:
        return self._tuned(SHARP_CENTRES, self._short)

    def _tuned(self, centres: Floats, stft: Stft) -> Bands:
        heard = stft.frequencies[stft.frequencies < 1.07 * centres[-1]]
        return Bands(centres * 2 ** (self.tuning / 1200), heard)

    def spectra(self, source: Source, first: int, last: int) -> Spectra:
        """Frames first to last − 1 of a source whose peak is 1."""
        step = max(_LEAST_FRAMES, _STRETCH_VALUES // (self.stft.hop * source.channels))
        stretches = [self._powers(source, n, min(n + step, last)) for n in range(first, last, step)]
        fine, sharp = map(np.concatenate, zip(*stretches, strict=True))
        loudest = max(float(fine.sum(axis=1).max()), _QUIETEST**2)
        # Padding spreads the same power over more bins and divides each by a larger size.
        sharp /= self.stft.padding
        fine, sharp = ((part / loudest) ** (COMPRESSION / 2) for part in (fine, sharp))
        return Spectra(fine, sharp, math.sqrt(loudest))

    def _powers(self, source: Source, first: int, last: int) -> tuple[Floats, Floats]:
        """In the fine bands and in the sharp ones, from the audio at a lower rate."""
        long, short, hop = self.stft, self._short, self.stft.hop
        factor = math.gcd(long.greatest_decimation(_LOWEST_RATE), short.window)
        margin = math.ceil(max(long.window, short.window) / hop)
        stretch = decimated(source, (first - margin) * hop, (last + margin) * hop, factor)
        frames = range(margin, margin + last - first)
        return (
            _band_powers(long.decimated(factor), self.bands, stretch, frames),
            _band_powers(short.decimated(factor), self._short_bands, stretch, frames),
        )


def _band_powers(stft: Stft, bands: Bands, source: Source, frames: range) -> Floats:
    def pooled(spectra: Complexes) -> Floats:
        return bands.pool(power(spectra[..., : len(bands.frequencies)]))

    return stft.features(source, pooled, frames)
