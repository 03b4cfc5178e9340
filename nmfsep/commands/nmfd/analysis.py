"""The spectrogram that `nmfd` works on, and the part of a long one that it learns from."""

import numpy as np

from nmfsep.commands.nmfd.options import NmfdOptions
from nmfsep.dsp.bands import log_centres
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.dsp.stft import Stft
from nmfsep.errors import OptionError
from nmfsep.limits import MAX_TEMPLATE_FRAMES
from nmfsep.records.templates import Templates
from nmfsep.typing import Floats

_WINDOW = 2048 / 44_100  # seconds
_BANDS_PER_OCTAVE, _HIGHEST = 24, 16_000
_EXCERPT = 2400  # frames, about 28 s
_PIECES = 8


def choose_analyser(rate: int, options: NmfdOptions, top: float, seconds: float | None) -> Analyser:
    """Quarter-tone bands up to `top` hertz; every bin, as in the papers, for a given --window
    or for plain NMF. `seconds` is the window that stored templates were made with."""
    stft = Stft.choose(rate, seconds or _WINDOW, 4, window=options.window, hop=options.hop)
    frequencies = stft.frequencies[: max(np.searchsorted(stft.frequencies, top, "right"), 3)]
    if options.window or options.frames == 1:
        return Analyser(stft, frequencies)
    highest = min(frequencies[-1], _HIGHEST)
    return Analyser(stft, log_centres(0, highest, _BANDS_PER_OCTAVE, frequencies[1]))


def on_grid(templates: Templates, analyser: Analyser) -> Floats:
    """Stored templates in this analysis's bands and frames, (bands, templates, lags)."""
    old, new = templates.frequencies, analyser.centres
    lags = templates.values.shape[2]
    count = max(1, round((lags - 1) * templates.step / analyser.stft.step) + 1)
    if count > MAX_TEMPLATE_FRAMES:
        raise OptionError(
            f"the templates would be {count} frames long, and the limit is "
            f"{MAX_TEMPLATE_FRAMES}. Use a longer --window or --hop."
        )
    in_time = _interpolation(
        np.arange(count) * analyser.stft.step, np.arange(lags) * templates.step
    )
    # Each new band gathers the power that lies between its edges.
    gathered = np.square(templates.values, dtype=np.float64).cumsum(axis=0)
    gathered = np.concatenate([np.zeros_like(gathered[:1]), gathered])
    place = np.interp(_edges(new), _edges(old), np.arange(len(gathered)))
    below = np.minimum(place.astype(int), len(old) - 1)
    at_edges = gathered[below] + (place - below)[:, None, None] * np.diff(gathered, axis=0)[below]
    return (np.sqrt(np.maximum(np.diff(at_edges, axis=0), 0)) @ in_time.T).astype(np.float32)


def _edges(centres: Floats) -> Floats:
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    return (padded[1:] + padded[:-1]) / 2


def _interpolation(new: Floats, old: Floats) -> Floats:
    """The matrix (new, old) of linear interpolation."""
    place = np.interp(new, old, np.arange(len(old)))
    return np.maximum(1 - np.abs(place[:, None] - np.arange(len(old))), 0)


def excerpt(V: Floats, lags: int = 1) -> Floats:
    """All of V (frames, bands) if it is short; else the loudest piece of each of its eighths."""
    length = max(_EXCERPT // _PIECES, 4 * lags)
    if len(V) <= 1.25 * length * _PIECES:
        return V
    pieces: list[Floats] = []
    for part in np.array_split(V, _PIECES):
        loudness = np.cumsum(np.sqrt(part.sum(axis=1)), dtype=np.float64)
        first = int(np.argmax(loudness[length:] - loudness[:-length]))
        # Faded in, since a sudden start would pass for a sound of its own.
        fade = np.minimum(np.arange(1, length + 1, dtype=np.float32) / 40, 1)[:, None]
        pieces.append(part[first : first + length] * (fade if first or pieces else 1))
    return np.concatenate(pieces)
