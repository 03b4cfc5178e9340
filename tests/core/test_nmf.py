import numpy as np
import pytest
from sklearn.decomposition import non_negative_factorization

from nmfsep.core import divergences
from nmfsep.core.nmf import fit_nmf, fit_nmfd, plain_updates, reconstruct
from nmfsep.errors import NmfsepError

BETAS = {"kl": 1, "euclidean": 2, "is": 0}
PENALTIES = [{}, {"sparsity": 0.5}, {"energy_penalty": 0.3}, {"prior": 3.0, "sparsity": 0.1}]


def shift(matrix, steps):
    """The papers' operator: columns move right, or left if negative, and zeros come in."""
    columns = matrix.shape[1]
    return matrix @ np.eye(columns, k=steps)


def model(W, H):
    return sum(W[:, :, t] @ shift(H, t) for t in range(W.shape[2]))


def divergence(V, L, loss):
    return {
        "kl": np.sum(V * np.log(V / L) - V + L),
        "euclidean": 0.5 * np.sum((V - L) ** 2),
        "is": np.sum(V / L - np.log(V / L) - 1),
    }[loss]


def problem(seed, bins=30, columns=70, rank=3, lags=4):
    """Data of mean 1 that the model nearly fits, and an unrelated start."""
    rng = np.random.default_rng(seed)
    V = model(rng.gamma(0.5, size=(bins, rank, lags)), rng.gamma(0.3, size=(rank, columns)))
    V = V * rng.uniform(0.7, 1.3, V.shape) + 0.01
    W, H = rng.uniform(0.1, 1, (bins, rank, lags)), rng.uniform(0.1, 1, (rank, columns))
    return V / V.mean(), W, H


@pytest.mark.parametrize("loss", BETAS)
@pytest.mark.parametrize(
    ("bins", "columns", "lags"), [(30, 70, 1), (30, 70, 4), (9, 3, 5), (4000, 90, 3)]
)
def test_plain_updates_match_the_equations(loss, bins, columns, lags, two_threads):
    V, W, H = problem(0, bins, columns, lags=lags)
    plain = {"accelerate": False, "tolerance": 0, "iterations": 4}
    fit = fit_nmfd(V, 3, lags, loss=loss, templates=W, activations=H, **plain)
    beta, exponent = BETAS[loss], 0.5 if loss == "is" else 1
    expected = [divergence(V, model(W, H), loss)]
    for _ in range(4):
        L = model(W, H)
        up = sum(W[:, :, t].T @ shift(V * L ** (beta - 2), -t) for t in range(lags))
        down = sum(W[:, :, t].T @ shift(L ** (beta - 1), -t) for t in range(lags))
        H = H * (up / down) ** exponent
        L = model(W, H)
        for t in range(min(lags, columns)):
            up, down = V * L ** (beta - 2) @ shift(H, t).T, L ** (beta - 1) @ shift(H, t).T
            W[:, :, t] *= (up / down) ** exponent
        expected.append(divergence(V, model(W, H), loss))
    np.testing.assert_allclose(fit.templates[..., :columns], W[..., :columns], rtol=1e-4)
    np.testing.assert_allclose(fit.activations, H, rtol=1e-4)
    np.testing.assert_allclose(fit.losses, expected, rtol=1e-4)


@pytest.mark.parametrize("loss", BETAS)
def test_agrees_with_scikit_learn_from_the_same_start(loss):
    V, W, H = problem(1, lags=1)
    W = W[..., 0]
    fit = fit_nmf(
        V, 3, loss=loss, templates=W, activations=H, iterations=40, tolerance=0, accelerate=False
    )
    # scikit-learn updates its left factor first, so it gets the transposed problem.
    left, right, _ = non_negative_factorization(
        V.T, H.T.copy(), W.T.copy(), 3, init="custom", solver="mu", beta_loss=BETAS[loss],
        max_iter=40, tol=0,
    )  # fmt: skip
    np.testing.assert_allclose(fit.templates, right.T, rtol=2e-3, atol=1e-5)
    np.testing.assert_allclose(fit.activations, left.T, rtol=2e-3, atol=1e-5)


