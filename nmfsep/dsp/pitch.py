"""MIDI pitches as frequencies, and how far a recording is tuned from them."""

import numpy as np
from numpy.typing import ArrayLike

from nmfsep.dsp.bands import power
from nmfsep.dsp.stft import Stft
from nmfsep.source import Source
from nmfsep.typing import Floats

_TUNING_FRAMES = 64  # spread over the recording; more cost time and change little
_FRAMES_AT_ONCE = 8  # their FFTs are faster together; all at once take much memory
_TUNING_WINDOW = 0.42  # seconds: two cycles of a vibrato
_TUNING_BAND = (150, 4400)  # Hz; lower peaks are too coarse
_STRETCHED = 1400  # Hz; a piano's higher partials are sharp, so they count only for want of others
_STRETCHED_WEIGHT = 0.03
_FAINTEST_PEAK = 0.05  # of its frame's strongest; below that it is mostly noise
_VIBRATO = 2 ** (1.4 / 12)  # the ratio, each way, within which a partial wavers
_MIN_AGREEMENT = 0.1  # of the peaks, from 0 to 1; with less the recording has no tuning


def midi_to_hz(pitch: ArrayLike) -> Floats:
    return 440 * 2 ** ((np.asarray(pitch) - 69) / 12)


def hz_to_midi(frequency: ArrayLike) -> Floats:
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
    """Cents above A440, from −50 to 50: the circular mean of the partials' deviations.

    A wide vibrato has its peaks at its two extremes, so each partial's centre of gravity is tried
    too. Whichever agree better among themselves decide.
    """
    stft = Stft.choose(source.rate, _TUNING_WINDOW, 2)
    band = slice(*np.searchsorted(stft.frequencies, _TUNING_BAND))
    frequencies = stft.frequencies[band]

    def frame_sums(powers: Floats) -> list[complex]:
        peaks, heights = spectral_peaks(np.sqrt(powers), frequencies)
        strong = heights > _FAINTEST_PEAK * heights.max(initial=0)
        peaks, heights = peaks[strong], heights[strong]
        weights = heights * np.where(peaks < _STRETCHED, 1, _STRETCHED_WEIGHT)
        places = (peaks, _centres_of_gravity(powers, frequencies, peaks))
        return [
            weights.sum(),
            *(weights @ np.exp(2j * np.pi * hz_to_midi(each)) for each in places),
        ]

    count = stft.frames(source)
    frames = np.linspace(0, count - 1, min(count, _TUNING_FRAMES)).astype(int).tolist()
    sums: list[list[complex]] = []
    for first in range(0, len(frames), _FRAMES_AT_ONCE):
        spectra = stft.analyse_apart(source, frames[first : first + _FRAMES_AT_ONCE])
        sums += map(frame_sums, power(spectra[..., band]).astype(np.float64))
    total, *directions = np.sum(sums, axis=0)
    direction = max(directions, key=abs)
    if abs(direction) <= _MIN_AGREEMENT * abs(total):
        return 0.0
    return round(float(np.angle(direction)) * 50 / np.pi, 1)


def _centres_of_gravity(powers: Floats, frequencies: Floats, peaks: Floats) -> Floats:
    """Each peak moves to the mean frequency of the power around it, a few times over."""
    mass, moment = (np.cumsum(np.append(0, values)) for values in (powers, powers * frequencies))
    for _ in range(3):
        low, high = np.searchsorted(frequencies, [peaks / _VIBRATO, peaks * _VIBRATO])
        inside = mass[high] - mass[low]
        peaks = np.divide(moment[high] - moment[low], inside, out=peaks.copy(), where=inside > 0)
    return peaks
