"""A small network that reads notes off the keys' activations.

It treats all keys alike. Each layer looks a few frames along one key, and across to the other
keys by interval: that is how it tells an octave from a second partial. `training/transcription`
has the same network in torch. Arrays are (frames, keys, channels).
"""

from collections.abc import Mapping

import numpy as np

from nmfsep.commands.transcribe.keys import KEYS, SHAPES, KeyFit
from nmfsep.commands.transcribe.spectra import FINE_CENTRES, SHARP_CENTRES, Spectra
from nmfsep.dsp.pitch import hertz
from nmfsep.typing import Floats, Ints

DILATIONS = (1, 2, 4, 8)  # frames between a layer's three taps
ONSET, SOUNDING, RELEASE, LOUDNESS = range(4)  # the outputs: three logits, and tens of decibels

_FLANKED_PARTIALS = (1, 2, 3, 4, 5, 6)  # with the bands beside them, which show a true peak
_OTHER_PARTIALS = (0.5, 1.5, 7, 8, 10, 12)
_SHARP_PARTIALS = (0.5, 1, 2, 3, 4, 6, 8, 12)
_SPECTRUM_FLOOR = np.float32(0.004)  # 80 dB below the loudest frame
_ACTIVATION_FLOOR = np.float32(0.02)


def evidence(spectra: Spectra, fit: KeyFit) -> Floats:
    """All that the picker sees of each frame, as logarithms: (frames, columns)."""
    frames = len(spectra.fine)
    activations = np.hstack([fit.by_key.reshape(frames, -1), fit.rises])
    overall = [part.mean(axis=1, keepdims=True) for part in (spectra.rise, spectra.sharp)]
    bands = np.hstack([spectra.fine, spectra.sharp, *overall, np.zeros((frames, 1), np.float32)])
    return np.log1p(np.hstack([activations / _ACTIVATION_FLOOR, bands / _SPECTRUM_FLOOR]))


def columns_by_key() -> Ints:
    """Which columns of `evidence` belong to each key: (keys, inputs)."""
    sizes = [len(KEYS) * SHAPES, len(KEYS), len(FINE_CENTRES), len(SHARP_CENTRES), 2]
    rises, fine, sharp, overall, nothing = np.cumsum(sizes).tolist()

    def partials(numbers: tuple[float, ...], centres: Floats, start: int, aside: int = 0) -> Ints:
        frequencies = np.outer(hertz(KEYS), numbers)
        band = np.abs(frequencies[..., None] - centres).argmin(axis=-1) + aside
        heard = (band >= 0) & (band < len(centres)) & (frequencies < 1.01 * centres[-1])
        return np.where(heard, start + band, nothing)

    return np.hstack(
        [
            np.arange(rises).reshape(len(KEYS), SHAPES),
            np.arange(rises, fine)[:, None],
            *(partials(_FLANKED_PARTIALS, FINE_CENTRES, fine, aside) for aside in (-2, 0, 2)),
            partials(_OTHER_PARTIALS, FINE_CENTRES, fine),
            partials(_SHARP_PARTIALS, SHARP_CENTRES, sharp),
            np.tile(np.arange(overall, nothing), (len(KEYS), 1)),
        ]
    )


_COLUMNS = columns_by_key()


def pick(seen: Floats, weights: Mapping[str, Floats], instrument: str) -> Floats:
    """From `evidence` to the four outputs, (frames, keys, 4)."""
    x = _along(seen.take(_COLUMNS, axis=1), weights["entry"], 1) + weights[f"bias_{instrument}"]
    x = np.maximum(x, 0, out=x).reshape(-1, x.shape[-1])
    for layer, dilation in enumerate(DILATIONS):
        hidden = _along(x.reshape(len(seen), len(KEYS), -1), weights["along"][layer], dilation)
        hidden = hidden.reshape(x.shape)
        received = _across(weights["send"][layer] @ x.T, weights["by_interval"][layer])
        hidden += received.T @ weights["receive"][layer]
        hidden += weights["bias"][layer]
        x += np.maximum(hidden, 0, out=hidden) @ weights["merge"][layer]
    return (x @ weights["exit"] + weights["exit_bias"]).reshape(len(seen), len(KEYS), -1)


def _along(x: Floats, taps: Floats, dilation: int) -> Floats:
    """A convolution over time; `taps` is (3, channels in, channels out)."""
    rows, shift = x.reshape(-1, x.shape[-1]), dilation * len(KEYS)
    total = rows @ taps[1]
    total[shift:] += rows[:-shift] @ taps[0]
    total[:-shift] += rows[shift:] @ taps[2]
    return total.reshape(*x.shape[:2], -1)


def _across(sent: Floats, by_interval: Floats) -> Floats:
    """A convolution over all keys, for each row of (links, frames·keys) by itself."""
    weights = by_interval.take(KEYS[:, None] - KEYS + len(KEYS) - 1, axis=1)
    return (sent.reshape(len(sent), -1, len(KEYS)) @ weights).reshape(sent.shape)
