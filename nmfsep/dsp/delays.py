"""Sources at microphones whose places are unknown, each a delay and a gain for every channel.

The clearest moments each propose a source, by cross-correlation. Those proposals are kept that
explain moments which the others do not, and are then measured again on all that they explain.
"""

from typing import NamedTuple

import numpy as np

from nmfsep import hermitian
from nmfsep.dsp import direct_sound
from nmfsep.dsp.direction_mixture import likelihoods, mean_likelihood
from nmfsep.dsp.steering import phasors
from nmfsep.typing import Bools, Complexes, Floats

_MAX_DELAY = 0.01  # seconds: 3.4 m of path, and a third of the window
_OVERSAMPLING = 8  # lags to a period of the highest frequency
_PROPOSALS, _MOST_KEPT = 24, 6
_MIN_GAIN = 2.0  # in dominance, for a proposal to be kept
_SAME = 0.85  # the similarity of two measurements of one source
_FAINT = 0.01  # of a bin's mean power
_OUTLIER_ODDS = 2.0
_MAX_LEVEL = 4.6  # nepers between two channels: 40 dB


class Arrival(NamedTuple):
    """How the channels hear one source, against the first."""

    delays: Floats  # (channels,) in seconds
    gains: Floats  # (channels,); negative where the polarity is reversed
    spectrum: Floats  # (bins,): the weight of each bin in measuring it

    def vectors(self, frequencies: Floats) -> Complexes:
        """(bins, channels)."""
        phases = -2 * np.pi * np.outer(frequencies, self.delays)
        return phasors(phases.astype(np.float32)) * self.gains.astype(np.float32)


class Found(NamedTuple):
    arrivals: list[Arrival]
    dominance: Floats  # (arrivals, steps): the root of the evidence that only it accounts for
    whitening: Complexes  # (bins, channels, channels), under which arrivals are compared


class DelayFinder:
    def __init__(self, frequencies: Floats) -> None:
        self.frequencies = frequencies
        self._lag_step = 1 / (_OVERSAMPLING * frequencies[-1])
        reach = int(_MAX_DELAY / self._lag_step)
        self._lags = np.arange(-reach, reach + 1) * self._lag_step
        phases = 2 * np.pi * np.outer(frequencies, self._lags).astype(np.float32)
        self._basis = np.concatenate([np.cos(phases), -np.sin(phases)])

    def find(self, X: Complexes, step_frames: int, is_usable: Bools) -> Found:
        """X is (bins, channels, HISTORY + frames); `is_usable` is (steps,)."""
        whitening = _whitening(X)
        whitened, powers = whitening @ X, np.square(np.abs(X)).mean(axis=1)
        inverse = direct_sound.inverse_background(whitened)
        onsets, frames = direct_sound.onsets(whitened, powers, inverse, step_frames)
        # The whitening suits the block's sound, and would make a source of the hiss in its pauses.
        faint = _FAINT * powers.mean(axis=1) + np.float32(1e-20)
        weights = onsets.weights * is_usable[:, None] * onsets.powers / (onsets.powers + faint)
        chosen = np.take_along_axis(X, frames[:, None], 2).transpose(2, 1, 0)
        magnitudes = np.abs(chosen) + np.float32(1e-15)
        cross = (chosen / magnitudes) * (chosen / magnitudes)[:, :1].conj()
        levels = np.log(magnitudes / magnitudes[:, :1])

        def ratios(arrivals: list[Arrival]) -> Floats:
            """(steps, bins, arrivals): each one's likelihood, over that of an outlier."""
            table = hermitian.outer(whitening @ self._vectors(arrivals))
            return likelihoods(onsets, table) / (_OUTLIER_ODDS * mean_likelihood(X.shape[1]))

        def measured(posteriors: Floats) -> Arrival:
            phases, gains = (np.einsum("tf,tmf->mf", posteriors, each) for each in (cross, levels))
            return self._measure(phases, gains, posteriors.sum(axis=0))

        clearest = np.argsort(-weights.sum(axis=1))[:_PROPOSALS]
        arrivals = [
            self._measure(cross[t] * weights[t], levels[t] * weights[t], weights[t])
            for t in clearest
        ]
        evidence = _evidence(ratios(arrivals), weights)
        evidence[np.arange(len(clearest)), clearest] /= 2  # a proposal flatters its own moment
        arrivals = [arrivals[index] for index in _greedy(evidence)]
        for _ in range(3):
            if not arrivals:
                return Found([], np.zeros((0, len(weights))), whitening)
            L = ratios(arrivals)
            shares = np.square(_evidence(L, weights))
            L *= (shares / (shares.sum(axis=0) + 1)).T[:, None]
            posteriors = weights[..., None] * L / (L.sum(axis=2, keepdims=True) + 1)
            arrivals = self._distinct([*map(measured, np.moveaxis(posteriors, 2, 0))], whitening)
        return Found(arrivals, _dominance(_evidence(ratios(arrivals), weights)), whitening)

    def are_same(self, one: Arrival, other: Arrival, whitening: Complexes) -> bool:
        """Whether they sound alike, at the frequencies at which both were measured."""
        vectors = whitening @ self._vectors([one, other])
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        cosines = np.square(np.abs((vectors[..., 0] * vectors[..., 1].conj()).sum(axis=1)))
        return bool(
            np.average(cosines, weights=np.sqrt(one.spectrum * other.spectrum) + 1e-9) > _SAME
        )

    def _distinct(self, arrivals: list[Arrival], whitening: Complexes) -> list[Arrival]:
        kept: list[Arrival] = []
        for each in arrivals:
            if not any(self.are_same(each, other, whitening) for other in kept):
                kept.append(each)
        return kept

    def _vectors(self, arrivals: list[Arrival]) -> Complexes:
        return np.stack([each.vectors(self.frequencies) for each in arrivals], axis=2)

    def _measure(self, cross: Complexes, levels: Floats, weights: Floats) -> Arrival:
        """Knapp and Carter's GCC-PHAT, from weighted sums (channels, bins)."""
        correlations = np.concatenate([cross.real, cross.imag], axis=1) @ self._basis
        signs = np.where(-correlations.min(axis=1) > 1.5 * correlations.max(axis=1), -1, 1)
        correlations *= signs[:, None]
        peaks = 1 + correlations[:, 1:-1].argmax(axis=1)
        left, top, right = (correlations[np.arange(len(peaks)), peaks + n] for n in (-1, 0, 1))
        between = 0.5 * (right - left) / np.maximum(2 * top - left - right, 1e-20)
        delays = self._lags[peaks] + self._lag_step * np.clip(between, -1, 1)
        nepers = np.clip(levels.sum(axis=1) / (weights.sum() + 1e-20), -_MAX_LEVEL, _MAX_LEVEL)
        return Arrival(delays - delays[0], signs * np.exp(nepers), weights)