@pytest.mark.parametrize("loss", BETAS)
@pytest.mark.parametrize("penalties", PENALTIES, ids=str)
@pytest.mark.parametrize("accelerate", [False, True])
def test_no_update_raises_the_loss(loss, penalties, accelerate):
    for seed, lags in [(0, 1), (1, 4)]:
        V, W, _ = problem(seed, lags=lags)
        losses = fit_nmfd(
            V, 3, lags, loss=loss, templates=W, iterations=40, tolerance=0, accelerate=accelerate,
            **penalties,
        ).losses  # fmt: skip
        assert len(losses) > 20
        assert np.all(np.diff(losses) <= (0 if accelerate else 1e-6 * losses[:-1]))
        assert losses[-1] < 0.8 * losses[0]


@pytest.mark.parametrize("loss", BETAS)
def test_the_loss_is_the_papers_cost_with_unit_norm_templates(loss):
    V, _, _ = problem(2)
    fit = fit_nmfd(V, 3, 4, loss=loss, sparsity=0.4, energy_penalty=0.2, iterations=20)
    H = fit.activations.astype(float)
    np.testing.assert_allclose(np.linalg.norm(fit.templates, axis=(0, 2)), 1, rtol=1e-5)
    expected = divergence(V, model(fit.templates, H), loss) + 0.4 * H.sum() + 0.1 * np.sum(H**2)
    assert fit.losses[-1] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_momentum_does_the_work_of_half_as_many_plain_iterations_again(seed):
    V, _, _ = problem(seed, 80, 200, rank=8, lags=1)
    fast = fit_nmf(V, 8, iterations=40, tolerance=0, seed=seed)
    slow = fit_nmf(V, 8, iterations=60, tolerance=0, seed=seed, accelerate=False)
    assert fast.losses[-1] < slow.losses[-1]


@pytest.mark.parametrize("loss", BETAS)
@pytest.mark.parametrize("scale", [1e-20, 1e-8, 1e15])
def test_the_scale_of_the_data_changes_only_that_of_the_activations(loss, scale):
    V = problem(3)[0].astype(np.float32)
    options = {"loss": loss, "sparsity": 0.2, "energy_penalty": 0.1, "iterations": 15}
    unit, scaled = fit_nmfd(V, 3, 4, **options), fit_nmfd(V * scale, 3, 4, **options)
    assert scaled.templates.dtype == scaled.activations.dtype == np.float32
    np.testing.assert_allclose(scaled.templates, unit.templates, rtol=1e-2, atol=1e-5)
    np.testing.assert_allclose(scaled.activations / scale, unit.activations, rtol=1e-2, atol=1e-4)
    np.testing.assert_allclose(scaled.losses / scale ** BETAS[loss], unit.losses, rtol=1e-3)


def test_fixed_templates_stay_and_their_activations_are_found():
    rng = np.random.default_rng(4)
    W, H = rng.gamma(0.5, size=(40, 3)), rng.uniform(0.2, 2, (3, 50))
    fit = fit_nmf(W @ H, 3, templates=W, fixed=True, tolerance=0)
    np.testing.assert_allclose(fit.templates, W, rtol=1e-6)
    np.testing.assert_allclose(fit.activations, H, rtol=1e-2)
    start = np.column_stack([W[:, :2], np.ones(40)])
    partly = fit_nmf(W @ H, 3, templates=start, fixed=[True, True, False])
    np.testing.assert_allclose(partly.templates[:, :2], W[:, :2], rtol=1e-6)
    np.testing.assert_allclose(partly.templates @ partly.activations, W @ H, rtol=0.05, atol=0.02)


