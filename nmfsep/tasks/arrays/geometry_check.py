"""Whether the recording's phases fit the geometry given, or fit another one much better."""

import itertools
from collections.abc import Iterator

import numpy as np

from nmfsep.arrays import Complexes, Floats
from nmfsep.dsp import circular
from nmfsep.dsp.bearings import HISTORY, fresh_bins
from nmfsep.dsp.directions import Array, least_squares, residual, unwrap
from nmfsep.dsp.stft import Stft
from nmfsep.tasks.arrays.evidence import Evidence, band
from nmfsep.tasks.arrays.microphones import Microphones

_BINS = 500
_STRETCHES, _FRAMES = 4, 150
_GOOD = 0.25  # a fit that needs no second opinion
_SCALES = (0.1, 0.25, 0.4, 0.6, 1.6, 2.5, 4, 10)


def geometry_warnings(microphones: Microphones, evidence: Evidence, stft: Stft) -> list[str]:
    array = microphones.array
    spectra, frequencies = _clearest_bins(microphones, evidence, stft)
    if len(frequencies) < _BINS // 4 or (own := _fit(array, spectra, frequencies)) > _GOOD:
        return []
    rivals = [
        (_fit(Array(positions, array.speed_of_sound), spectra, frequencies), advice)
        for positions, advice in _mistakes(microphones)
    ]
    best, advice = max(rivals, key=lambda rival: rival[0])
    if best > max(1.7 * own, own + 0.05):
        return [f"the phases do not fit the geometry, so the directions may be wrong. {advice}"]
    if own < 0.04 and _is_directional(spectra):
        return [
            "the phases do not fit the geometry, so the directions may be wrong. "
            "Check the positions, their units, the order of the channels and the sample rate."
        ]
    return []


def _clearest_bins(
    microphones: Microphones, evidence: Evidence, stft: Stft
) -> tuple[Complexes, Floats]:
    """The sharpest onsets of the loudest stretches, (microphones, 2, bins) by rising frequency.

    Each comes with the same bin a frame later. They are chosen without the geometry.
    """
    bins, found = band(stft, microphones.array), []
    frames = stft.frames(microphones.source)
    starts = np.arange(0, frames, _FRAMES)
    loudness = np.interp(
        starts + _FRAMES / 2, np.linspace(0, frames, len(evidence.power)), evidence.power
    )
    for first in starts[np.argsort(-loudness)[:_STRETCHES]].tolist():
        X = stft.analyse(microphones.source, first, first + HISTORY + _FRAMES + 2)[..., bins]
        t, f, rises = fresh_bins(X[:, :-2])
        found.append((np.stack([X[:, HISTORY + t, f], X[:, HISTORY + t + 2, f]], axis=1), f, rises))
    spectra, places, rises = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
    kept = np.argsort(-rises)[:_BINS]
    kept = kept[np.argsort(places[kept], kind="stable")]
    return spectra[..., kept], stft.frequencies[bins][places[kept]]


def _fit(array: Array, spectra: Complexes, frequencies: Floats) -> float:
    """The share of the bins that are plane waves from the same few directions."""
    k = array.wavenumbers(frequencies)
    if k[-1] * array.aperture > 45 or array.is_upright_line:
        return 0.0
    phases, _ = unwrap(array, np.angle(array.cross_spectra(spectra[:, 0])).T, k)
    u = least_squares(array, phases, k)
    length = np.linalg.norm(u, axis=1)
    turns = array.typical_phase(k)
    plane = np.exp(-residual(array, phases, k, u) / (0.02 * turns))
    plane *= np.exp(-np.square(np.maximum(length - 1.05, 0) / 0.1))
    if len(array.axes) > 1:
        plane *= np.exp(-np.square(np.maximum(0.6 - length, 0) / 0.15))
    near = plane @ circular.bump(array.azimuths(u), 90, 8)
    return float(
        sum(sorted(near[round(p.azimuth / 4)] for p in circular.find_peaks(near))[-3:]) / len(k)
    )


def _is_directional(spectra: Complexes) -> bool:
    """Whether the channels' phases stay as they are while a sound lasts, as noise's do not."""
    between = spectra[1:] * spectra[:1].conj()
    return bool(np.median(abs(np.angle(between[:, 0] * between[:, 1].conj()))) < 0.25)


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
    for scale in (scale for scale in _SCALES if scale > 1 or len(microphones.array.axes) > 1):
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
