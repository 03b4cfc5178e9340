"""From an array's spectra to the few directions that sound comes from at each moment."""

from typing import NamedTuple

import numpy as np

from nmfsep import hermitian
from nmfsep.dsp import direct_sound, steering
from nmfsep.dsp.direct_sound import Observations
from nmfsep.dsp.direction_mixture import Mixture, fit_mixture
from nmfsep.dsp.directions import MicrophoneArray
from nmfsep.dsp.stft import Stft
from nmfsep.limits import check_memory
from nmfsep.typing import Bools, Complexes, Floats, Ints

PEAKS = 3  # directions at each moment

_LOWEST, _HIGHEST = 250, 16_000  # Hz
_SPEECH_TOP = 7000  # Hz; above it every third bin is enough
_MAX_PHASE, _MAX_LINE_PHASE = 24, 80  # radians across the array; more needs a finer grid
_PEAK_RADIUS, _LINE_PEAK_RADIUS = 0.24, 0.12  # directions this near to a peak belong to it
_CHUNK_VALUES = 1 << 21  # likelihoods at a time


class Detections(NamedTuple):
    directions: Floats  # (steps, PEAKS, axes)
    evidence: Floats  # (steps, PEAKS): each one's part of the step's log-likelihood ratio
    powers: Floats  # (steps, PEAKS): of the bins that it explains
    fits_a_head: Bools  # (steps, PEAKS): better than two microphones in free air


class Background(NamedTuple):
    gains: Floats  # (microphones, 1): they make the microphones equally sensitive
    inverse: Complexes  # (bins, microphones, microphones)


def listening_bins(stft: Stft, array: MicrophoneArray) -> Ints:
    hertz_per_radian = array.speed_of_sound / (2 * np.pi * array.aperture)
    searchable = hertz_per_radian * (_MAX_LINE_PHASE if array.is_line else _MAX_PHASE)
    # A wide array would be left with few bins, which leaves time for a finer grid.
    finer = 2 if len(array.axes) == 3 else 3
    return bins_up_to(stft, max(searchable, min(2000, finer * searchable)))


def bins_up_to(stft: Stft, highest: float) -> Ints:
    top = min(_HIGHEST, 0.47 * stft.rate, highest)
    edges = [min(_LOWEST, top / 3), min(_SPEECH_TOP, top), top]
    low, middle, high = np.maximum(np.searchsorted(stft.frequencies, edges), [1, 3, 3])
    return np.concatenate([np.arange(low, middle), np.arange(middle, high, 3)])


class Localiser:
    """Spectra X are (`bins`, microphones, frames), and their first HISTORY precede the steps."""

    def __init__(self, array: MicrophoneArray, stft: Stft) -> None:
        self.array = array
        self.bins = listening_bins(stft, array)
        k = array.wavenumbers(stft.frequencies[self.bins])
        self._grid = steering.direction_grid(array, float(k[-1]))
        vectors = steering.plane_waves(array, k, self._grid)
        self._free_air = len(self._grid)  # how many directions precede those of the head
        if array.may_be_a_head:
            # Both models compete in the mixture, so nobody has to say which it is.
            vectors = np.concatenate([vectors, steering.head_waves(array, k, self._grid)], axis=2)
            self._grid = np.vstack([self._grid, self._grid])
        factors = np.linalg.cholesky(steering.diffuse_coherence(array, k))
        self._whitening = np.linalg.inv(factors).astype(np.complex64)
        check_memory(12 * vectors.size * len(array.positions))
        self._table = hermitian.outer(self._whitening @ vectors)

    def background(self, X: Complexes) -> Background:
        gains = direct_sound.equalising_gains(X)[:, None]
        if self.array.may_be_a_head:
            gains[:] = 1
        return Background(gains, direct_sound.inverse_background(self._whitening @ (gains * X)))

    def onsets(self, X: Complexes, background: Background, step_frames: int) -> Detections:
        whitened, powers = self._whitened(X, background)
        onsets, _ = direct_sound.onsets(whitened, powers, background.inverse, step_frames)
        return self._detect(onsets)

    def steady(self, X: Complexes, background: Background, step_frames: int) -> Detections:
        return self._detect(direct_sound.steady_sound(*self._whitened(X, background), step_frames))

    def _whitened(self, X: Complexes, background: Background) -> tuple[Complexes, Floats]:
        return self._whitening * background.gains.T @ X, np.square(np.abs(X)).mean(axis=1)

    def _detect(self, observations: Observations) -> Detections:
        forms, background, weights, powers = observations
        chunk = max(8, _CHUNK_VALUES // (len(forms) * len(self._grid)))
        parts = []
        for first in range(0, max(len(weights), 1), chunk):
            steps = slice(first, first + chunk)
            part = Observations(forms[:, steps], background, weights[steps], powers[steps])
            parts.append(self._peaks(fit_mixture(part, self._table), part.powers))
        return Detections(*map(np.concatenate, zip(*parts, strict=True)))

    def _peaks(self, mixture: Mixture, powers: Floats) -> Detections:
        radius, width = (_LINE_PEAK_RADIUS, 4) if self.array.is_line else (_PEAK_RADIUS, 7)
        remaining, steps = mixture.shares.copy(), np.arange(len(powers))
        peaks, directions, shares, explained = [], [], [], []
        for _ in range(PEAKS):
            peak = remaining.argmax(axis=1)
            near = np.square(self._grid - self._grid[peak, None]).sum(axis=2) < radius**2
            # The centre of the peak's top lies between the grid's directions.
            heights = mixture.gradient * near
            top = np.maximum(heights - np.partition(heights, -width)[:, -width, None], 0)
            top[steps, peak] += 1e-20
            peaks.append(peak)
            directions.append(top @ self._grid / top.sum(axis=1, keepdims=True))
            shares.append((remaining * near).sum(axis=1))
            explained.append(shares[-1][:, None] * mixture.likelihoods[steps, :, peak])
            remaining[near] = 0
        posteriors = explained / (np.sum(explained, axis=0) + mixture.outliers)
        return Detections(
            np.stack(directions, axis=1),
            np.stack(shares, axis=1) * mixture.evidence[:, None],
            (posteriors * powers).sum(axis=2).T,
            np.stack(peaks, axis=1) >= self._free_air,
        )
