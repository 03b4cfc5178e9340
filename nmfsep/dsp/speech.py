"""How much a sound is like speech: a logistic regression on a few measures of its spectrogram.

Speech comes in syllables, its formants move, and its harmonics glide. Notes hold their pitch,
machines hold their spectrum, and birds sing far higher. `python -m training.array` fits WEIGHTS.
"""

import numpy as np

from nmfsep.typing import Floats

WINDOW = 0.064  # seconds; frames are half a window apart
HIGHEST = 7600  # Hz

_BAND_EDGES = np.geomspace(100, 3800, 13)  # Hz, for the spectral envelope
_PITCHES = np.geomspace(75, 350, 300, dtype=np.float32)  # Hz
_HOLDS, _GLIDES = 0.008, 0.09  # changes of pitch from frame to frame; more is a jump
_RANGE = 1e-3  # of a loud frame's power: what is fainter is mostly left over from other sources

# For each measure, the weight of its value and of its square.
WEIGHTS = {
    "share of the voice's band": (3.72, 2.11),
    "share of the treble": (5.72, 1.98),
    "share of quiet frames": (-3.81, 5.64),
    "depth of syllables": (10.88, -7.86),
    "attack against decay": (1.66, -8.40),
    "movement of formants": (30.83, -23.03),
    "harmonicity": (98.00, -85.06),
    "partials that last 32 ms": (7.82, -9.39),
    "partials that last 128 ms": (-3.54, 5.26),
    "partials that last 400 ms": (2.11, -1.79),
    "share of held pitch": (2.51, -17.22),
    "share of gliding pitch": (13.96, -12.80),
}
BIAS = -42.56


def speech_likeness(powers: Floats, frequencies: Floats) -> float:
    """From 0 to 1. `powers` is (frames, bins)."""
    if len(powers) < 16 or not powers.any():
        return 0.0
    values = measures(powers, frequencies)
    linear, square = np.transpose(list(WEIGHTS.values()))
    return float(1 / (1 + np.exp(-np.clip(values @ linear + values**2 @ square + BIAS, -30, 30))))


def measures(powers: Floats, frequencies: Floats) -> Floats:
    """In the order of WEIGHTS, each of about unit size. The level changes none of them."""
    # A noise that never stops would otherwise hide the pauses and the pitch of a talker beside it.
    noise = np.partition(powers, len(powers) // 3, axis=0)[len(powers) // 3]
    powers = np.maximum(powers - 4 * noise, 0) + 1e-12 * powers.max()
    powers = powers / (np.quantile(powers.sum(axis=1), 0.95) + 1e-3 * powers.max())
    envelope = powers.sum(axis=1)
    # Pauses between sentences say nothing, so only the seconds around sound are looked at.
    is_near_sound = _smoothed((envelope > 0.05).astype(float), 17) > 0
    spectrum = np.sqrt(powers[is_near_sound]).sum(axis=0)
    spectrum /= spectrum.sum()
    loudness = np.sqrt(np.minimum(envelope, 1))
    level = np.log(envelope + 10 * _RANGE)
    changes = np.diff(level)
    return np.array(
        [
            spectrum[(frequencies > 100) & (frequencies < 1000)].sum(),
            spectrum[frequencies > 2500].sum(),
            np.mean(envelope[is_near_sound] < 0.3 * envelope[is_near_sound].mean()),
            np.std((_smoothed(level, 3) - _smoothed(level, 17))[is_near_sound]),
            np.tanh(np.sum(changes**3) / (np.sum(abs(changes) ** 3) + 1e-6)),
            _formant_movement(powers, frequencies, loudness),
            *_partials(powers, frequencies, loudness),
        ]
    )


def _formant_movement(powers: Floats, frequencies: Floats, loudness: Floats) -> float:
    bands = np.add.reduceat(powers, np.searchsorted(frequencies, _BAND_EDGES[:-1]), axis=1)
    shapes = np.sqrt(bands / (bands.sum(axis=1, keepdims=True) + 1e-12))
    return float(np.sqrt(max(1 - _similarity(shapes, loudness, 4), 0)))


def _partials(powers: Floats, frequencies: Floats, loudness: Floats) -> list[float]:
    """Harmonicity, how long partials last, and how the pitch moves."""
    band = (frequencies > 70) & (frequencies < 2500)
    hertz, roots = frequencies[band].astype(np.float32), np.sqrt(powers[:, band])
    offsets = (hertz[:, None] - hertz) / 100
    smoothing = np.exp(-0.5 * np.minimum(offsets**2, 40))
    ripple = roots - roots @ (smoothing / smoothing.sum(axis=0))
    ripple /= np.linalg.norm(ripple, axis=1, keepdims=True) + 1e-12
    combs = np.cos(2 * np.pi * hertz[:, None] / _PITCHES) * (hertz[:, None] < 10.5 * _PITCHES)
    fits = ripple @ (combs / np.linalg.norm(combs, axis=0))
    harmonicity, moves = fits.max(axis=1), abs(np.diff(np.log(_PITCHES[fits.argmax(axis=1)])))
    weights = np.minimum(loudness[:-1], loudness[1:]) + 1e-12
    holds = np.average(moves < _HOLDS, weights=weights)
    glides = np.average((moves > _HOLDS) & (moves < _GLIDES), weights=weights)
    return [
        float(np.average(harmonicity, weights=loudness)),
        *(_similarity(ripple, loudness, lag) for lag in (1, 4, 12)),
        float(holds),
        float(glides),
    ]


def _similarity(frames: Floats, loudness: Floats, lag: int) -> float:
    """The mean cosine between loud frames of unit length, `lag` apart."""
    cosines = (frames[:-lag] * frames[lag:]).sum(axis=1)
    return float(np.average(cosines, weights=loudness[:-lag] * loudness[lag:] + 1e-12))


def _smoothed(values: Floats, frames: int) -> Floats:
    window = np.hanning(frames + 2)[1:-1]
    return np.convolve(np.pad(values, frames // 2, "edge"), window / window.sum(), "valid")
