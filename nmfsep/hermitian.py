"""Hermitian M × M matrices as M² real numbers, so that sums over frames are real products.

The numbers are the diagonal, then the real and the imaginary parts above it.
"""

import math
from functools import cache

import numpy as np

from nmfsep.typing import Complexes, Floats


@cache
def _basis(size: int) -> Floats:
    """(size², 2·size²): each number's matrix, with real and imaginary parts interleaved."""
    rows, columns = np.triu_indices(size, 1)
    diagonal, real = np.arange(size), size + np.arange(len(rows))
    basis = np.zeros((size**2, size, size), np.complex64)
    basis[diagonal, diagonal, diagonal] = 1
    basis[real, rows, columns] = basis[real, columns, rows] = 1
    basis[real + len(rows), rows, columns], basis[real + len(rows), columns, rows] = 1j, -1j
    return basis.reshape(size**2, -1).view(np.float32)


def outer(vectors: Complexes) -> Floats:
    """x·xᴴ: (bins, M, frames) to (bins, M², frames)."""
    rows, columns = np.triu_indices(vectors.shape[1], 1)
    above = vectors[:, rows] * vectors[:, columns].conj()
    return np.concatenate([np.square(np.abs(vectors)), above.real, above.imag], axis=1)


def matrices(numbers: Floats) -> Complexes:
    """(..., M²) to (..., M, M)."""
    size = math.isqrt(numbers.shape[-1])
    flat = numbers.reshape(-1, size**2) @ _basis(size)
    return flat.view(np.complex64).reshape(*numbers.shape[:-1], size, size)


def loaded(covariances: Complexes, share: float) -> Complexes:
    """With a share of the trace added to the diagonal, so that they can be inverted."""
    trace = np.einsum("...ii", covariances).real[..., None, None]
    return covariances + (share * trace + 1e-12) * np.eye(covariances.shape[-1], dtype=np.float32)


class Whitened:
    """Spectra (bins, channels, frames), transformed to unit covariance in each bin.

    The channels of a millimetre array differ by parts in ten thousand, so whitening takes double
    precision; after it, single is enough.
    """

    def __init__(self, spectra: Complexes) -> None:
        exact = spectra.astype(np.complex128)
        powers, vectors = np.linalg.eigh(exact @ exact.conj().mT / spectra.shape[-1])
        scales = np.sqrt(np.maximum(powers, 1e-9 * powers[:, -1:]) + 1e-24)
        self.spectra = (vectors.conj().mT / scales[..., None] @ exact).astype(np.complex64)
        self.outer = outer(self.spectra)
        self.bins, self.channels, self.frames = spectra.shape
        # (bins, channels): the weights that give back the recording's first channel.
        self.to_reference = (vectors[:, 0] * scales).astype(np.complex64)

    def covariances(self, weights: Floats) -> Complexes:
        """Means of w·x·xᴴ over the frames: (bins, n, frames) to (bins, n, channels, channels)."""
        return matrices(weights @ self.outer.mT / self.frames)

    def quadratic_forms(self, forms: Complexes) -> Floats:
        """xᴴ·A·x: (bins, n, channels, channels) to (bins, n, frames)."""
        flat = np.ascontiguousarray(forms, np.complex64).reshape(-1, self.channels**2)
        weights = flat.view(np.float32) @ _basis(self.channels).T
        return np.abs(weights.reshape(*forms.shape[:2], -1) @ self.outer)
