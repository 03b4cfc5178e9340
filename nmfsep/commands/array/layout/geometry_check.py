"""Whether the recording's phases fit the geometry given, or fit another one much better."""

import itertools
from collections.abc import Iterator

import numpy as np

from nmfsep.commands.array.layout.microphones import Microphones
from nmfsep.commands.array.locating.histogram import AzimuthHistogram, azimuth_bumps
from nmfsep.dsp import circular
from nmfsep.dsp.direct_sound import HISTORY, is_audible, rises
from nmfsep.dsp.directions import MicrophoneArray, least_squares, residual, unwrap
from nmfsep.dsp.localiser import listening_bins
from nmfsep.typing import Complexes, Floats, Ints

_BINS = 500  # more make the check slower, and no surer
_STRETCHES, _STRETCH_STEPS = 4, 25
_HIGHEST, _MAX_PHASE = 7000, 16  # Hz, and radians across the array: single bins alias above
_POOR, _GOOD = 0.1, 0.5  # fits that need no second opinion
# How many times better another geometry must fit. Many fit a line's phases, and more fit noise.
_LEAD, _LEAD_ON_A_LINE, _LEAD_IN_NOISE = 1.45, 1.9, 2.5
_WIDE = 0.5  # metres
_HIGH = 50  # degrees of elevation
_SCALES = (0.1, 0.25, 0.4, 0.6, 1.6, 2.5, 4, 10)


def geometry_warnings(
    microphones: Microphones, histogram: AzimuthHistogram, elevations: list[float]
) -> list[str]:
    """`elevations` are those of the sources that were found."""
    array, has_sources = histogram.array, bool(elevations)
    # Single bins say too little about a wide array to doubt one that has found sources.
    if microphones.positions is None or (has_sources and array.aperture > _WIDE):
        return []
    # To a flat array that is given too large, all sources seem high. One alone may really be.
    may_be_high = len(elevations) == 1 or min(elevations, default=90) < _HIGH
    spectra, frequencies = _clearest_bins(histogram)
    if (
        len(frequencies) < _BINS // 4
        or (own := _fit(array, spectra, frequencies, may_be_high)) > _GOOD
    ):
        return []
    rivals = [
        (_fit(MicrophoneArray(positions, array.speed_of_sound), spectra, frequencies), advice)
        for positions, advice in _mistakes(array, np.array(microphones.channels))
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


def _clearest_bins(histogram: AzimuthHistogram) -> tuple[Complexes, Floats]:
    """The sharpest onsets of the loudest stretches, (microphones, bins), and their frequencies,
    which rise. They are chosen without the geometry."""
    steps, found = histogram.steps, []
    frequencies = steps.stft.frequencies
    bins = listening_bins(steps.stft, histogram.array)
    phases = histogram.array.wavenumbers(frequencies[bins]) * histogram.array.aperture
    is_searchable = (phases < _MAX_PHASE) | (frequencies[bins] < 2000)
    bins = bins[is_searchable & (frequencies[bins] < max(_HIGHEST, frequencies[bins[0]] + 1))]
    starts = np.arange(0, steps.count, _STRETCH_STEPS)
    loudest = starts[np.argsort(-np.add.reduceat(histogram.power, starts))[:_STRETCHES]]
    for first in loudest.tolist():
        X = steps.block(first + 1, first + 1 + _STRETCH_STEPS, bins).spectra
        powers = np.square(np.abs(X)).mean(axis=1)
        factors = rises(powers) * is_audible(powers[:, HISTORY:])
        places, frames = np.nonzero(factors > 1.2)
        found.append((X[places, :, HISTORY + frames], places, factors[places, frames]))
    spectra, places, factors = map(np.concatenate, zip(*found, strict=True))
    kept = np.argsort(-factors)[:_BINS]
    kept = kept[np.argsort(places[kept], kind="stable")]
    return spectra[kept].T, frequencies[bins][places[kept]]


def _fit(
    array: MicrophoneArray, spectra: Complexes, frequencies: Floats, may_be_high: bool = False
) -> float:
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
    if not (array.is_line or (array.is_flat and may_be_high)):
        plane *= np.exp(-np.square(np.maximum(0.6 - length, 0) / 0.15))
    near = plane @ azimuth_bumps(array, u, 0.14)
    return sum(sorted(peak.height for peak in circular.find_peaks(near))[-3:]) / len(k)


def _mistakes(array: MicrophoneArray, channels: Ints) -> Iterator[tuple[Floats, str]]:
    """The positions that would be right after each common mistake, and what to do about it."""
    positions = array.positions
    count, seen = len(positions), set()
    orders = [*itertools.permutations(range(count))] if count <= 4 else [*_swaps(count)]
    gaps = np.linalg.norm(positions[:, None] - positions, axis=2) / array.aperture
    seen.add(gaps.round(2).tobytes())
    for order in sorted(orders, key=lambda order: np.count_nonzero(order != np.arange(count))):
        # Orders that only turn or mirror the array sound alike.
        if (shape := gaps[np.ix_(order, order)].round(2).tobytes()) not in seen:
            seen.add(shape)
            better = ",".join(map(str, channels[np.argsort(order)]))
            yield positions[list(order)], f"Check the order of the channels: {better} fits better."
    # A line that is too long, or too short for a talker straight ahead, fits as well as any.
    for scale in (scale for scale in _SCALES if scale > 1 or not array.is_line):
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
