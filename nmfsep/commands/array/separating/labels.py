"""Rough stems, from an NTF that is told how well each bin fits each source's place."""

from itertools import combinations

import numpy as np

from nmfsep.commands.array.locating.emitters import Emitter
from nmfsep.core.guided_ntf import guided_shares
from nmfsep.dsp.directions import MicrophoneArray, angle_between
from nmfsep.dsp.stft import Stft
from nmfsep.source import Source
from nmfsep.typing import Complexes, Floats, Ints

_WINDOW, _RANK, _ITERATIONS = 0.064, 16, 20
_CLOSE = 40  # degrees between sources, below which their phases must count for more
_LEVEL_WEIGHT = 1.0  # of a neper between two channels, against a radian
_CLEAN, _ECHO = 0.1, 0.3  # the misfit of a clean bin, and the likelihood of one that fits nothing


def rough_stems(
    piece: Source,
    emitters: list[Emitter],
    array: MicrophoneArray | None,
    step_seconds: float,
    highest: float,
    seed: int,
) -> Floats:
    """(emitters, samples): the first channel under the NTF's masks, up to `highest` hertz."""
    stft = Stft.choose(piece.rate, _WINDOW, 4)
    frequencies = stft.frequencies[stft.frequencies <= highest]
    X = stft.analyse(piece, 0, stft.frames(piece))[..., : len(frequencies)]
    steps = np.minimum(stft.times(piece) / step_seconds, len(emitters[0].is_active) - 1).astype(int)
    likelihoods = bin_likelihoods(X, array, emitters, steps, frequencies)
    # The phases of close talkers differ little, and their spectra would outvote them.
    paths = [path for each in emitters if (path := each.azimuths(steps)) is not None]
    gap = min((abs(angle_between(*pair)).min() for pair in combinations(paths, 2)), default=_CLOSE)
    likelihoods **= np.float32(_CLOSE / np.clip(gap, _CLOSE / 1.5, _CLOSE))
    shares = guided_shares(np.abs(X[0]), likelihoods, _RANK, _ITERATIONS, seed)
    return stft.synthesise(shares * X[0], stft.window // 2, piece.samples)


def bin_likelihoods(
    X: Complexes,
    array: MicrophoneArray | None,
    emitters: list[Emitter],
    steps: Ints,
    frequencies: Floats,
) -> Floats:
    """(emitters, frames, bins), for X (channels, frames, bins) at the frames' `steps`.

    A misfit is measured against that of diffuse sound. Its law has a heavy tail, since any bin
    may hold echoes.
    """
    misfits = _misfits(X, emitters, steps, frequencies)
    if array:
        misfits /= array.mean_squared_phase(array.wavenumbers(frequencies)) / 2 + 1e-6
    else:
        typical = misfits.mean(axis=(0, 1))
        misfits /= (
            np.convolve(np.pad(typical, 8, "edge"), np.full(17, 1 / 17, np.float32), "valid") + 1e-6
        )
    return (misfits + _CLEAN) ** -1.5 + _ECHO


def _misfits(X: Complexes, emitters: list[Emitter], steps: Ints, frequencies: Floats) -> Floats:
    """(emitters, frames, bins): the squared error of phase and level, as a mean over the pairs."""
    scale = 2 * len(X) / (len(X) - 1)  # from the variance over channels to the mean over pairs
    phases, levels = X / (np.abs(X) + np.float32(1e-20)), np.log(np.abs(X) + np.float32(1e-12))
    misfits = np.empty((len(emitters), *X.shape[1:]), np.float32)
    for misfit, emitter in zip(misfits, emitters, strict=True):
        vectors = emitter.steering(steps, frequencies)
        misfit[:] = scale * np.var(phases * (vectors.conj() / np.abs(vectors)), axis=0)
        if emitter.has_level_differences:
            misfit += _LEVEL_WEIGHT * scale * np.var(levels - np.log(np.abs(vectors)), axis=0)
    return misfits
