"""Whether the recording's phases fit the geometry given, or fit another one much better."""

import itertools
from collections.abc import Iterator

import numpy as np

from nmfsep.commands.array.histogram import AzimuthHistogram, voting_band
from nmfsep.commands.array.microphones import Microphones
from nmfsep.dsp import circular
from nmfsep.dsp.direct_sound import HISTORY, onset_bins
from nmfsep.dsp.directions import MicrophoneArray, least_squares, residual, unwrap
from nmfsep.typing import Complexes, Floats

_BINS = 500  # more make the check slower, and no surer
_STRETCHES, _FRAMES = 4, 150
_POOR, _GOOD = 0.1, 0.5  # fits that need no second opinion
# How many times better another geometry must fit. Many fit a line's phases, and more fit noise.
_LEAD, _LEAD_ON_A_LINE, _LEAD_IN_NOISE = 1.45, 1.9, 2.5
_SCALES = (0.1, 0.25, 0.4, 0.6, 1.6, 2.5, 4, 10)


def geometry_warnings(
    microphones: Microphones, histogram: AzimuthHistogram, has_sources: bool
) -> list[str]:
    array = microphones.array
    spectra, frequencies = _clearest_bins(microphones, histogram)
    if len(frequencies) < _BINS // 4 or (own := _fit(array, spectra, frequencies)) > _GOOD:
        return []
    rivals = [
        (_fit(MicrophoneArray(positions, array.speed_of_sound), spectra, frequencies), advice)
        for positions, advice in _mistakes(microphones)
    ]
    best, advice = max(rivals, key=lambda rival: rival[0])
    lead = _LEAD_ON_A_LINE if array.is_line else _LEAD
    if not has_sources:
        lead = _LEAD_IN_NOISE
    if best < max(lead * own, _POOR + 0.08):
        if not has_sources or own > _POOR:
            return []
        advice = "Check the positions, their units, the order of the channels and the sample rate."
    return [f"the phases do not fit the geometry, so the directions may be wrong. {advice}"]


def _clearest_bins(
    microphones: Microphones, histogram: AzimuthHistogram
) -> tuple[Complexes, Floats]:
    """The sharpest onsets of the loudest stretches, (microphones, bins), and their frequencies,
    which rise. They are chosen without the geometry."""
    stft = histogram.stft
    bins, found = voting_band(stft, microphones.array), []
    starts = np.arange(0, stft.frames(microphones.source), _FRAMES)
    loudness = np.add.reduceat(histogram.power, (starts * stft.step / histogram.step).astype(int))
    for first in starts[np.argsort(-loudness)[:_STRETCHES]].tolist():
        X = stft.analyse(microphones.source, first, first + HISTORY + _FRAMES)[..., bins]
        frames, places, rises = onset_bins(X)
        found.append((X[:, HISTORY + frames, places], places, rises))
    spectra, places, rises = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
    kept = np.argsort(-rises)[:_BINS]
    kept = kept[np.argsort(places[kept], kind="stable")]
    return spectra[:, kept], stft.frequencies[bins][places[kept]]


def _fit(array: MicrophoneArray, spectra: Complexes, frequencies: Floats) -> float:
    """The share of the bins that are plane waves from the same few directions."""
    k = array.wavenumbers(frequencies)
    if k[-1] * array.aperture > 45 or array.is_upright_line:
        return 0.0
    phases, _ = unwrap(array, np.angle(array.cross_spectra(spectra)).T, k)
    u = least_squares(array, phases, k)
    length = np.linalg.norm(u, axis=1)
    scale = array.mean_squared_phase(k)
    plane = np.exp(-residual(array, phases, k, u) / (0.02 * scale))
    plane *= np.exp(-np.square(np.maximum(length - 1.05, 0) / 0.1))
    if not array.is_line:
        plane *= np.exp(-np.square(np.maximum(0.6 - length, 0) / 0.15))
    near = plane @ circular.bump(array.azimuths(u), 90, 8)
    return sum(sorted(peak.height for peak in circular.find_peaks(near))[-3:]) / len(k)


def _mistakes(microphones: Microphones) -> Iterator[tuple[Floats, str]]:
    """The positions that would be right after each common mistake, and what to do about it."""
    positions, channels = microphones.array.positions, np.array(microphones.channels)
    count, seen = len(positions), set()
    orders = [*itertools.permutations(range(count))] if count <= 4 else [*_swaps(count)]
    gaps = np.linalg.norm(positions[:, None] - positions, axis=2) / microphones.array.aperture
    seen.add(gaps.round(2).tobytes())
    for order in sorted(orders, key=lambda order: np.count_nonzero(order != np.arange(count))):
        # Orders that only turn or mirror the array sound alike.
        if (shape := gaps[np.ix_(order, order)].round(2).tobytes()) not in seen:
            seen.add(shape)
            better = ",".join(map(str, channels[np.argsort(order)]))
            yield positions[list(order)], f"Check the order of the channels: {better} fits better."
    # A line that is too long, or too short for a talker straight ahead, fits as well as any.
    for scale in (scale for scale in _SCALES if scale > 1 or not microphones.array.is_line):
        advice = (
            f"Check the positions and their units: an array {scale:g} times as large fits better."
        )
        yield positions * scale, advice


def _swaps(count: int) -> Iterator[tuple[int, ...]]:
    for one, other in itertools.combinations(range(count), 2):
        order = list(range(count))
        order[one], order[other] = other, one
        yield tuple(order)
    for shift in range(1, count):
        yield tuple(np.roll(range(count), shift).tolist())