def test_a_prior_holds_templates_near_their_start():
    V, W, _ = problem(5)
    moved = [
        np.abs(fit_nmfd(V, 3, 4, templates=W, prior=prior, iterations=30).templates - W).mean()
        for prior in (0, 10, 10_000)
    ]
    assert moved[0] > moved[1] > moved[2]
    assert moved[2] < 0.01 * W.mean()


@pytest.mark.parametrize("loss", BETAS)
def test_zeros_in_the_start_stay_and_zeros_in_the_data_do_no_harm(loss):
    V, W, H = problem(6)
    V[:, 20:40] = V[:5] = H[:, 50:60] = W[:, 1] = 0
    fit = fit_nmfd(V, 3, 4, loss=loss, templates=W, activations=H, iterations=30)
    assert not fit.activations[:, 50:60].any()
    assert not fit.templates[:, 1].any()
    assert np.isfinite(fit.losses).all()
    silent = fit_nmf(np.zeros((5, 6)), 2, loss=loss, iterations=60)
    assert (silent.templates @ silent.activations).max() < 1e-6


def test_stops_on_the_tolerance_and_reports_each_iteration():
    calls = []
    V = problem(7, lags=1)[0]
    fit = fit_nmf(V, 3, iterations=5000, tolerance=1e-4, callback=lambda *call: calls.append(call))
    assert calls == list(enumerate(fit.losses))[1:]
    assert len(calls) < 200
    assert fit.losses[-1] < 1.01 * fit_nmf(V, 3, iterations=400, tolerance=0).losses[-1]


def test_reconstruct_gives_any_stretch_of_the_model():
    _, W, H = problem(8)
    for first, last in [(0, 70), (1, 2), (30, 50)]:
        np.testing.assert_allclose(reconstruct(W, H, first, last), model(W, H)[:, first:last])
    np.testing.assert_allclose(reconstruct(W[..., 0], H), W[..., 0] @ H)


@pytest.mark.parametrize(
    ("V", "options", "message"),
    [
        (-np.ones((3, 3)), {}, "not negative"),
        (np.full((3, 3), np.nan), {}, "finite"),
        (np.ones((3, 3), complex), {}, "magnitudes"),
        (np.ones(3), {}, "shape"),
        (np.ones((3, 3)), {"templates": np.ones((4, 2))}, "shape"),
        (np.ones((3, 3)), {"loss": "l1"}, "one of"),
        (np.ones((3, 3)), {"sparsity": -1}, "not negative"),
        (np.ones((3, 3)), {"fixed": True}, "need templates"),
    ],
)
def test_bad_arguments_are_named(V, options, message):
    with pytest.raises(NmfsepError, match=message):
        fit_nmf(V, 2, **options)


@pytest.mark.parametrize("loss", BETAS)
@pytest.mark.parametrize(("prior", "sparsity"), [(None, 0), (None, 0.3), (2.0, 0), (2.0, 0.3)])
def test_leaving_out_the_losses_changes_no_factor(loss, prior, sparsity):
    V, W, H = problem(3, lags=1)
    shared = {"loss": loss, "sparsity": sparsity}
    start = {"templates": W[..., 0], "activations": H, "fixed": prior is None, "prior": prior or 0}
    whole = fit_nmf(V, 3, iterations=7, accelerate=False, **start, **shared)
    templates, activations = plain_updates(V, W[..., 0], H, 7, prior=prior, **shared)
    np.testing.assert_allclose(templates, whole.templates, rtol=1e-5)
    np.testing.assert_allclose(activations, whole.activations, rtol=1e-5)


@pytest.mark.parametrize("has_fast_log2", [False, True])
def test_either_logarithm_gives_the_natural_one(has_fast_log2, monkeypatch):
    monkeypatch.setattr(divergences, "_HAS_FAST_LOG2", has_fast_log2)
    weights, values = np.array([2, 3], np.float32), np.exp(np.array([1, -4], np.float32))
    assert divergences.weighted_log_sum(weights, values) == pytest.approx(-10)
