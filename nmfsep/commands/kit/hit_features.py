"""What the picker sees of each candidate: a rise in level at which a hit may begin."""

from typing import NamedTuple

import numpy as np

from nmfsep.commands.kit.pieces import ATTACK_LAGS, LEAD
from nmfsep.core.nmf import fit_nmfd
from nmfsep.dsp.attacks import interpolate_peaks, onset_strength, pick_peaks
from nmfsep.typing import Floats, Ints

SLICES = np.array([-9, -5, -3, -2, -1, 0, 1, 2, 4, 7, 11, 17, 27])  # frames from the candidate
_SONG_SLICES = np.array([-3, 0, 2, 7])  # the same, for the song that the drums were taken from
_NEAR = np.arange(-3, 4)  # the same, for the activations
_FLOOR = 1e-4  # of the loudest band: 80 dB down
_MIN_RISE = 0.1  # decibels; low, since the picker can turn a candidate down but not add one
_PRIOR = 30  # holds the templates close to the built-in ones, so that each keeps its piece
_LONGEST_GAP = 100  # frames; longer gaps between candidates all look alike


class Candidates(NamedTuple):
    positions: Floats  # (candidates,) in frames
    spectra: Floats  # (candidates, bands, slices), in steps of 20 dB
    features: Floats  # (candidates, features): the activations nearby, the rise and the gaps


def find_candidates(V: Floats, song: Floats, bins: Floats, templates: Floats) -> Candidates:
    """V is about ten seconds, (frames, bands), with a peak of 1; `bins` as for `onset_strength`.

    `song` is what V was separated from, at the same scale: V itself, if the drums were alone.
    """
    curve = onset_strength(V, bins, 3 * _FLOOR)
    frames = pick_peaks(curve, 2, _MIN_RISE)
    H = attack_activations(V, templates)
    nearby = np.log10(frames_around(H / (H.max(axis=0) + 1e-9), frames, _NEAR - LEAD) + 0.01) + 1
    level = np.log10(frames_around(H, frames, _NEAR - LEAD).sum(axis=1) + 1e-3) / 2
    gaps = np.diff(frames, prepend=-_LONGEST_GAP, append=len(V) + _LONGEST_GAP)
    gaps = np.log(np.minimum(gaps, _LONGEST_GAP) / 15)
    features = [nearby.reshape(len(frames), H.shape[1] * len(_NEAR)), level, np.log(curve[frames])]
    return Candidates(
        interpolate_peaks(curve, frames),
        np.concatenate([_masking(V, song, frames), _spectra(V, frames)], axis=1).swapaxes(1, 2),
        np.column_stack([*features, gaps[:-1], gaps[1:]]).astype(np.float32),
    )


def attack_activations(V: Floats, templates: Floats) -> Floats:
    """(frames, pieces): NMFD with the first 140 ms of the built-in templates, adapted a little."""
    W = templates[..., :ATTACK_LAGS] * (V.max(axis=0) > 0)[:, None, None]
    fitted = fit_nmfd(V.T, *W.shape[1:], templates=W, prior=_PRIOR, iterations=10, tolerance=0)
    return fitted.activations.T * fitted.templates.sum(axis=(0, 2)) / ATTACK_LAGS


def _spectra(V: Floats, frames: Ints) -> Floats:
    """Slices of V and its median against each band's loud level, then that level itself.

    An equaliser or another microphone changes only the last.
    """
    V = V + np.float32(_FLOOR)
    usual, loud = np.log10(np.quantile(V, [0.5, 0.97], axis=0)).astype(np.float32)
    slices = np.log10(np.maximum(frames_around(V, frames, SLICES), _FLOOR)) - loud + 1
    whole = np.broadcast_to([usual - loud + 1, loud + 1.5], (len(frames), 2, len(loud)))
    return np.concatenate([slices, whole], axis=1)


def _masking(V: Floats, song: Floats, frames: Ints) -> Floats:
    """How far the song lies above its drums. Where it is far, a hit may be a note that leaked."""
    drums, whole = (frames_around(each, frames, _SONG_SLICES) + _FLOOR for each in (V, song))
    return np.log10(whole / drums).clip(0, 2)


def frames_around(values: Floats, frames: Ints, offsets: Ints) -> Floats:
    """(candidates, offsets, ...), with the first and last frames going on beyond the ends."""
    return values[np.clip(frames[:, None] + offsets, 0, len(values) - 1)]
