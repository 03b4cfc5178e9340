"""The pitch of a spectrum, from all of its partials."""

import numpy as np

from nmfsep.dsp.medians import running_median
from nmfsep.dsp.pitch import hertz, spectral_peaks
from nmfsep.typing import Floats

_PITCHES = np.arange(21, 109)
_PARTIALS = 12
_PEAKED = 0.6  # the least share of a note's energy that stands clear of the noise around it
_EXPLAINED = 0.4  # the least share of its peaks that lie on its harmonics


def pitch_of_spectrum(magnitudes: Floats, frequencies: Floats, tuning: float = 0.0) -> int | None:
    """The MIDI pitch whose harmonics best account for the peaks; None if it is no note.

    The octave above misses the odd partials. The octave below explains them all, but as higher
    harmonics, which count for less.
    """
    clear = np.maximum(magnitudes - 2 * running_median(magnitudes, 3, axis=0), 0)
    if clear @ clear <= _PEAKED**2 * (magnitudes @ magnitudes):
        return None
    places, heights = spectral_peaks(magnitudes, frequencies)
    heights = np.minimum(heights, np.interp(places, frequencies, clear)) ** 0.8
    fundamentals = hertz(_PITCHES + tuning / 100)[:, None]
    number = np.clip(np.rint(places / fundamentals), 1, _PARTIALS)
    tolerance = np.minimum(0.02 * places + 0.1 * frequencies[1], 0.2 * fundamentals)
    fit = np.exp(-0.5 * np.square((places - number * fundamentals) / tolerance))
    best = int(np.argmax(fit / np.sqrt(number) @ heights))
    return int(_PITCHES[best]) if fit[best] @ heights**2 > _EXPLAINED * heights @ heights else None