def _whitening(X: Complexes) -> Complexes:
    """Removes what all channels have in common, which close microphones' low bins mostly are.

    It stands in for the coherence of diffuse sound, which would need the distances.
    """
    channels, gains = X.shape[1], direct_sound.equalising_gains(X)
    sampled = X[..., ::4] * gains[:, None]
    common = np.square(np.abs(sampled.mean(axis=1)))
    total = np.square(np.abs(sampled)).mean(axis=1)
    share = (common.sum(axis=1) + 1e-20) / (total.sum(axis=1) + 1e-20)
    share = np.convolve(np.pad(share, 7, "edge"), np.full(15, 1 / 15), "valid")
    scale = np.sqrt(np.clip((1 - share) / (channels - 1) / (share + 1e-9), 1e-4, 1))
    return ((np.eye(channels) - (1 - scale[:, None, None]) / channels) * gains).astype(np.complex64)


def _evidence(ratios: Floats, weights: Floats) -> Floats:
    """(arrivals, steps): the log-likelihood ratio for each being the step's only source."""
    logs = np.log((ratios + 1) / np.float32(1 + 1 / _OUTLIER_ODDS))
    return np.maximum(weights[:, None] @ logs, 0)[:, 0].T


def _greedy(evidence: Floats) -> list[int]:
    kept, best = [], np.zeros(evidence.shape[1])
    for _ in range(_MOST_KEPT):
        gains = np.sqrt(np.maximum(evidence - 1.3 * best - 2, 0)).sum(axis=1)
        if gains.max() < _MIN_GAIN:
            break
        kept.append(int(gains.argmax()))
        best = np.maximum(best, evidence[kept[-1]])
    return kept


def _dominance(evidence: Floats) -> Floats:
    runner_up = np.sort(evidence, axis=0)[-2] if len(evidence) > 1 else 0
    return np.sqrt(np.maximum(evidence - runner_up - 2, 0))
