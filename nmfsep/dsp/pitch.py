"""MIDI pitches as frequencies, and how far a recording is tuned from them."""

import numpy as np
from numpy.typing import ArrayLike

from nmfsep.dsp.bands import power
from nmfsep.dsp.stft import Stft
from nmfsep.parallel import thread_map
from nmfsep.source import Source
from nmfsep.typing import Floats

_TUNING_FRAMES = 96  # spread over the recording; more cost time and change little
_TUNING_WINDOW = 0.186  # seconds, which parts neighbouring semitones at 150 Hz
_TUNING_BAND = (150, 1400)  # Hz: lower peaks are too coarse, and a piano stretches higher ones


def hertz(pitch: ArrayLike) -> Floats:
    return 440 * 2 ** ((np.asarray(pitch) - 69) / 12)


def pitch_of(frequency: ArrayLike) -> Floats:
    return 69 + 12 * np.log2(np.asarray(frequency) / 440)


def spectral_peaks(magnitudes: Floats, frequencies: Floats) -> tuple[Floats, Floats]:
    """The local maxima of (..., bins): their frequencies, refined by a parabola, and heights."""
    level = np.log(magnitudes.astype(np.float64) + 1e-12)
    left, middle, right = level[..., :-2], level[..., 1:-1], level[..., 2:]
    where = np.nonzero((middle > left) & (middle >= right))
    left, middle, right = left[where], middle[where], right[where]
    shift = 0.5 * (left - right) / ((left - middle) + (right - middle))
    spacing = frequencies[1] - frequencies[0]
    return frequencies[where[-1] + 1] + shift * spacing, np.exp(middle)


def estimate_tuning(source: Source) -> float:
    """Cents above A440, from −50 to 50: the circular mean of the spectral peaks' deviations."""
    stft = Stft.choose(source.rate, _TUNING_WINDOW, 2)
    band = slice(*np.searchsorted(stft.frequencies, _TUNING_BAND))
    frames = np.unique(np.linspace(0, stft.frames(source) - 1, _TUNING_FRAMES).astype(int))
    spectra = thread_map(lambda t: power(stft.analyse(source, t, t + 1)[..., band]), frames)
    frequencies, heights = spectral_peaks(np.sqrt(np.vstack([*spectra])), stft.frequencies[band])
    direction = np.sum(heights * np.exp(2j * np.pi * pitch_of(frequencies)))
    return round(float(np.angle(direction)) * 50 / np.pi, 1)
