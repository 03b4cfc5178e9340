"""NMPCF, its convolutive form and directional NTF against their equations, written out."""

import numpy as np
import pytest

from nmfsep.core import fit_nmpcf, fit_ntf
from nmfsep.core.convolutive_nmpcf import Cofactors, cofactorise
from nmfsep.core.guided_ntf import guided_shares

SEEDS = pytest.mark.parametrize("seed", range(3))


def never_rises(losses):
    return (np.diff(losses) <= 1e-5 * abs(losses[0])).all() and losses[-1] < losses[0]


@SEEDS
@pytest.mark.parametrize("eta", [1, 0.6])
def test_nmpcf_is_equations_5_and_6(seed, eta):
    rng = np.random.default_rng(seed)
    data = [rng.random((20, n)) for n in (15, 9, 12)]
    mean = np.hstack(data).mean()
    X, weights, gamma = [each / mean for each in data], [1, 0.5, 2], 3
    options = {"eta": eta, "gamma": gamma, "weights": weights, "seed": seed}
    before, after = (fit_nmpcf(X, 4, [2, 3, 0], iterations=n, **options) for n in (0, 1))
    shared = np.split(before.activations, [15, 24], axis=1)
    S = [np.vstack(pair) for pair in zip(shared, before.individual_activations, strict=True)]
    C, own = before.templates, before.individual_templates
    A = [np.hstack([C, each]) for each in own]
    errors = [
        w * np.sum((x - a @ s) ** 2) + gamma * np.sum(a**2)
        for w, x, a, s in zip(weights, X, A, S, strict=True)
    ]
    assert before.losses[0] == pytest.approx(sum(errors), rel=1e-4)

    S = [s * (a.T @ x / (a.T @ a @ s)) ** eta for x, a, s in zip(X, A, S, strict=True)]
    falling = sum(w * x @ s[:4].T for w, x, s in zip(weights, X, S, strict=True))
    rising = sum(w * a @ s @ s[:4].T for w, a, s in zip(weights, A, S, strict=True))
    C = C * (falling / (rising + gamma * 3 * C)) ** eta
    model = np.hstack([C, own[1]]) @ S[1]
    second = own[1] * (0.5 * X[1] @ S[1][4:].T / (0.5 * model @ S[1][4:].T + gamma * own[1])) ** eta
    np.testing.assert_allclose(after.templates, C, rtol=1e-4)
    np.testing.assert_allclose(after.activations, np.hstack([s[:4] for s in S]), rtol=1e-4)
    np.testing.assert_allclose(after.individual_templates[1], second, rtol=1e-4)


@SEEDS
def test_nmpcf_descends_whatever_the_scale(seed):
    data = np.random.default_rng(seed).random((3, 20, 15))
    plain, faint = (fit_nmpcf(scale * data, 4, 2, iterations=40, seed=seed) for scale in (1, 1e-8))
    assert never_rises(plain.losses)
    np.testing.assert_allclose(faint.activations, 1e-8 * plain.activations, rtol=1e-2, atol=1e-12)


@SEEDS
def test_the_convolutive_model_is_its_sum_over_lags_and_descends(seed):
    rng = np.random.default_rng(seed)
    shapes = (3, 10, 8), (4, 2, 8), (30, 2), (3, 2, 8), (3, 10, 2)
    data, *arrays = (0.1 + rng.random(shape, np.float32) for shape in shapes)
    factors, losses = Cofactors(*arrays), []

    def loss(f):
        shifted = [np.pad(f.activations, ((lag, 0), (0, 0)))[:30] for lag in range(4)]
        shared = sum(H @ W for H, W in zip(shifted, f.templates, strict=True))
        np.testing.assert_allclose(f.shared_part(f.copies()), shared, rtol=1e-4)
        model = shared.reshape(data.shape) + f.gains @ f.bases
        return np.sum(data * np.log(data / model) - data + model)

    for _ in range(30):
        losses.append(loss(factors))
        cofactorise(data, factors, 1)
    assert never_rises(losses)


def tensor(seed):
    rng = np.random.default_rng(seed)
    return rng.random((12, 20)), rng.integers(6, size=(12, 20))


@SEEDS
@pytest.mark.parametrize("constrained", [False, True])
def test_ntf_is_one_step_of_em_and_the_sparse_form_is_the_dense_one(seed, constrained):
    V, labels = tensor(seed)
    dense = V[..., None] * np.eye(6)[labels]
    theta = np.array([[1.0, 0.5], [-0.3, -1.0]])
    options = {"constrained": constrained, "concentrations": theta, "seed": seed}
    start = fit_ntf(dense, 3, 2, iterations=0, **options)
    joint = np.einsum("sd,sfz,szt->szftd", start.directions, start.templates, start.activations)
    counts = joint / joint.sum(axis=(0, 1)) * dense / dense.sum()
    W, H, r = (np.einsum(f"szftd->{kept}", counts) for kept in ("sfz", "szt", "sd"))
    if constrained:
        u = np.column_stack([f(np.arange(6) * np.pi / 3) for f in (np.cos, np.sin)])
        moved = theta + 2 * (r / r.sum(1, keepdims=True) - 2 * start.directions) @ u
        r = (
            np.exp(moved @ u.T)
            / np.exp(moved @ u.T).sum(1, keepdims=True)
            * r.sum(1, keepdims=True)
        )
    sparse = fit_ntf(V, 3, 2, labels=labels, directions=6, iterations=1, **options)
    for step in (sparse, fit_ntf(dense, 3, 2, iterations=1, **options)):
        np.testing.assert_allclose(step.templates, W / W.sum(1, keepdims=True), rtol=1e-4)
        np.testing.assert_allclose(step.activations, H / H.sum((1, 2), keepdims=True), rtol=1e-4)
        np.testing.assert_allclose(step.directions, r, rtol=1e-3)


@SEEDS
def test_unconstrained_ntf_descends_whatever_the_scale(seed):
    V, labels = tensor(seed)
    plain, faint = (fit_ntf(s * V, 3, 2, labels=labels, constrained=False) for s in (1, 1e-8))
    assert never_rises(plain.losses)
    np.testing.assert_allclose(faint.losses, plain.losses, rtol=1e-3)


def test_guided_ntf_labels_bins_whose_phases_say_nothing():
    rng = np.random.default_rng(0)
    parts = rng.random((2, 30, 1)) ** 3 * rng.random((2, 1, 60)) ** 3
    winner = (parts == parts.max(axis=0)).astype(np.float32)
    blank = rng.random((30, 60)) < 0.5
    shares = guided_shares(parts.sum(axis=0), np.where(blank, 1, winner + 0.05), 1, 30, 0)
    assert (shares.argmax(axis=0) == winner.argmax(axis=0))[blank].mean() > 0.9
