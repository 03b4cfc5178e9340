"""What the corrector is told about each frame and band. No feature depends on the level."""

import numpy as np

from nmfsep.commands.drums.factorise import Factorisation
from nmfsep.commands.drums.filterbank import BANDS, LOW_BANDS, TONAL_BANDS, BandSpectra, Filterbank
from nmfsep.commands.drums.panning import power_beside_drums
from nmfsep.commands.drums.partials import partial_shares
from nmfsep.commands.drums.repetition import repeated_levels
from nmfsep.commands.drums.waveform_estimates import WaveformEstimates
from nmfsep.typing import Complexes, Floats

FEATURES = 25
FULL_BAND_FEATURES = 13  # the others exist in the low bands only

_SILENCE = 1e-4  # magnitudes this far under the passage's level count as silence
_TINY = np.float32(1e-15)


def features(
    bank: Filterbank, passage: BandSpectra, fit: Factorisation, estimates: WaveformEstimates
) -> Floats:
    """(frames, bands, features), each of the order of 1."""
    magnitudes = passage.magnitudes
    floor = _SILENCE * np.sqrt(np.square(magnitudes).mean()) + _TINY
    level = np.log(magnitudes / floor + 1)
    table = np.zeros((FEATURES, len(magnitudes), BANDS), np.float32)
    table[:FULL_BAND_FEATURES] = [
        (level - 8) / 2,
        np.maximum(level - np.log(magnitudes.mean(axis=0) / floor + 1), -4),
        4 * fit.percussive - 1,
        3 * fit.mask - 1,
        _log_ratio(fit.drums, magnitudes + floor),
        _log_ratio(fit.rest, magnitudes + floor),
        *np.clip(repeated_levels(level, magnitudes * fit.mask, fit.onsets) - level, -3, 2),
        _width(passage, fit.mask, floor),
        *_tonal_features(bank, passage, fit.mask, floor),
    ]
    table[FULL_BAND_FEATURES:, :, :LOW_BANDS] = _low_features(bank, passage.low, estimates, floor)
    return table.transpose(1, 2, 0)


def _width(passage: BandSpectra, mask: Floats, floor: float) -> Floats:
    """How much comes from elsewhere than the drums: 0 for nothing, as in mono, and 2 for all."""
    if passage.covariances is None:
        return np.zeros_like(mask)
    aside = power_beside_drums(passage.covariances, mask)
    return 2 * np.sqrt(aside / (passage.magnitudes**2 + np.float32(floor) ** 2))


def _tonal_features(bank: Filterbank, passage: BandSpectra, mask: Floats, floor: float) -> Floats:
    """(4, frames, bands): the two shares in partials, then two means over the whole passage.

    Those are the drums' share of the band, and how much of what passes for drums is partials.
    """
    table = np.zeros((4, *mask.shape), np.float32)
    shares = partial_shares(passage.tonal, bank.tonal_bands, floor**2)
    table[:2, :, :TONAL_BANDS] = 4 * shares - 1
    powers = passage.magnitudes**2
    drums = powers * mask**2
    table[2] = 3 * np.sqrt(drums.sum(axis=0) / (powers.sum(axis=0) + floor**2)) - 1
    table[3] = (drums * table[1]).sum(axis=0) / (drums.sum(axis=0) + floor**2)
    return table


def _log_ratio(part: Floats, whole: Floats) -> Floats:
    return np.log(np.minimum(part / whole, 4) + np.float32(0.05)) + 0.7


def _low_features(
    bank: Filterbank, low: Complexes, estimates: WaveformEstimates, floor: float
) -> list[Floats]:
    """Each waveform estimate's size and likeness to the mixture, then the mixture's phases."""
    whole = bank.low_product(low, low) + floor**2
    sizes = [bank.low_product(each, each) for each in (*estimates.spectra, estimates.error)]
    found = [_log_ratio(np.sqrt(size), np.sqrt(whole)) for size in sizes]
    found += [2 * np.clip(bank.low_product(each, low) / whole, -1, 2) for each in estimates.spectra]

    size = np.abs(low)
    phases = np.pad(low / (size + np.float32(floor)), ((0, 0), (1, 1), (0, 1)))
    here = phases[:, 1:-1, :-1]
    # A steady partial's phase advances evenly; a hit's slope across bins tells when it fell.
    steadiness = phases[:, 2:, :-1] * phases[:, :-2, :-1] * np.square(here.conj())
    slope = phases[:, 1:-1, 1:] * here.conj()
    for value in (steadiness.real, slope.real, slope.imag):
        found.append(bank.low_bands.pool((value * size**2).mean(axis=0)) / whole)
    return found
