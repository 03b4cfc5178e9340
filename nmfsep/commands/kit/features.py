"""What the picker sees of each moment at which a hit may begin."""

from typing import NamedTuple

import numpy as np

from nmfsep.commands.kit.grid import LEAD
from nmfsep.core.nmf import fit_nmfd
from nmfsep.dsp.attacks import peaks, rise, summit
from nmfsep.typing import Floats, Ints

SLICES = np.array([-9, -5, -3, -2, -1, 0, 1, 2, 4, 7, 11, 17, 27])  # frames from the moment
_NEAR = np.arange(-3, 4)
_FLOOR = 1e-4  # of the loudest band: 80 dB down
_ATTACK_LAGS = 12


class Evidence(NamedTuple):
    places: Floats  # (moments,) in frames
    spectra: Floats  # (moments, bands, slices + 2), in steps of 20 dB
    clues: Floats  # (moments, clues): the activations nearby, the rise and the gaps


def gather(V: Floats, bins: Floats, templates: Floats) -> Evidence:
    """V is about ten seconds, (frames, bands), with a peak of 1; `bins` as for `rise`."""
    curve = rise(V, bins, 3 * _FLOOR)
    frames = peaks(curve, 2, 0.1)
    H = attack_activations(V, templates)
    nearby = np.log10(_at(H / (H.max(axis=0) + 1e-9), frames, _NEAR - LEAD) + 0.01) + 1
    level = np.log10(_at(H, frames, _NEAR - LEAD).sum(axis=1) + 1e-3) / 2
    gaps = np.log(np.minimum(np.diff(frames, prepend=-100, append=len(V) + 100), 100) / 15)
    clues = [nearby.reshape(len(frames), H.shape[1] * len(_NEAR)), level, np.log(curve[frames])]
    return Evidence(
        summit(curve, frames),
        _spectra(V, frames),
        np.column_stack([*clues, gaps[:-1], gaps[1:]]).astype(np.float32),
    )


def attack_activations(V: Floats, templates: Floats) -> Floats:
    """(frames, pieces): NMFD with the first 140 ms of the built-in templates, adapted a little."""
    W = templates[..., :_ATTACK_LAGS] * (V.max(axis=0) > 0)[:, None, None]
    fitted = fit_nmfd(V.T, *W.shape[1:], templates=W, prior=30, iterations=10, tolerance=0)
    return fitted.activations.T * fitted.templates.sum(axis=(0, 2)) / _ATTACK_LAGS


def _spectra(V: Floats, frames: Ints) -> Floats:
    """Slices of V and its median against each band's loud level, then that level itself.

    An equaliser or another microphone changes only the last.
    """
    V = V + np.float32(_FLOOR)
    usual, loud = np.log10(np.quantile(V, [0.5, 0.97], axis=0)).astype(np.float32)
    slices = np.log10(np.maximum(_at(V, frames, SLICES), _FLOOR)) - loud + 1
    whole = np.broadcast_to([usual - loud + 1, loud + 1.5], (len(frames), 2, len(loud)))
    return np.concatenate([slices, whole], axis=1).swapaxes(1, 2)


def _at(values: Floats, frames: Ints, offsets: Ints) -> Floats:
    """(moments, offsets, ...), with the first and last frames going on beyond the ends."""
    return values[np.clip(frames[:, None] + offsets, 0, len(values) - 1)]
