import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from sklearn import linear_model

from tracking import LLA, MCP, SCAD, ALasso, CappedL1, Lasso, MSALasso, PostLasso, SpikeSlabLasso
from tracking.estimators.problem import Problem
from tracking.studies.scenarios import simulate


def scaled(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


@pytest.fixture(params=[(1, 60, 25), (2, 50, 120)])
def data(request):
    return tuple(map(scaled, simulate(*request.param, seed=0)))


@pytest.fixture(scope="module")
def orthogonal():
    rng = np.random.default_rng(0)
    X = np.linalg.qr(scaled(rng.normal(size=(80, 24))))[0] * np.sqrt(80)
    return X, scaled(X @ np.linspace(-1, 1.2, 24) + rng.normal(size=80))


@pytest.mark.parametrize("positive", [False, True])
def test_the_lasso_and_its_refit_against_scikit_learn(data, positive):
    X, y = data
    theirs = linear_model.Lasso(0.02, positive=positive, tol=1e-14, max_iter=10**6).fit(X, y).coef_
    np.testing.assert_allclose(Lasso(0.02, positive=positive).fit(X, y).coef_, theirs, atol=1e-8)
    refit = linear_model.LinearRegression(positive=positive).fit(X[:, theirs != 0], y).coef_
    np.testing.assert_allclose(PostLasso(0.02, positive=positive).fit(X, y).coef_[theirs != 0], refit, atol=1e-8)


def penalty(name, size, alpha):
    """As in Fan and Li (2001) and Zhang (2010)."""
    if name == "MCP":
        return alpha * size - size**2 / 6 if size <= 3 * alpha else 1.5 * alpha**2
    middle = (7.4 * alpha * size - size**2 - alpha**2) / 5.4
    return alpha * size if size <= alpha else middle if size <= 3.7 * alpha else 2.35 * alpha**2


@pytest.mark.parametrize(("model", "name"), [(SCAD, "SCAD"), (MCP, "MCP"), (LLA, "SCAD")])
def test_on_an_orthogonal_design_each_coefficient_minimises_its_own_objective(orthogonal, model, name):
    X, y = orthogonal
    best = [
        minimize_scalar(lambda b, z=z: (b - z) ** 2 / 2 + penalty(name, abs(b), 0.06), (-1, 1), tol=1e-12).x
        for z in X.T @ y / 80
    ]
    np.testing.assert_allclose(model(0.06).fit(X, y).coef_, best, atol=1e-6)


def test_the_closed_forms_of_the_adaptive_and_capped_lassos(orthogonal):
    X, y = orthogonal
    z = X.T @ y / 80
    first = (np.abs(z) - 0.02).clip(min=1e-300)
    np.testing.assert_allclose(
        ALasso(0.02).fit(X, y).coef_, np.sign(z) * (np.abs(z) - 0.02 / first).clip(min=0), atol=1e-10
    )
    capped = np.where(np.abs(z) > 0.12, z, np.sign(z) * (np.abs(z) - 0.06).clip(min=0))
    np.testing.assert_allclose(CappedL1(0.06).fit(X, y).coef_, capped, atol=1e-10)


@pytest.mark.parametrize(("model", "name"), [(SCAD, "SCAD"), (MCP, "MCP"), (LLA, "SCAD")])
@pytest.mark.parametrize("alpha", [0.2, 0.03, 0.01])
def test_concave_fits_are_stationary_points(data, model, name, alpha):
    X, y = data
    coef = model(alpha).fit(X, y).coef_
    gradient = X.T @ (y - X @ coef) / len(y)
    slopes = np.array(
        [(penalty(name, size + 1e-8, alpha) - penalty(name, size, alpha)) / 1e-8 for size in np.abs(coef)]
    )
    np.testing.assert_allclose(gradient[coef != 0], (slopes * np.sign(coef))[coef != 0], atol=1e-6)
    assert np.abs(gradient[coef == 0]).max() <= alpha + 1e-6


def test_each_step_of_msa_is_a_lasso_on_rescaled_columns(data):
    X, y = data
    scale = 1 / MSALasso()._staged(Problem(X, y)).factors
    assert 4 <= np.count_nonzero(scale) < X.shape[1] / 2
    theirs = linear_model.Lasso(1e-3, tol=1e-14, max_iter=10**6).fit(X * scale, y).coef_ * scale
    np.testing.assert_allclose(MSALasso(1e-3).fit(X, y).coef_, theirs, atol=1e-8)


@pytest.mark.parametrize("sigma", [1.0, 0.7])
def test_the_spike_and_slab_fit_is_a_fixed_point_of_its_thresholding_rule(sigma):
    X, y = simulate(2, 100, 50, seed=1)
    X, y, n = scaled(X), (y - y.mean()) / sigma, 100
    coef = SpikeSlabLasso(sigma=sigma).fit(X, y * sigma).coef_ / sigma
    theta = (1 + np.count_nonzero(coef)) / 101
    slab, at_zero = (1 / (1 + (1 - theta) / theta * n * np.exp(-np.abs(b) * (n - 1))) for b in (coef, 0))
    z = X.T @ (y - X @ coef) + n * coef
    kept = np.abs(z) > np.sqrt(2 * n * np.log(1 / at_zero)) + 1
    np.testing.assert_allclose(coef, kept * np.sign(z) * (np.abs(z) - slab - n * (1 - slab)).clip(min=0) / n, atol=1e-5)
    assert coef[[1, 2, 3, 49]].min() > 1 and np.count_nonzero(coef) < 25


def test_an_estimated_sigma_makes_spike_and_slab_free_of_units():
    X, y = simulate(2, 100, 50, seed=1)
    one, other = (SpikeSlabLasso(sigma="estimate").fit(X, y * unit).coef_ / unit for unit in (1, 1e-4))
    np.testing.assert_allclose(one, other, atol=1e-6)
    assert one[[1, 2, 3, 49]].min() > 1
