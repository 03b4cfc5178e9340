"""Many small Hermitian matrices, one or more for each bin of a spectrum.

Sums over frames use each matrix's real part plus its imaginary part. One is symmetric and the
other antisymmetric, so these M² real numbers lose nothing, and the sums become real products.

Matrices are (M, M, ..., bins), so that each of NumPy's loops runs over all bins. LAPACK takes ten
times as long, since it is called once for each matrix.
"""

import numpy as np

from nmfsep.typing import Complexes, Floats


def outer(vectors: Complexes) -> Floats:
    """x·xᴴ: (bins, M, frames) to (bins, M², frames)."""
    bins, size, frames = vectors.shape
    parts = np.stack([vectors.real, vectors.imag])
    turned = np.stack([parts[0] + parts[1], parts[1] - parts[0]])
    return np.einsum("cfmt,cfnt->fmnt", turned, parts).reshape(bins, size**2, frames)


def coefficients(forms: Complexes) -> Floats:
    """(..., M, M) to (..., M²), such that xᴴ·A·x is `coefficients`(A) times `outer`(x)."""
    return (forms.real + forms.imag).reshape(*forms.shape[:-2], forms.shape[-1] ** 2)


def trace(matrices: Complexes) -> Floats:
    return np.einsum("ii...", matrices.real)


def inverted(matrices: Complexes) -> tuple[Complexes, Floats]:
    """The inverses and log-determinants of positive definite matrices, by Gauss-Jordan."""
    inverse, pivots = matrices.copy(), np.empty(matrices.shape[1:], np.float32)
    least = 1e-7 * trace(matrices) + np.float32(1e-20)  # what is smaller is rounding error
    for k in range(len(inverse)):
        pivots[k] = np.maximum(inverse[k, k].real, least)
        column = inverse[:, k].copy()
        column[k] = 0
        inverse[:, k] = 0
        inverse[k, k] = 1
        inverse[k] *= 1 / pivots[k]
        inverse -= column[:, None] * inverse[k]
    return inverse, np.log(pivots).sum(axis=0)


class Whitened:
    """Spectra (bins, channels, frames), transformed to unit covariance in each bin.

    The channels of a millimetre array differ by parts in ten thousand, so whitening takes double
    precision; after it, single is enough.
    """

    def __init__(self, spectra: Complexes) -> None:
        self.bins, self.channels, self.frames = spectra.shape
        exact = spectra.astype(np.complex128, order="C")
        covariances = exact @ exact.conj().mT / self.frames
        floor = 1e-9 * np.einsum("fii->f", covariances.real) + 1e-24
        factors = np.linalg.cholesky(covariances + floor[:, None, None] * np.eye(self.channels))
        self.spectra = (np.linalg.inv(factors) @ exact).astype(np.complex64)
        self.outer = outer(self.spectra)
        # (bins,): the factors are triangular, so the first channel has only been divided by this.
        self.scale = factors[:, 0, 0].real.astype(np.float32)

    def mean_power(self) -> Floats:
        """(bins, frames), over the channels."""
        return self.outer[:, :: self.channels + 1].mean(axis=1)

    def covariances(self, weights: Floats, loading: float = 0.0) -> Complexes:
        """Means of w·x·xᴴ over the frames: (n, bins, frames) to (channels, channels, n, bins).

        `loading` is a share of the trace to add to the diagonal, so that they can be inverted.
        """
        sums = np.ascontiguousarray((weights.swapaxes(0, 1) @ self.outer.mT).T)
        diagonal = sums[:: self.channels + 1]
        diagonal += loading * diagonal.sum(axis=0) + 1e-12
        halves = sums.reshape(self.channels, -1, *sums.shape[1:]) / (2 * self.frames)
        matrices = np.empty(halves.shape, np.complex64)
        np.add(halves, halves.swapaxes(0, 1), out=matrices.real)
        np.subtract(halves, halves.swapaxes(0, 1), out=matrices.imag)
        return matrices

    def quadratic_forms(self, forms: Complexes) -> Floats:
        """xᴴ·A·x: (channels, channels, n, bins) to (n, bins, frames)."""
        numbers = (forms.real + forms.imag).reshape(-1, *forms.shape[2:])
        values = np.empty((forms.shape[2], self.bins, self.frames), np.float32)
        np.matmul(np.ascontiguousarray(numbers.T), self.outer, out=values.swapaxes(0, 1))
        return np.abs(values, out=values)
