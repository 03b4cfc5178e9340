"""The pitch of one voice in every frame, from NMF with several harmonic templates to a semitone."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nmfsep.commands.transcribe.keys import NOISES, with_noises
from nmfsep.commands.transcribe.spectra import COMPRESSION, FINE_CENTRES, Spectra
from nmfsep.core.nmf import fit_nmf
from nmfsep.dsp.pitch import midi_to_hz
from nmfsep.typing import Floats, Ints

WINDOW = 0.064  # seconds; shorter follows vibrato better, but merges a bass's partials
SEMITONES = np.arange(36, 109)  # MIDI pitches, from a deep bass to a whistle
STEPS = 3  # templates to a semitone
PITCHES = SEMITONES[0] + (np.arange(STEPS * len(SEMITONES)) - STEPS // 2) / STEPS

_TILTS = (0.3, 1.5)  # a bright and a dark template, whose partials fall by these powers
_PARTIALS = 20  # higher ones blur into each other
_LOBE = 0.75 / WINDOW  # Hz, the standard deviation of a steady partial's peak
_SMEAR = 0.008  # of a partial's frequency: how far it moves within a window
_PEAKINESS = 0.35  # 0 ranks pitches by the sum of their partials, 1 by the norm, as a whistle needs
_OVERTONE_CREDIT = 3.0  # at most, in units of a pitch's own activation; more favours low octaves
_GLIDE_COST, _LEAP_COST = 0.7, 6.0  # log odds against a semitone's movement, and against any leap
_TIMBRE_BANDS = 8


class Contour(NamedTuple):
    """Magnitudes are compressed, and in proportion to the recording's."""

    pitch: Floats  # (frames,), in MIDI numbers with fractions; meaningless where nobody sings
    voiced: Floats  # (frames,), the magnitude that this pitch explains
    total: Floats  # (frames,)
    timbre: Floats  # (frames, bands), the magnitudes of broad bands in a short window
    activations: Floats  # (frames, semitones)

    def during(self, frames: slice) -> "Contour":
        return Contour(*(field[frames] for field in self))


def follow_pitch(
    spectra: Spectra, *, iterations: int, loss: str = "kl", sparsity: float = 0.0
) -> Contour:
    templates = _templates()
    H = fit_nmf(
        spectra.fine.T,
        templates.shape[1],
        templates=templates,
        fixed=True,
        iterations=math.ceil(iterations / 2),  # with fixed templates, more gain nothing
        tolerance=0,
        loss=loss,
        sparsity=sparsity,
        accelerate=False,
    ).activations
    norms = np.linalg.norm(templates, axis=0)
    H = H * (norms / norms.mean())[:, None] ** _PEAKINESS
    own = H[:-NOISES].reshape(len(_TILTS), len(PITCHES), -1).sum(axis=0).T
    total = spectra.fine.sum(axis=1)
    own[total == 0] = 0
    salience = _salience(own)
    path = _best_path(np.log(salience / (total[:, None] + 1e-9) + 0.005))

    frames = np.arange(len(path))
    near = np.clip(path[:, None] + np.arange(-2, 3), 0, len(PITCHES) - 1)
    weights = own[frames[:, None], near] + 1e-12
    groups = np.array_split(spectra.sharp, _TIMBRE_BANDS, axis=1)
    scale = np.float32(spectra.level**COMPRESSION)
    return Contour(
        pitch=np.average(PITCHES[near], axis=1, weights=weights),
        voiced=scale * salience[frames, path],
        total=scale * total,
        timbre=scale * np.column_stack([group.sum(axis=1) for group in groups]),
        activations=scale * own.reshape(len(own), -1, STEPS).sum(axis=2),
    )


def comb(pitches: ArrayLike, width: float = 1.0) -> tuple[Floats, Floats]:
    """For each pitch and band: 1 on a partial and 0 between two, and the partial's number."""
    fundamentals = midi_to_hz(pitches)[:, None]
    numbers = np.maximum(np.rint(FINE_CENTRES / fundamentals), 1)
    spread = width * np.hypot(_LOBE, _SMEAR * FINE_CENTRES)
    return np.exp(-0.5 * np.square((FINE_CENTRES - numbers * fundamentals) / spread)), numbers


@cache
def _templates() -> Floats:
    peaks, numbers = comb(PITCHES)
    shapes = np.vstack([peaks * numbers**-tilt * (numbers <= _PARTIALS) for tilt in _TILTS]) + 1e-5
    return with_noises(shapes / shapes.sum(axis=1, keepdims=True))


def _salience(activations: Floats) -> Floats:
    """A vowel that stresses the second or third partial also activates that partial's pitch."""
    padded = np.pad(activations, ((0, 0), (1, 1)))
    pooled = padded[:, :-2] + activations + padded[:, 2:]
    overtones = np.zeros_like(pooled)
    for semitones in (12, 19, 24):
        overtones[:, : -semitones * STEPS] += pooled[:, semitones * STEPS :]
    return pooled + np.minimum(overtones, _OVERTONE_CREDIT * pooled)


def _best_path(scores: Floats) -> Ints:
    """Viterbi's algorithm over (frames, pitches) of log likelihoods."""
    costs = np.minimum(_GLIDE_COST * np.abs(PITCHES[:, None] - PITCHES), _LEAP_COST)
    costs = costs.astype(np.float32)
    best = scores.astype(np.float32)  # of any path that ends at that frame and pitch
    for frame in range(1, len(best)):
        best[frame] += (best[frame - 1] - costs).max(axis=1) - best[frame - 1].max()
    path = np.full(len(best), best[-1].argmax())
    for frame in range(len(best) - 2, -1, -1):
        path[frame] = np.argmax(best[frame] - costs[path[frame + 1]])
    return path
