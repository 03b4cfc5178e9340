"""FastMNMF2 (Sekiguchi and others), started from estimates of the sources' powers.

In each bin a matrix Q makes the channels independent: |Q·x|² ≈ Y = G·λ. G is (channels, sources)
for all bins, and source s has the power λ_s = W_s·H_s. One more source, of constant power in each
bin, stands for steady noise. The spectrum comes in bands, which are updated on separate threads.

A gradient is held as its negative and its positive part, (2, ...); their ratio is the update.
"""

from collections.abc import Callable
from itertools import compress
from operator import methodcaller

import numpy as np

from nmfsep.hermitian import Whitened, inverted
from nmfsep.parallel import thread_map
from nmfsep.typing import Bools, Complexes, Floats

_SPATIAL_ITERATIONS = 6  # of Q and G alone, before W and H may leave their starting values
_START_ITERATIONS = 4  # of W and H, under each of two losses
_QUIET_SHARE = 0.05  # of the energy, which the quietest bands hold together
_QUIET_STRIDE = 3  # they take part in one of so many iterations, which halves the time for speech
_STEP = np.float32(0.7)  # an exponent under 1, since W and H move at once and would overshoot
_MIN_GAIN = np.float32(1e-6)  # with the noise's floor, it keeps 1/Y² finite
_FLOOR = np.float32(1e-5)  # of the noise, against a whitened power of 1
_TINY = np.float32(1e-10)


def fit_fastmnmf2(
    mixture: list[Whitened], powers: list[Floats], rank: int, iterations: int, seed: int
) -> Complexes:
    """The sources at the first channel, (sources, bins, frames).

    `powers` holds their estimates in each band, as multiples of each bin's mean power.
    """
    bands = list(thread_map(lambda pair: _Band(*pair), zip(mixture, powers, strict=True)))
    sources = len(powers[0])
    G = _starting_gains(mixture[0].channels, sources)
    loud = list(compress(bands, _are_loud(mixture)))
    for done in range(_SPATIAL_ITERATIONS):
        updated = bands if done < _SPATIAL_ITERATIONS // 2 else loud
        by_G = list(thread_map(methodcaller("update_spatial", G), updated))
        if done:
            G = _updated_gains(G, by_G)

    def factorise(source: int) -> tuple[Floats, Floats]:
        return _starting_factors(np.concatenate([b.powers[source] for b in bands]), rank, seed)

    W, H = map(np.stack, zip(*thread_map(factorise, range(sources)), strict=True))
    edges = np.cumsum([band.bins for band in mixture])[:-1]
    for band, templates in zip(bands, np.split(W, edges, axis=1), strict=True):
        band.templates = templates.copy()
    for left in reversed(range(iterations)):
        updated = bands if left % _QUIET_STRIDE == 0 or left == iterations - 1 else loud
        gradients = thread_map(methodcaller("update", G, H), updated)
        by_G, by_H = map(list, zip(*gradients, strict=True))
        G = _updated_gains(G, by_G)
        H = H * _ratio(np.sum(by_H, axis=0)) ** _STEP + _TINY
    return np.concatenate(list(thread_map(methodcaller("wiener_filter", G, H), bands)), axis=1)


def _are_loud(mixture: list[Whitened]) -> Bools:
    energies = np.array([np.square(band.scale, dtype=float).sum() for band in mixture])
    with_all_quieter = (energies <= energies[:, None]) @ energies
    return with_all_quieter > _QUIET_SHARE * energies.sum()


def _updated_gains(G: Floats, gradients: list[Floats]) -> Floats:
    return np.maximum(G * np.sqrt(_ratio(np.sum(gradients, axis=0))), _MIN_GAIN)


def _starting_gains(channels: int, sources: int) -> Floats:
    """Each source has a channel of its own, if there are enough; spare ones take the echoes."""
    G = np.full((channels, sources + 1), 0.05, np.float32)
    G[sources:] = 0.15
    G[np.arange(sources) % channels, np.arange(sources)] = 1
    G[:, -1] = 1
    return G


def _starting_factors(powers: Floats, rank: int, seed: int) -> tuple[Floats, Floats]:
    """W and H by KL, which finds the loud parts, and then by Itakura-Saito, the model's loss."""
    random = np.random.default_rng(seed)
    bins, frames = powers.shape
    W = 0.1 + random.random((bins, rank), np.float32)
    H = 0.1 + random.random((rank, frames), np.float32)
    for _ in range(_START_ITERATIONS):
        W = W * ((powers / (W @ H)) @ H.T / H.sum(axis=1)) + _TINY
        H = H * (W.T @ (powers / (W @ H)) / W.sum(axis=0)[:, None]) + _TINY
    for _ in range(_START_ITERATIONS):
        W *= _ratio(_gradient(W @ H, lambda _: powers) @ H.T)
        H *= _ratio(W.T @ _gradient(W @ H, lambda _: powers))
    scale = H.mean(axis=1) + _TINY
    return W * scale, H / scale[:, None]


