"""The angular Gaussian mixture and the MVDR beamformer, on sources whose mixing is known."""

import numpy as np

from nmfsep.dsp.cacgmm import refine_masks
from nmfsep.dsp.mvdr import beamform
from nmfsep.hermitian import Whitened, inverted

RANDOM = np.random.default_rng(0)


def gaussian(*shape):
    return (RANDOM.normal(size=shape) + 1j * RANDOM.normal(size=shape)).astype(np.complex64)


MIXING = gaussian(6, 3, 2)  # bins, microphones, sources
ACTIVE = np.eye(2, dtype=np.float32)[:, RANDOM.integers(2, size=(6, 300))]  # sources, bins, frames
SOURCES = gaussian(2, 6, 300) * ACTIVE
MIXTURE = Whitened(MIXING @ SOURCES.swapaxes(0, 1) + 0.01 * gaussian(6, 3, 300))


def test_packed_covariances_and_quadratic_forms_are_the_plain_ones():
    x = MIXTURE.spectra
    covariances = MIXTURE.covariances(ACTIVE)
    plain = np.einsum("sft,fmt,fnt->mnsf", ACTIVE, x, x.conj()) / 300
    np.testing.assert_allclose(covariances, plain, atol=1e-5)
    np.testing.assert_allclose(covariances.sum(axis=2).T, np.tile(np.eye(3), (6, 1, 1)), atol=1e-4)
    forms = np.einsum("fmt,mnsf,fnt->sft", x.conj(), plain, x).real
    np.testing.assert_allclose(MIXTURE.quadratic_forms(covariances), forms, atol=1e-3)


def test_inverses_and_determinants_are_lapacks():
    matrices = MIXTURE.covariances(ACTIVE, loading=0.1)
    inverses, log_determinants = inverted(matrices)
    np.testing.assert_allclose(inverses.T, np.linalg.inv(matrices.T), atol=1e-3)
    np.testing.assert_allclose(log_determinants.T, np.linalg.slogdet(matrices.T)[1], atol=1e-4)


def test_the_mixture_corrects_masks_of_which_a_fifth_are_wrong():
    rough = np.where(RANDOM.random((6, 300)) < 0.2, 1 - ACTIVE, ACTIVE) * 0.8 + 0.1
    assert (refine_masks(MIXTURE, rough, 6).round() == ACTIVE).mean() > 0.97


def test_mvdr_passes_its_source_undistorted_and_cancels_the_other():
    images = MIXING[:, 0].T[..., None] * SOURCES
    error = beamform(MIXTURE, ACTIVE) - images
    assert np.linalg.norm(error) < 0.05 * np.linalg.norm(images)
