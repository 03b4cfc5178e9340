"""Sekiguchi and others' FastMNMF2, started from rough estimates of the sources.

In each bin a matrix Q makes the channels independent: |Q·x|² ≈ Y = G·λ. G is (channels, sources)
for all bins, and source s has the power λ_s = W_s·H_s. One more source, of constant power in each
bin, stands for steady noise. Spectra are (bins, channels, frames).
"""

from operator import methodcaller

import numpy as np

from nmfsep.core import hermitian
from nmfsep.core.nmf import fit_nmf
from nmfsep.parallel import thread_map
from nmfsep.typing import Complexes, Floats

_BAND_VALUES = 1 << 19
_CLUSTERING_PASSES = 4
_OPENING_PASSES = 6  # on Q and G alone, with the powers held at their estimates
_FLOOR = np.float32(1e-5)  # of Y, against a whitened power of 1
_TINY = np.float32(1e-10)


class _Band:
    """A run of bins, with the unknowns that belong to them alone."""

    templates: Floats  # W, (sources, bins, rank)

    def __init__(self, spectra: Complexes, estimates: Complexes) -> None:
        bins, channels, _ = spectra.shape
        self._white, self._back = hermitian.whiten(spectra)
        self._outer = hermitian.outer(self._white)
        self._Q = np.tile(np.eye(channels, dtype=np.complex64), (bins, 1, 1))
        level = np.square(np.abs(spectra[:, :1])).mean(axis=2, keepdims=True) + 1e-24
        talkers = np.square(np.abs(self._beamform(estimates))) / level
        talkers += 1e-3 * talkers.sum(axis=1, keepdims=True) + 1e-4
        quiet = np.sort(self._outer[:, :channels].mean(axis=1))[:, talkers.shape[2] // 20]
        noise = np.broadcast_to(0.3 * quiet[:, None, None] + _TINY, talkers[:, :1].shape)
        self.powers = np.concatenate([talkers, noise], axis=1)  # λ, (bins, sources + 1, frames)

    def _covariances(self, weights: Floats) -> Complexes:
        """Means of w·x·xᴴ over the frames: (bins, n, frames) to (bins, n, channels, channels)."""
        return hermitian.matrices(weights @ self._outer.swapaxes(1, 2) / weights.shape[2])

    def _masks(self, estimates: Complexes) -> Floats:
        """The estimates' masks, corrected by what each source's channels are really like.

        This is EM for Ito and others' mixture of angular Gaussians, with the masks as its prior.
        It learns the room and the microphones' mismatch, of which a plane wave knows nothing.
        """
        masks = np.square(np.abs(estimates)) + 1e-30
        masks /= masks.sum(axis=1, keepdims=True)
        channels, prior = self._white.shape[1], masks**0.3 + 0.02
        lengths = self._outer[:, :channels].sum(axis=1, keepdims=True) + 1e-6
        for _ in range(_CLUSTERING_PASSES):
            shapes = hermitian.loaded(self._covariances(masks / lengths), 1e-3)
            shapes /= np.einsum("...ii", shapes).real[..., None, None]
            lengths = np.abs(hermitian.weights(np.linalg.inv(shapes)) @ self._outer) + 1e-6
            fits = -np.linalg.slogdet(shapes).logabsdet[..., None] - channels * np.log(lengths)
            masks = prior * np.exp(np.maximum(fits - fits.max(axis=1, keepdims=True), -30))
            masks /= masks.sum(axis=1, keepdims=True)
        return masks

    def _beamform(self, estimates: Complexes) -> Complexes:
        """Each source through Souden's MVDR filter, with covariances masked by the estimates."""
        wanted = self._covariances(self._masks(estimates))
        filters = np.linalg.solve(1.001 * self._Q[0] - wanted, wanted)
        filters /= np.einsum("...ii", filters).real[..., None, None] + 1e-9
        return np.einsum("fm,fsnm->fsn", self._back, filters.conj()) @ self._white

    def _inverse_model(self, G: Floats) -> Floats:
        Y = G @ self.powers
        Y += _FLOOR
        return np.reciprocal(Y, out=Y)

    def _diagonalise(self, G: Floats) -> Floats:
        """One sweep of iterative projection over the rows of Q. Returns |Q·x|²."""
        Q = self._Q
        covariances = hermitian.loaded(self._covariances(self._inverse_model(G)), 1e-6)
        for row, unit in enumerate(np.eye(len(G), dtype=np.complex64)):
            V = covariances[:, row]
            q = np.linalg.solve(Q @ V, unit[None, :, None])[..., 0]
            length = np.einsum("fm,fm->f", q.conj(), np.einsum("fmn,fn->fm", V, q)).real
            Q[:, row] = q.conj() / np.sqrt(np.abs(length))[:, None]
        return np.abs(hermitian.weights(Q.conj()[..., None] * Q[..., None, :]) @ self._outer)

    def _slopes(self, G: Floats, observed: Floats) -> Floats:
        """|Q·x|²/Y² and 1/Y, stacked: the falling and the rising part of the gradient by Y."""
        slopes = np.empty((2, *observed.shape), np.float32)
        falling, rising = slopes
        rising[:] = self._inverse_model(G)
        np.multiply(observed, rising, out=falling)
        falling *= rising
        return slopes

    def _of_gains(self, slopes: Floats) -> Floats:
        return (slopes @ self.powers.swapaxes(1, 2)).sum(axis=1)

    def _set_powers(self, H: Floats) -> None:
        np.matmul(self.templates, H, out=self.powers[:, :-1].swapaxes(0, 1))

    def open(self, G: Floats) -> Floats:
        """Update Q; return this band's part of the two slopes of G."""
        return self._of_gains(self._slopes(G, self._diagonalise(G)))

    def step(self, G: Floats, H: Floats) -> tuple[Floats, Floats]:
        """Update Q, W and the noise; return this band's part of the slopes of G and of H."""
        self._set_powers(H)
        observed = self._diagonalise(G)
        by_source = (G.T @ self._slopes(G, observed)).swapaxes(1, 2)
        self.templates *= _ratio(by_source[:, :-1] @ H.swapaxes(1, 2))
        self.templates += _TINY
        self.powers[:, -1] *= np.sqrt(_ratio(by_source[:, -1].sum(axis=2, keepdims=True)))
        self._set_powers(H)
        slopes = self._slopes(G, observed)
        by_source = (G.T[:-1] @ slopes).swapaxes(1, 2)
        return self._of_gains(slopes), self.templates.swapaxes(1, 2) @ by_source

    def images(self, G: Floats, H: Floats) -> Complexes:
        """The multichannel Wiener estimate of each source at channel 0, (bins, sources, frames)."""
        self._set_powers(H)
        back = (self._back[:, None] @ np.linalg.inv(self._Q)).swapaxes(1, 2)
        shared = self._Q @ self._white * back * self._inverse_model(G)
        return G.T[:-1].astype(np.complex64) @ shared * self.powers[:, :-1]


def _ratio(slopes: Floats) -> Floats:
    return (slopes[0] + _TINY) / (slopes[1] + _TINY)


def _starting_gains(channels: int, sources: int) -> Floats:
    """Each source has a channel of its own, if there are enough; spare ones take the echoes."""
    G = np.full((channels, sources + 1), 0.05, np.float32)
    G[sources:] = 0.15
    G[np.arange(sources) % channels, np.arange(sources)] = 1
    G[:, -1] = 1
    return G


def separate(
    spectra: Complexes, estimates: Complexes, rank: int, iterations: int, seed: int
) -> Complexes:
    """Better estimates of the sources at channel 0; both are (bins, sources, frames)."""
    bins, channels, frames = spectra.shape
    step = max(1, _BAND_VALUES // (channels**2 * frames))
    count = 2 * -(-bins // (2 * step))  # even, to keep two threads busy to the end
    runs = [run for run in np.array_split(np.arange(bins), count) if len(run)]
    bands = list(thread_map(lambda run: _Band(spectra[run], estimates[run]), runs))
    G = _starting_gains(channels, estimates.shape[1])
    for done in range(_OPENING_PASSES):
        slopes = np.sum(list(thread_map(methodcaller("open", G), bands)), axis=0)
        if done:
            G = G * np.sqrt(_ratio(slopes))

    def start(source: int) -> tuple[Floats, Floats]:
        powers = np.concatenate([band.powers[:, source] for band in bands])
        fit = fit_nmf(powers, rank, iterations=4, accelerate=False, seed=seed)
        fit = fit_nmf(
            powers, rank, loss="is", iterations=4, accelerate=False,
            templates=fit.templates, activations=fit.activations,
        )  # fmt: skip
        scale = fit.activations.mean(axis=1) + _TINY
        return fit.templates * scale, fit.activations / scale[:, None]

    W, H = map(np.stack, zip(*thread_map(start, range(estimates.shape[1])), strict=True))
    for band, run in zip(bands, runs, strict=True):
        band.templates = W[:, run]
    for _ in range(iterations):
        of_gains, of_activations = zip(*thread_map(methodcaller("step", G, H), bands), strict=True)
        G = G * np.sqrt(_ratio(np.sum(of_gains, axis=0)))
        H = H * _ratio(np.sum(of_activations, axis=0)) + _TINY
    return np.concatenate(list(thread_map(methodcaller("images", G, H), bands)))
