"""Four rough drum tracks for the low bands, each wrong in its own way, for the corrector to blend.

Kick, bass and the body of the snare share these bins, so a mask on the mixture cannot part them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nmfsep.commands.drums import similar_hits
from nmfsep.commands.drums.factorise import Factorisation, find_onsets
from nmfsep.commands.drums.filterbank import LOW_BANDS, BandSpectra, Filterbank
from nmfsep.dsp.bands import power
from nmfsep.dsp.medians import running_median
from nmfsep.dsp.stft import Stft, fast_length
from nmfsep.source import ArraySource
from nmfsep.typing import Complexes, Floats, Ints

_EXAMPLE_TRUST = 4.0  # what a hit of the example counts for, against one in the song
_PARTIALS_WINDOW = 0.372  # seconds: long enough for a bass note to be a narrow peak
_WIENER_WINDOW = 0.186  # seconds: longer resolves the bass better, and smears the hits
_TINY = np.float32(1e-30)


class WaveformEstimates(NamedTuple):
    spectra: Complexes  # (4, channels, frames, low bins)
    error: Complexes  # (channels, frames, low bins): what is left of the notes in the first one


def estimate_waveforms(
    bank: Filterbank, passage: BandSpectra, fit: Factorisation, solo: BandSpectra | None
) -> WaveformEstimates:
    """`solo` holds the drums alone, at the passage's level."""
    rate = bank.low_stft.rate
    mixture = bank.low_waveform(passage.low)
    masked = bank.low_waveform(passage.low * bank.low_bands.spread(fit.mask[:, :LOW_BANDS]))
    mean, error, masked_mean = _mean_hits(bank, mixture, masked, fit.onsets, solo)
    unpitched = _remask(mixture, rate, _PARTIALS_WINDOW, _without_partials)
    wiener = _remask(mixture, rate, _WIENER_WINDOW, _share, masked_mean, mixture - mean)
    spectra = [bank.low_spectra(each) for each in (mean, masked_mean, unpitched, wiener)]
    return WaveformEstimates(np.stack(spectra), bank.low_spectra(error))


def _mean_hits(
    bank: Filterbank, mixture: Floats, masked: Floats, onsets: Ints, solo: BandSpectra | None
) -> tuple[Floats, Floats, Floats]:
    """The mean of similar hits in the mixture, its error, and that mean in the masked mixture."""
    rate, hop = bank.low_stft.rate, bank.low_stft.hop
    samples, channels = mixture.shape
    both, lead = np.hstack([mixture, masked]), round(similar_hits.LEAD * rate)
    starts = candidates = np.maximum(onsets * hop - lead, 0)
    trust = np.ones(len(starts), np.float32)
    if solo:  # it is appended, after a gap that no hit reaches across
        waveform, gap = bank.low_waveform(solo.low), round(similar_hits.LONGEST * rate)
        if waveform.shape[1] != channels:
            waveform = waveform.mean(axis=1, keepdims=True).repeat(channels, axis=1)
        both = np.vstack([np.pad(both, ((0, gap), (0, 0))), np.tile(waveform, 2)])
        given = samples + gap + find_onsets(solo.magnitudes) * hop - lead
        candidates = np.append(starts, given)
        trust = np.append(trust, np.full(len(given), _EXAMPLE_TRUST, np.float32))
    loudest = np.linalg.eigh(masked.T @ masked).eigenvectors[:, -1]  # a plain sum could cancel
    matches = similar_hits.match(both[:, channels:] @ loudest, starts, candidates, trust, rate)
    means, errors = similar_hits.mean_hits(both, starts, matches, rate)[:, :samples]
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
