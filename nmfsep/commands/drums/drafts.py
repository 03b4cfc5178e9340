"""Four rough drum tracks for the low bands, each wrong in its own way, for the corrector to blend.

Kick, bass and the body of the snare share these bins, so a mask on the mixture cannot part them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nmfsep.commands.drums import echoes
from nmfsep.commands.drums.factorise import Parts
from nmfsep.commands.drums.grid import LOW_BANDS, Grid
from nmfsep.dsp.bands import power
from nmfsep.dsp.medians import running_median
from nmfsep.dsp.stft import Stft, fast_length
from nmfsep.source import ArraySource
from nmfsep.typing import Complexes, Floats, Ints

EXAMPLE_TRUST = 4.0  # what a hit of the example counts for, against one in the song

_TINY = np.float32(1e-30)


class Hits(NamedTuple):
    """Drums alone: their low bands' waveform (samples, channels), and onsets in frames."""

    waveform: Floats
    onsets: Ints


class Drafts(NamedTuple):
    spectra: Complexes  # (4, channels, frames, low bins)
    error: Complexes  # (channels, frames, low bins): what is left of the notes in the first draft


def draft(grid: Grid, low: Complexes, parts: Parts, example: Hits | None = None) -> Drafts:
    """From the low bins of a passage, (channels, frames, low bins), and its factorisation."""
    rate = grid.low_stft.rate
    mixture = grid.low_waveform(low)
    masked = grid.low_waveform(low * grid.low_bands.spread(parts.mask[:, :LOW_BANDS]))
    mean, error, masked_mean = _mean_hits(grid, mixture, masked, parts.onsets, example)
    unpitched = _remask(mixture, rate, 0.372, _without_partials)
    unshared = _remask(mixture, rate, 0.186, _share, masked_mean, mixture - mean)
    spectra = [grid.low_spectra(each) for each in (mean, masked_mean, unpitched, unshared)]
    return Drafts(np.stack(spectra), grid.low_spectra(error))


def _mean_hits(
    grid: Grid, mixture: Floats, masked: Floats, onsets: Ints, example: Hits | None
) -> tuple[Floats, Floats, Floats]:
    """The mean of like hits in the mixture, its error, and the same mean in the masked mixture."""
    rate, hop = grid.low_stft.rate, grid.low_stft.hop
    samples, channels = mixture.shape
    both = np.hstack([mixture, masked])
    starts = offered = np.maximum(onsets * hop - round(echoes.LEAD * rate), 0)
    trust = np.ones(len(starts), np.float32)
    if example:
        gap = round(echoes.LONGEST * rate)
        both = np.vstack([np.pad(both, ((0, gap), (0, 0))), np.tile(example.waveform, 2)])
        given = samples + gap + example.onsets * hop - round(echoes.LEAD * rate)
        offered = np.append(starts, given)
        trust = np.append(trust, np.full(len(given), EXAMPLE_TRUST, np.float32))
    loudest = np.linalg.eigh(masked.T @ masked).eigenvectors[:, -1]  # a plain sum could cancel
    matches = echoes.match(both[:, channels:] @ loudest, starts, offered, trust, rate)
    means, errors = echoes.mean_hits(both, starts, matches, rate)[:, :samples]
    return means[:, :channels], errors[:, :channels], means[:, channels:]


def _remask(
    audio: Floats, rate: int, seconds: float, mask: Callable[..., Floats], *guides: Floats
) -> Floats:
    """Filter under a window long enough to resolve a bass line, by `mask` of the guides' powers."""
    window = fast_length(seconds * rate)
    stft = Stft(rate, window, window // 4)
    sources = [ArraySource(each, rate) for each in (audio, *guides)]
    spectra = [stft.analyse(source, 0, stft.frames(source)) for source in sources]
    weights = mask(*map(power, spectra[1:] or spectra))
    return stft.synthesise(spectra[0] * weights, window // 2, len(audio)).T


def _without_partials(powers: Floats) -> Floats:
    return np.minimum(running_median(powers, 2, axis=1) / (powers + _TINY), 1)


def _share(drums: Floats, rest: Floats) -> Floats:
    return drums / (drums + rest + _TINY)
