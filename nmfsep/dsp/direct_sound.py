"""The parts of a recording that point at their sources: onsets, and steady sound.

A room's echoes arrive after the direct sound, so of speech only the bins whose power has just
risen are of use. A fan or a held note never rises, but there is time to average its echoes away.

Spectra are (bins, channels, frames), whitened so that reverberation is the same in all directions.
Their first HISTORY frames serve only to measure rises against.
"""

from typing import NamedTuple

import numpy as np

from nmfsep import hermitian
from nmfsep.typing import Bools, Complexes, Floats, Ints

HISTORY = 6  # frames, a quarter window apart

_MIN_RISE, _FULL_RISE = 1.2, 12.0  # of power: an onset's weight goes from 0 to 1 between them
_QUIET_SHARE = 0.4  # of a bin's frames, which are taken to hold only steady noise
_REVERBERATION = 0.2  # of the power above that noise; less would also cancel talkers near a fan
_STEADY = 0.3  # of its mean power: the least that a steady bin falls to
_LEAKAGE = 1e-6  # of a frame's loudest bin: anything fainter has that bin's phases


class Observations(NamedTuple):
    """One for each bin and time step. A steering vector a misses it by aᴴ·A·a / aᴴ·B⁻¹·a, the
    squared sine of the angle between them, once the background B has been whitened away."""

    misfit_forms: Floats  # A, (bins, steps, channels²), as `hermitian.coefficients`
    background_form: Floats  # B⁻¹, (bins, 1, channels²)
    weights: Floats  # (steps, bins), from 0 to 1
    powers: Floats  # (steps, bins)


def equalising_gains(spectra: Complexes) -> Floats:
    """(channels,): they undo the microphones' differences in sensitivity, before whitening."""
    powers = np.square(np.abs(spectra)).sum(axis=2) + np.float32(1e-20)
    means = powers.mean(axis=1, keepdims=True)
    relative = (powers / means)[means[:, 0] >= _LEAKAGE * means.max()]
    return np.median(relative, axis=0).clip(0.01) ** -0.5


def inverse_background(spectra: Complexes) -> Complexes:
    """B⁻¹, (bins, channels, channels), where B is steady noise plus some reverberation."""
    spectra = spectra[..., ::2]
    powers = _powers(spectra) + np.float32(1e-20)
    smooth = _across_bins(powers)
    sums = np.cumsum(np.pad(smooth, ((0, 0), (3, 3)), "edge"), axis=1, dtype=float)
    smooth = sums[:, 6:] - sums[:, :-6]
    # Chosen by their own power, the quietest frames would understate a noise from one direction.
    count = max(1, round(_QUIET_SHARE * smooth.shape[1]))
    frames = np.argpartition(smooth, count - 1, axis=1)[:, :count]
    mean = powers.mean(axis=1)[:, None, None]
    quiet = np.take_along_axis(spectra, frames[:, None], 2) / np.sqrt(mean)
    noise = quiet @ quiet.conj().mT / count
    channels = spectra.shape[1]
    above_noise = np.maximum(1 - 1.3 * np.einsum("fii->f", noise).real / channels, 0.01)
    reverberation = _REVERBERATION * above_noise[:, None, None] * np.eye(channels, dtype=np.float32)
    return np.linalg.inv(noise + reverberation)


def onsets(
    spectra: Complexes, powers: Floats, inverse: Complexes, step_frames: int
) -> tuple[Observations, Ints]:
    """In each step and bin, the frame that rises most above the background, and its number.

    `powers` (bins, frames) are those before whitening.
    """
    filtered = inverse @ spectra
    norms = (filtered * spectra.conj()).real.sum(axis=1) + np.float32(1e-16)
    by_step = (rises(norms) * is_audible(powers[:, HISTORY:])).reshape(len(norms), -1, step_frames)
    frames = HISTORY + by_step.argmax(axis=2) + step_frames * np.arange(by_step.shape[1])
    weights = np.log(np.maximum(by_step.max(axis=2) / _MIN_RISE, 1)) / np.log(
        _FULL_RISE / _MIN_RISE
    )
    chosen = np.take_along_axis(filtered, frames[:, None], 2) / np.sqrt(_at(norms, frames))[:, None]
    fit_forms = hermitian.outer(chosen).mT
    background = hermitian.coefficients(inverse)[:, None]
    weights = np.minimum(weights, 1, dtype=np.float32)
    misfit_forms = background - fit_forms
    return Observations(misfit_forms, background, weights.T, _at(powers, frames).T), frames


def steady_sound(spectra: Complexes, powers: Floats, step_frames: int) -> Observations:
    """In each whole step, the covariance of each bin whose power holds through it."""
    bins, channels, frames = spectra.shape
    steps = (frames - HISTORY) // step_frames
    used = slice(HISTORY, HISTORY + steps * step_frames)
    by_step = spectra[..., used].reshape(bins, channels, steps, step_frames)
    sampled = np.ascontiguousarray(by_step[..., ::2].swapaxes(1, 2))
    covariances = sampled @ sampled.conj().mT
    covariances /= np.einsum("...ii", covariances).real[..., None, None] + np.float32(1e-20)
    quarters = powers[:, used].reshape(bins, steps, 4, step_frames // 4).mean(axis=3)
    mean = quarters.mean(axis=2)
    steady = np.where(quarters.min(axis=2) > _STEADY * mean, mean, 0)
    # By level, so that a tone counts although it fills only a few bins.
    weights = np.sqrt(steady / (steady.max(axis=0) + np.float32(1e-20)))
    identity = hermitian.coefficients(
        np.tile(np.eye(channels, dtype=np.complex64), (bins, 1, 1, 1))
    )
    return Observations(
        identity - hermitian.coefficients(covariances), identity, weights.T, steady.T
    )


def rises(powers: Floats) -> Floats:
    """How many times greater the power is than just before: (bins, frames − HISTORY)."""
    smooth = _across_bins(powers)
    earlier = [0.5 * smooth[:, 4:-2], smooth[:, 3:-3], smooth[:, 2:-4], smooth[:, :-6]]
    return powers[:, HISTORY:] / (np.maximum.reduce(earlier) + np.float32(1e-16))


def is_audible(powers: Floats) -> Bools:
    return powers > _LEAKAGE * powers.max(axis=0) + 1e-14


def _powers(spectra: Complexes) -> Floats:
    return np.square(np.abs(spectra)).mean(axis=1)


def _across_bins(powers: Floats) -> Floats:
    padded = np.pad(powers, ((1, 1), (0, 0)), "edge")
    return (padded[:-2] + padded[2:] + 2 * powers) / 4


def _at(values: Floats, frames: Ints) -> Floats:
    return np.take_along_axis(values, frames, 1)
