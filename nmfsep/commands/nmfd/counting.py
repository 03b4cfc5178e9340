"""A first look at a recording: where sounds begin, and how many kinds of sound there are.

The powers of sounds that begin together add up, so the spectra of all attacks form a small
matrix whose rank is the number of sounds.
"""

from dataclasses import dataclass

import numpy as np

from nmfsep.core.background import Fit, fit_over_background
from nmfsep.dsp.attacks import onset_strength, pick_peaks
from nmfsep.dsp.bands import Bands, log_centres
from nmfsep.dsp.spectrogram import Analyser
from nmfsep.parallel import thread_map
from nmfsep.typing import Floats, Ints

MAX_SOUNDS = 8  # sounds that are ever counted

_FLOOR = 0.01  # of each band's mean power; lower would let noise count as a sound
_BEFORE, _ATTACK, _BODY = np.arange(-4, -2), np.arange(-2, 3), np.arange(3, 7)  # frames
_EXPLAINED = -4  # the logarithm of the misfit that one sound's own variety leaves


@dataclass(frozen=True, eq=False)
class Attacks:
    frames: Ints
    powers: Floats  # (attacks, columns): coarse bands at the attack, then just after it
    background: Floats  # what was still ringing before each
    bands: Bands  # the coarse ones, over the analysis bands
    scale: Floats  # (columns,): what the powers were divided by

    def fit(self, rank: int, seed: int = 0) -> Fit:
        return fit_over_background(self.powers, self.background, rank, _FLOOR, seed)

    def spectra(self, fit: Fit) -> Floats:
        """Each sound's part of the magnitude in every analysis band, (rank, bands)."""
        powers = fit.templates[:, : len(self.bands.centres)] * fit.activations.mean(axis=0)[:, None]
        return np.sqrt(self.bands.spread(powers / powers.sum(axis=0)))


def find_attacks(V: Floats, analyser: Analyser, foreground: Floats | None = None) -> Attacks:
    """V is (frames, bands). If nothing begins in it, its loudest frame is the one attack.

    `foreground` is V without its background. Where it is empty, a rise is only the noise's.
    """
    V = V / (V.max() + np.float32(1e-30))
    curve = onset_strength(V, analyser.bins, 1e-3)
    if foreground is not None:
        curve *= foreground.any(axis=1)
    steepest = float(curve.max())
    frames = pick_peaks(curve, 4, max(0.06 * steepest, min(0.5, 0.3 * steepest)))
    if not len(frames):
        frames = V.sum(axis=1).argmax(keepdims=True)
    coarse = Bands(log_centres(40, max(analyser.centres[-1], 100), 4, 30), analyser.centres)
    padded = np.pad(coarse.pool(V**2), ((4, 7), (0, 0)))
    before, attack, body = (
        padded[4 + frames[:, None] + offsets].mean(axis=1) for offsets in (_BEFORE, _ATTACK, _BODY)
    )
    powers = np.hstack([attack, body])
    scale = powers.mean(axis=0) + 1e-5 * powers.mean() + np.float32(1e-20)
    background = np.minimum(np.tile(before, 2), powers)
    return Attacks(frames, powers / scale, background / scale, coarse, scale)


def count_sounds(attacks: Attacks) -> int:
    """The least rank that explains the attacks with sounds that are clearly played or not.

    The weights come from a logistic regression on 440 loops of `bench/loops.py`.
    """
    ranks = np.arange(1, min(MAX_SOUNDS, len(attacks.frames)) + 1)
    fits = list(thread_map(attacks.fit, range(1, len(ranks) + 2)))
    misfits = np.log([fit.misfit + 1e-3 for fit in fits])
    gains = np.log(np.maximum(-np.diff(misfits, prepend=misfits[0] + 3), 0) + 0.15)
    vagueness, similarity = np.transpose([_usage(fit.activations) for fit in fits[:-1]])
    costs = (
        3.3 * np.maximum(misfits[:-1] - _EXPLAINED, 0) ** 2
        + 1.7 * ranks
        + 0.6 * gains[:-1]
        + 0.9 * gains[1:]
        + 40 * vagueness
        - 1.7 * np.log(1.01 - similarity)
    )
    return int(ranks[costs.argmin()])


def _usage(activations: Floats) -> tuple[float, float]:
    """How far components are from being on or off, and how alike the closest two are played.

    One component too few is half used everywhere; one too many always comes with another.
    """
    used = (activations / activations.max(axis=0)) ** 0.25
    vagueness = np.mean((used * (1 - used)).sum(axis=0) / used.sum(axis=0))
    used /= np.linalg.norm(used, axis=0)
    return float(vagueness), float(np.triu(used.T @ used, 1).max())