def _gradient(model: Floats, observe: Callable[[Floats], Floats]) -> Floats:
    """Of the Itakura-Saito loss by the model: observed/model², and 1/model.

    `observe` gives the observed powers. It is handed 1/model, which updating Q needs too.
    """
    gradient = np.empty((2, *model.shape), np.float32)
    negative, positive = gradient
    np.divide(1, model, out=positive)
    np.multiply(observe(positive), positive, out=negative)
    negative *= positive
    return gradient


def _ratio(gradient: Floats) -> Floats:
    return (gradient[0] + _TINY) / (gradient[1] + _TINY)


def _mixed(gains: Floats, planes: Floats) -> Floats:
    """(rows, n) times (..., n, bins, frames), as one long product."""
    *leading, count, bins, frames = planes.shape
    return (gains @ planes.reshape(*leading, count, -1)).reshape(*leading, -1, bins, frames)


class _Band:
    """Neighbouring bins, with the unknowns that belong to them alone."""

    templates: Floats  # W, (sources, bins, rank)

    def __init__(self, mixture: Whitened, powers: Floats) -> None:
        self._mixture = mixture
        identity = np.eye(mixture.channels, dtype=np.complex64)[..., None]
        self._Q = np.tile(identity, mixture.bins)  # (channels, channels, bins)
        self._mixing = self._Q.copy()  # its inverse
        # A power of zero could never grow, so each source starts with a little of the others'.
        powers = powers + (1e-3 * powers.sum(axis=0) + 1e-4)
        quiet = np.partition(mixture.mean_power(), mixture.frames // 20)[:, mixture.frames // 20]
        noise = np.broadcast_to(0.3 * quiet[:, None] + _FLOOR, powers[:1].shape)
        self.powers = np.concatenate([powers, noise])  # λ, (sources + 1, bins, frames)

    def update_spatial(self, G: Floats) -> Floats:
        """Update Q; return this band's part of the gradient by G."""
        return self._by_gains(_gradient(_mixed(G, self.powers), self._diagonalise))

    def update(self, G: Floats, H: Floats) -> tuple[Floats, Floats]:
        """Update Q, W and the noise; return this band's part of the gradients by G and by H."""
        gradient = _gradient(self._model(G, H), self._diagonalise)
        by_power = _mixed(G.T, gradient)
        by_G, by_H = self._by_gains(gradient), self.templates.mT @ by_power[:, :-1]
        self.templates *= _ratio(by_power[:, :-1] @ H.mT) ** _STEP
        self.templates += _TINY
        noise = self.powers[-1, :, 0] * np.sqrt(_ratio(by_power[:, -1] @ np.ones_like(H[0, 0])))
        self.powers[-1] = np.maximum(noise, _FLOOR)[:, None]
        return by_G, by_H

    def wiener_filter(self, G: Floats, H: Floats) -> Complexes:
        """Each source at the first channel, (sources, bins, frames)."""
        to_reference = self._Q * (self._mixing[0] * self._mixture.scale)[:, None]
        shared = np.ascontiguousarray(to_reference.transpose(2, 0, 1)) @ self._mixture.spectra
        shared = np.multiply(shared.swapaxes(0, 1), 1 / self._model(G, H), order="C")
        return _mixed(G.T[:-1], shared.view(np.float32)).view(np.complex64) * self.powers[:-1]

    def _model(self, G: Floats, H: Floats) -> Floats:
        """Sets λ, and returns Y, (channels, bins, frames)."""
        np.matmul(self.templates, H, out=self.powers[:-1])
        return _mixed(G, self.powers)

    def _by_gains(self, gradient: Floats) -> Floats:
        powers = self.powers.reshape(len(self.powers), -1)
        # BLAS's matrix product takes three times as long over so few rows.
        return np.vecdot(gradient.reshape(2, -1, 1, powers.shape[1]), powers)

    def _diagonalise(self, weights: Floats) -> Floats:
        """One sweep of iterative projection over the rows of Q. Returns |Q·x|²."""
        Q, A = self._Q, self._mixing
        inverses, _ = inverted(self._mixture.covariances(weights, loading=1e-6))
        for row in range(len(Q)):
            q = (inverses[:, :, row] * A[:, row]).sum(axis=1).conj()
            length = np.sqrt(np.abs((q * A[:, row]).real.sum(axis=0)) + np.float32(1e-30))
            Q[row] = q * (1 / length)
            # Sherman and Morrison's formula keeps A the inverse of Q.
            column = A[:, row] * (1 / length)
            A -= column[:, None] * (Q[row, :, None] * A).sum(axis=0)
            A[:, row] = column
        rows = Q.swapaxes(0, 1)
        return self._mixture.quadratic_forms(rows.conj()[:, None] * rows)
