"""The pitch of a spectrum, from all of its partials."""

import numpy as np

from nmfsep.dsp.medians import running_median
from nmfsep.dsp.pitch import midi_to_hz, spectral_peaks
from nmfsep.typing import Floats

_PITCHES = np.arange(21, 109)
_PARTIALS = 12  # higher ones lie so close that they fit any peak
_COMPRESSION = 0.8  # of the peaks' heights, so that one strong partial does not decide alone
_MISTUNING = 0.02  # of a partial's frequency: room for stiff strings
_MIN_PEAK_SHARE = 0.6  # of a note's norm, which stands clear of the noise around it
_MIN_HARMONIC_SHARE = 0.4  # of its peaks' power, which lies on its harmonics


def pitch_of_spectrum(magnitudes: Floats, frequencies: Floats, tuning: float = 0.0) -> int | None:
    """The MIDI pitch whose harmonics best account for the peaks; None if it is no note.

    The octave above misses the odd partials. The octave below explains them all, but as higher
    harmonics, which count for less.
    """
    clear = np.maximum(magnitudes - 2 * running_median(magnitudes, 3, axis=0), 0)
    if clear @ clear <= _MIN_PEAK_SHARE**2 * (magnitudes @ magnitudes):
        return None
    peaks, heights = spectral_peaks(magnitudes, frequencies)
    heights = np.minimum(heights, np.interp(peaks, frequencies, clear)) ** _COMPRESSION
    fundamentals = midi_to_hz(_PITCHES + tuning / 100)[:, None]
    number = np.clip(np.rint(peaks / fundamentals), 1, _PARTIALS)
    tolerance = np.minimum(_MISTUNING * peaks + 0.1 * frequencies[1], 0.2 * fundamentals)
    fit = np.exp(-0.5 * np.square((peaks - number * fundamentals) / tolerance))
    best = int(np.argmax(fit / np.sqrt(number) @ heights))
    if fit[best] @ heights**2 <= _MIN_HARMONIC_SHARE * heights @ heights:
        return None
    return int(_PITCHES[best])
