"""Sounds with pauses between them, such as birds' calls, sorted into kinds by their whole shape.

A call that glides or has several syllables has many different attacks, so counting.py would take
it for many sounds.
"""

import numpy as np

from nmfsep.core.nmf import fit_nmfd, reconstruct
from nmfsep.dsp.smoothing import smooth
from nmfsep.typing import Bools, Floats

_PAUSE_LEVEL = 0.01  # of the loud frames' amplitude
_SHORTEST_PAUSE = 0.06  # seconds; longer would join more syllables, but also more calls
_MOST_CALLS = 64  # the loudest are compared
_SAME_KIND = 0.75  # correlation; higher tells closer kinds apart, but splits one that varies
_EXPLAINED = 0.7  # the share of a call's power that known kinds must fit for it to be an overlap
_MIN_REPEATING = 0.4  # the share of the recording's power that must lie in calls that repeat
_MIN_KIND = 0.01  # and in one kind, or it is taken for a flicker of the background
_MIN_PAUSES = 0.3  # the share of a clean recording's frames; drum loops have fewer
_FEW_HITS = 0.6  # with more pauses than this, even struck sounds seldom overlap
_MIN_SUSTAIN = 0.12  # seconds; the window makes any shorter sound look sustained


def find_call_kinds(V: Floats, step: float, longest: int) -> list[Floats]:
    """A typical call of each kind in V (frames, bands), commonest first, each (frames, bands).

    None at all, unless much of V is calls of up to `longest` frames that come more than once.
    """
    calls = [call for call in _between_pauses(V, step) if len(call) <= longest]
    calls = sorted(calls, key=_power, reverse=True)[:_MOST_CALLS]
    if len(calls) < 2:
        return []
    blurred = [smooth(smooth(np.pad(call, ((2, 2), (0, 0))), 2), 2, axis=1) for call in calls]
    correlations = _correlations(blurred)
    alike = correlations > _SAME_KIND
    repeating = np.flatnonzero(alike.sum(axis=1) > 1)
    powers = np.array([_power(call) for call in calls]) / _power(V)
    if powers[repeating].sum() < _MIN_REPEATING:
        return []
    typicality = np.maximum(correlations - _SAME_KIND, 0).sum(axis=1)
    kinds: list[int] = []
    for index in sorted(repeating.tolist(), key=lambda index: -typicality[index]):
        known = [blurred[kind] for kind in kinds]
        is_new = powers[alike[index]].sum() > _MIN_KIND and not alike[index, kinds].any()
        if is_new and not _is_overlap(blurred[index], known):
            kinds.append(index)
    return [calls[kind] for kind in kinds]


def are_calls(V: Floats, kinds: list[Floats], step: float, gated: bool) -> bool:
    """Whether V is not rather a loop of struck sounds, which often fall together.

    `gated` says that V is zero where it held only a background.
    """
    levels = [np.linalg.norm(kind, axis=1) for kind in kinds if len(kind) * step > _MIN_SUSTAIN]
    sustained = any(np.median(level) > level.max() / 2 for level in levels)
    pauses = 1 - _sounding(V).mean()
    if gated:
        return sustained or pauses > _FEW_HITS
    return sustained and pauses > _MIN_PAUSES


def stacked(calls: list[Floats], lags: int) -> Floats:
    """As templates (bands, calls, lags), cut or padded."""
    return np.stack([np.pad(call, ((0, lags), (0, 0)))[:lags].T for call in calls], axis=1)


def _power(V: Floats) -> float:
    return float(np.square(V).sum())


def _sounding(V: Floats) -> Bools:
    level = np.linalg.norm(V, axis=1)
    return level > _PAUSE_LEVEL * np.sort(level)[-10:].min()


def _between_pauses(V: Floats, step: float) -> list[Floats]:
    frames = np.flatnonzero(_sounding(V))
    runs = np.split(frames, 1 + np.flatnonzero(np.diff(frames) > max(_SHORTEST_PAUSE / step, 1)))
    return [V[run[0] : run[-1] + 1] for run in runs if len(run)]


def _correlations(calls: list[Floats]) -> Floats:
    """(calls, calls): the cosine between each two, at the shift in time that suits them best."""
    size = 2 * max(map(len, calls))
    unit = [np.fft.rfft(call / np.linalg.norm(call), size, axis=0) for call in calls]
    spectra = np.stack(unit, axis=1)
    return np.fft.irfft(spectra @ spectra.conj().mT, size, axis=0).max(axis=0)


def _is_overlap(call: Floats, kinds: list[Floats]) -> bool:
    if not kinds:
        return False
    W = stacked(kinds, max(map(len, kinds)))
    V = np.pad(call, ((W.shape[2], W.shape[2]), (0, 0))).T
    fit = fit_nmfd(V, *W.shape[1:], templates=W, fixed=True, loss="euclidean", iterations=20)
    return _power(V - reconstruct(W, fit.activations)) < (1 - _EXPLAINED) * _power(V)
