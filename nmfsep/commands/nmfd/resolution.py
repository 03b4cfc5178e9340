"""The bands and frames that `nmfd` works in."""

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


def choose_analyser(
    rate: int, options: NmfdOptions, example_rates: list[int], stored: Templates | None
) -> Analyser:
    """Quarter-tone bands; every bin, as in the papers, for a given --window or for plain NMF.

    They end where the examples or the stored templates do.
    """
    seconds, top = _WINDOW, min([rate, *example_rates]) / 2
    if stored:
        seconds, top = stored.window, min(top, 1.02 * stored.frequencies[-1])
    stft = Stft.choose(rate, seconds, 4, window=options.window, hop=options.hop)
    frequencies = stft.frequencies[: max(np.searchsorted(stft.frequencies, top, "right"), 3)]
    if options.every_bin:
        return Analyser(stft, frequencies)
    highest = min(frequencies[-1], _HIGHEST)
    return Analyser(stft, log_centres(0, highest, _BANDS_PER_OCTAVE, frequencies[1]))


def given_lags(options: NmfdOptions, step: float) -> int | None:
    """The frames in a template, if the user has chosen."""
    lags = max(1, round(options.length / step)) if options.length else options.frames
    if lags and lags > MAX_TEMPLATE_FRAMES:
        raise OptionError(
            f"--length {options.length:g} is {lags} frames, and the limit is "
            f"{MAX_TEMPLATE_FRAMES}. Use a shorter length, or a longer --hop."
        )
    return lags


def resample_templates(templates: Templates, analyser: Analyser) -> Floats:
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
