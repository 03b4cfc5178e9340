"""The bins in which a sound has just begun, each with its direction and its weight.

A room's echoes arrive after the direct sound, so only the start of a sound points at its source.
"""

from typing import NamedTuple

import numpy as np

from nmfsep.dsp.directions import MicrophoneArray, least_squares, residual, unwrap
from nmfsep.typing import Complexes, Floats, Ints

HISTORY = 6  # frames before the first, against which a rise is measured

_MIN_RISE = 1.2  # times the power before; bins that rise less are mostly reverberation
_UNRELATED = 0.3  # the squared distance between the directions of bins that have none in common


class OnsetDirections(NamedTuple):
    frames: Ints  # (bins,)
    directions: Floats  # (bins, axes)
    weights: Floats  # (bins,)
    margins: Floats  # (bins,): from 0, where another direction fits as well, to 1
    precisions: Floats  # (bins,): the higher a bin, the less an error of phase scale it


def onset_bins(spectra: Complexes) -> tuple[Ints, Ints, Floats]:
    """The frames and bins, by rising bin, in which the power rises, and by what factor.

    `spectra` is (microphones, HISTORY + frames, bins), at a quarter window from each other.
    """
    powers = np.square(np.abs(spectra)).mean(axis=0) + np.float32(1e-16)
    padded = np.pad(powers, ((0, 0), (1, 1)), "edge")
    smooth = (padded[:, :-2] + padded[:, 2:] + 2 * powers) / 4
    before = np.maximum.reduce([0.5 * smooth[4:-2], smooth[3:-3], smooth[2:-4], smooth[:-6]])
    rises = powers[HISTORY:] / before
    # Far below the loudest bins there is only their leakage, whose phase is not its own.
    audible = powers[HISTORY:] > 1e-6 * powers[HISTORY:].max(axis=1, keepdims=True) + 1e-14
    bins, frames = np.nonzero(((rises > _MIN_RISE) & audible).T)
    return frames, bins, rises[frames, bins]


def onset_directions(
    array: MicrophoneArray, spectra: Complexes, wavenumbers: Floats
) -> OnsetDirections:
    frames, bins, rises = onset_bins(spectra)
    onsets, k = spectra[:, HISTORY + frames, bins], wavenumbers[bins]
    phases, margins = unwrap(array, np.angle(array.cross_spectra(onsets)).T, k)
    u = least_squares(array, phases, k)

    scale = array.mean_squared_phase(k)
    length = np.linalg.norm(u, axis=1)
    # A logistic regression on simulated rooms, for the chance of pointing within 4° of a talker.
    odds = (
        0.2 * np.log(np.minimum(rises, 300))
        - 0.4 * np.log(_scatter(u, frames, bins, spectra.shape[1:]) + 2e-3)
        - 0.05 * np.log(residual(array, phases, k, u) / scale + 1e-3)
        - 0.12 * np.log(_level_variance(onsets) / scale + 1e-3)
        - np.clip(length - 1, 0, 1) * (4 if array.is_line else 0.5)
        - np.maximum(0.7 - length, 0) * (0 if array.is_line else 2)
        + 0.15 * np.log(k)
        - 3
    )
    return OnsetDirections(frames, u, 1 / np.square(1 + np.exp(-odds)), margins, k**2)


def _scatter(u: Floats, frames: Ints, bins: Ints, shape: tuple[int, ...]) -> Floats:
    """The mean squared distance from each bin's direction to those of its four neighbours."""
    plane = np.full((shape[0] + 2, shape[1] + 2, u.shape[1]), 1e3, np.float32)
    plane[frames + 1, bins + 1] = u
    steps = ((0, 1), (2, 1), (1, 0), (1, 2))
    distances = [np.square(plane[frames + t, bins + f] - u).sum(axis=1) for t, f in steps]
    return np.minimum(distances, _UNRELATED).mean(axis=0)


def _level_variance(onsets: Complexes) -> Floats:
    """One wave is equally loud at every microphone, but for their gains; two interfere."""
    levels = np.log(np.abs(onsets) + np.float32(1e-12))
    levels -= levels.mean(axis=0)
    return (levels - levels.sum(axis=1, keepdims=True) / max(levels.shape[1], 1)).var(axis=0)
