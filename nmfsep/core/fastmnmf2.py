"""FastMNMF2 (Sekiguchi and others), started from estimates of the sources' powers.

In each bin a matrix Q makes the channels independent: |Q·x|² ≈ Y = G·λ. G is (channels, sources)
for all bins, and source s has the power λ_s = W_s·H_s. One more source, of constant power in each
bin, stands for steady noise. The spectrum comes in bands, which are updated on separate threads.
"""

from operator import methodcaller

import numpy as np

from nmfsep.core.nmf import fit_nmf
from nmfsep.hermitian import Whitened, loaded
from nmfsep.parallel import thread_map
from nmfsep.typing import Complexes, Floats

_SPATIAL_ITERATIONS = 6  # of Q and G alone, before W and H may leave their starting values
_FLOOR = np.float32(1e-5)  # of Y, against a whitened power of 1
_TINY = np.float32(1e-10)


def fit_fastmnmf2(
    mixture: list[Whitened], powers: list[Floats], rank: int, iterations: int, seed: int
) -> Complexes:
    """The sources at the first channel, (bins, sources, frames).

    `powers` holds their estimates in each band, as multiples of each bin's mean power.
    """
    bands = list(thread_map(lambda pair: _Band(*pair), zip(mixture, powers, strict=True)))
    sources = powers[0].shape[1]
    G = _starting_gains(mixture[0].channels, sources)
    for done in range(_SPATIAL_ITERATIONS):
        gradient = np.sum(list(thread_map(methodcaller("update_spatial", G), bands)), axis=0)
        if done:
            G = G * np.sqrt(_ratio(gradient))

    def factorise(source: int) -> tuple[Floats, Floats]:
        return _starting_factors(np.concatenate([b.powers[:, source] for b in bands]), rank, seed)

    W, H = map(np.stack, zip(*thread_map(factorise, range(sources)), strict=True))
    edges = np.cumsum([band.bins for band in mixture])[:-1]
    for band, templates in zip(bands, np.split(W, edges, axis=1), strict=True):
        band.templates = templates.copy()
    for _ in range(iterations):
        by_G, by_H = zip(*thread_map(methodcaller("update", G, H), bands), strict=True)
        G = G * np.sqrt(_ratio(np.sum(by_G, axis=0)))
        H = H * _ratio(np.sum(by_H, axis=0)) + _TINY
    return np.concatenate(list(thread_map(methodcaller("wiener_filter", G, H), bands)))


def _starting_gains(channels: int, sources: int) -> Floats:
    """Each source has a channel of its own, if there are enough; spare ones take the echoes."""
    G = np.full((channels, sources + 1), 0.05, np.float32)
    G[sources:] = 0.15
    G[np.arange(sources) % channels, np.arange(sources)] = 1
    G[:, -1] = 1
    return G


def _starting_factors(powers: Floats, rank: int, seed: int) -> tuple[Floats, Floats]:
    """W and H by KL, which finds the loud parts, and then by Itakura-Saito, the model's loss."""
    fit = fit_nmf(powers, rank, iterations=4, accelerate=False, seed=seed)
    W, H = fit.templates, fit.activations
    fit = fit_nmf(
        powers, rank, loss="is", iterations=4, accelerate=False, templates=W, activations=H
    )
    scale = fit.activations.mean(axis=1) + _TINY
    return fit.templates * scale, fit.activations / scale[:, None]


def _ratio(gradient: Floats) -> Floats:
    """A gradient is held as its negative and its positive part; their ratio is the update."""
    return (gradient[0] + _TINY) / (gradient[1] + _TINY)


class _Band:
    """Neighbouring bins, with the unknowns that belong to them alone."""

    templates: Floats  # W, (sources, bins, rank)

    def __init__(self, mixture: Whitened, powers: Floats) -> None:
        self._mixture = mixture
        self._Q = np.tile(np.eye(mixture.channels, dtype=np.complex64), (mixture.bins, 1, 1))
        # A power of zero could never grow, so each source starts with a little of the others'.
        powers = powers + (1e-3 * powers.sum(axis=1, keepdims=True) + 1e-4)
        quiet = np.sort(mixture.outer[:, : mixture.channels].mean(axis=1))[:, mixture.frames // 20]
        noise = np.broadcast_to(0.3 * quiet[:, None, None] + _TINY, powers[:, :1].shape)
        self.powers = np.concatenate([powers, noise], axis=1)  # λ, (bins, sources + 1, frames)

    def update_spatial(self, G: Floats) -> Floats:
        """Update Q; return this band's part of the gradient by G."""
        return (self._gradient(G, self._diagonalise(G)) @ self.powers.mT).sum(axis=1)

    def update(self, G: Floats, H: Floats) -> tuple[Floats, Floats]:
        """Update Q, W and the noise; return this band's part of the gradients by G and by H."""
        self._set_powers(H)
        observed = self._diagonalise(G)
        by_power = (G.T @ self._gradient(G, observed)).swapaxes(1, 2)
        self.templates *= _ratio(by_power[:, :-1] @ H.mT)
        self.templates += _TINY
        self.powers[:, -1] *= np.sqrt(_ratio(by_power[:, -1].sum(axis=2, keepdims=True)))
        self._set_powers(H)
        gradient = self._gradient(G, observed)
        by_power = (G.T[:-1] @ gradient).swapaxes(1, 2)
        return (gradient @ self.powers.mT).sum(axis=1), self.templates.mT @ by_power

    def wiener_filter(self, G: Floats, H: Floats) -> Complexes:
        """Each source at the first channel, (bins, sources, frames)."""
        self._set_powers(H)
        to_reference = (self._mixture.to_reference[:, None] @ np.linalg.inv(self._Q)).mT
        shared = self._Q @ self._mixture.spectra * to_reference * self._inverse_model(G)
        return G.T[:-1].astype(np.complex64) @ shared * self.powers[:, :-1]

    def _set_powers(self, H: Floats) -> None:
        np.matmul(self.templates, H, out=self.powers[:, :-1].swapaxes(0, 1))

    def _inverse_model(self, G: Floats) -> Floats:
        Y = G @ self.powers
        Y += _FLOOR
        return np.reciprocal(Y, out=Y)

    def _diagonalise(self, G: Floats) -> Floats:
        """One sweep of iterative projection over the rows of Q. Returns |Q·x|²."""
        Q = self._Q
        covariances = loaded(self._mixture.covariances(self._inverse_model(G)), 1e-6)
        for row, unit in enumerate(np.eye(len(G), dtype=np.complex64)):
            V = covariances[:, row]
            q = np.linalg.solve(Q @ V, unit[None, :, None])[..., 0]
            length = np.einsum("fm,fm->f", q.conj(), np.einsum("fmn,fn->fm", V, q)).real
            Q[:, row] = q.conj() / np.sqrt(np.abs(length))[:, None]
        return self._mixture.quadratic_forms(Q.conj()[..., None] * Q[..., None, :])

    def _gradient(self, G: Floats, observed: Floats) -> Floats:
        """The loss's gradient by Y, as its parts |Q·x|²/Y² and 1/Y."""
        gradient = np.empty((2, *observed.shape), np.float32)
        negative, positive = gradient
        positive[:] = self._inverse_model(G)
        np.multiply(observed, positive, out=negative)
        negative *= positive
        return gradient
