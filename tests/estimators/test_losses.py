import pickle

import numpy as np
import pytest
from scipy import optimize, special
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import tracking
from tracking import MSP, Lasso, SpikeSlabLasso
from tracking.studies.experiments import ESTIMATORS
from tracking.studies.scenarios import simulate

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")

ALL = list(ESTIMATORS.values())
TUNABLE = [model for model in ALL if model is not SpikeSlabLasso]
LOSSES = ["huber", "downside"]
X, y = simulate(2, 100, 50, seed=3)
TRUE_SUPPORT = [1, 2, 3, 49]


def standardised(n, p):
    rng = np.random.default_rng(n)
    Z = StandardScaler().fit_transform(rng.normal(size=(n, p)) + rng.normal(size=(n, 1)))
    target = Z[:, :3] @ [2, -1, 1] + rng.standard_t(3, size=n)
    return Z, (target - target.mean()) / target.std()


def slopes(model, residuals):
    if model.loss == "downside":
        return np.maximum(residuals, 0)
    return np.clip(residuals, -model.huber_threshold_, model.huber_threshold_)


def assert_optimal(model, Z, target, penalty, tolerance):
    residuals = target - model.predict(Z)
    gradient = Z.T @ slopes(model, residuals) / len(Z)
    held = model.get_support()
    assert held.any()
    np.testing.assert_allclose(gradient[held], (penalty * np.sign(model.coef_))[held], atol=tolerance)
    assert ((gradient if model.positive else np.abs(gradient)) <= penalty + tolerance)[~held].all()
    balance = residuals if model.loss == "downside" else slopes(model, residuals)
    assert balance.mean() == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("loss", LOSSES)
def test_the_lasso_equals_scipys_solve(loss, positive):
    Z, target = standardised(60, 8)
    alpha, threshold = 0.02, 0.3

    def objective(values):
        ups, downs, intercept = values[:8], values[8:16], values[16]
        residuals = target - Z @ (ups - downs)
        losses = special.huber(threshold, residuals - intercept) if loss == "huber" else residuals.clip(0) ** 2 / 2
        return losses.mean() + alpha * (ups + downs).sum()

    bounds = [(0, None)] * 8 + [(0, 0 if positive else None)] * 8 + [(None, None)]
    theirs = optimize.minimize(objective, np.zeros(17), method="SLSQP", bounds=bounds, tol=1e-15).x
    ours = Lasso(alpha, positive=positive, loss=loss, huber_threshold=threshold).fit(Z, target)
    np.testing.assert_allclose(ours.coef_, theirs[:8] - theirs[8:16], atol=1e-5)
    assert ours.intercept_ == pytest.approx(theirs[16], abs=1e-5)


@pytest.mark.parametrize("alpha", [0.003, 1e-5])
@pytest.mark.parametrize("shape", [(60, 8), (40, 150)])
@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize(("loss", "threshold"), [("huber", None), ("huber", 0.02), ("downside", None)])
def test_the_lasso_meets_the_optimality_conditions(loss, threshold, positive, shape, alpha):
    Z, target = standardised(*shape)
    model = Lasso(alpha, positive=positive, loss=loss, huber_threshold=threshold).fit(Z, target)
    assert_optimal(model, Z, target, alpha, 1e-9)


@pytest.mark.parametrize("loss", LOSSES)
def test_the_other_methods_end_at_stationary_points_of_their_penalties(loss):
    Z, target = standardised(60, 8)
    alpha = 0.02
    penalties = {
        MSP: lambda size: alpha / np.maximum(size, 1e-100),
        tracking.MCP: lambda size: np.clip(alpha - size / 3, 0, alpha),
        tracking.SCAD: lambda size: np.clip((3.7 * alpha - size) / 2.7, 0, alpha),
        tracking.LLA: lambda size: np.clip((3.7 * alpha - size) / 2.7, 0, alpha),
        tracking.CappedL1: lambda size: np.where(size > alpha, 0, alpha),
        tracking.PostLasso: lambda size: np.where(size > 0, 0, 1e100),
    }
    for method, penalty in penalties.items():
        model = method(alpha, loss=loss).fit(Z, target)
        assert_optimal(model, Z, target, penalty(np.abs(model.coef_)), 1e-6)


@pytest.mark.parametrize("model", ALL)
def test_huber_with_a_threshold_out_of_reach_is_the_squared_loss(model):
    squared = model(n_nonzero=6) if model in TUNABLE else model()
    huber = clone(squared).set_params(loss="huber", huber_threshold=1e9)
    np.testing.assert_allclose(huber.fit(X, y).coef_, squared.fit(X, y).coef_, atol=1e-5)


@pytest.mark.parametrize("size", [100, 1e8])
@pytest.mark.parametrize("model", [MSP(), MSP(0.003), MSP(n_nonzero=4), tracking.ALasso(cv=3), SpikeSlabLasso()])
def test_huber_resists_an_outlier_that_ruins_the_squared_loss(model, size):
    spoilt = y.copy()
    spoilt[7] += size
    clean = clone(model).fit(X, y).coef_
    huber = clone(model).set_params(loss="huber").fit(X, spoilt)
    assert huber.get_support(indices=True).tolist() == TRUE_SUPPORT
    assert np.abs(huber.coef_ - clean).max() < 0.5
    assert np.abs(clone(model).set_params(max_iter=100_000).fit(X, spoilt).coef_ - clean).max() > 1


def test_the_default_threshold_follows_the_noise_in_any_units():
    Z, target = simulate(1, 1000, 20, seed=0)  # the noise's standard deviation is 1
    model = MSP(loss="huber").fit(Z, target)
    rescaled = MSP(loss="huber").fit(Z * 50 + 3, target * 1e-4 + 7)
    assert model.huber_threshold_ == pytest.approx(1.345, rel=0.1)
    assert rescaled.huber_threshold_ == pytest.approx(model.huber_threshold_ * 1e-4)
    np.testing.assert_allclose(rescaled.coef_ * 50e4, model.coef_, atol=1e-6)


def test_downside_prefers_the_stock_whose_surprises_are_gains():
    index = np.random.default_rng(0).normal(size=200)
    jumps = np.where(np.arange(200) % 20 == 0, 2.0, 0.0)
    stocks = np.column_stack([index - jumps, index + np.roll(jumps, 1)])
    crashes, leaps = Lasso(0).fit(stocks, index).coef_
    assert leaps == pytest.approx(crashes, rel=0.2)
    crashes, leaps = Lasso(0, loss="downside").fit(stocks, index).coef_
    assert leaps > 3 * crashes


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("model", TUNABLE)
def test_exact_counts_without_negative_coefficients(model, loss):
    coef = model(n_nonzero=7, positive=True, cv=3, loss=loss).fit(X, y).coef_
    assert np.count_nonzero(coef) == 7 and coef.min() == 0


@pytest.mark.parametrize("loss", LOSSES)
def test_a_path_equals_separate_fits(loss):
    model = MSP(loss=loss)
    coefs = model.path(X, y, [0.001, 0.01]).coefs
    np.testing.assert_allclose(coefs[:, 0], MSP(0.001, loss=loss).fit(X, y).coef_, atol=1e-7)
    assert not hasattr(model, "huber_threshold_")


@pytest.mark.parametrize("loss", LOSSES)
def test_constant_and_exactly_fitted_targets(loss):
    flat = MSP(loss=loss).fit(X, np.full(100, 0.3))
    assert not flat.coef_.any() and flat.intercept_ == pytest.approx(0.3)
    assert MSP(loss=loss).fit(X, X[:, 7] - X[:, 9]).get_support(indices=True).tolist() == [7, 9]


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("model", [MSP(), Lasso(0.01, cv=3)])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_checks(model, loss):
    results = check_estimator(clone(model).set_params(loss=loss), on_fail=None)
    assert [(each["check_name"], each["exception"]) for each in results if each["status"] == "failed"] == []


def test_a_grid_search_over_losses_in_a_weighted_pipeline():
    pipeline = make_pipeline(StandardScaler(), MSP(n_nonzero=4))
    search = GridSearchCV(pipeline, {"msp__loss": ["squared", *LOSSES]}, cv=3, error_score="raise")
    search.fit(X, y, msp__sample_weight=np.linspace(0.5, 1.5, 100))
    assert search.best_estimator_[-1].get_support(indices=True).tolist() == TRUE_SUPPORT


@pytest.mark.parametrize("model", ALL)
def test_a_pickle_without_the_loss_settings_predicts_and_refits(model):
    fitted = (model(n_nonzero=4) if model in TUNABLE else model()).fit(X, y)
    del fitted.loss, fitted.huber_threshold
    loaded = pickle.loads(pickle.dumps(fitted))
    np.testing.assert_array_equal(loaded.predict(X), clone(loaded).fit(X, y).predict(X))
    np.testing.assert_array_equal(loaded.fit(X, y).coef_, fitted.coef_)


@pytest.mark.parametrize("settings", [{"loss": "l1"}, {"loss": None}, {"loss": "huber", "huber_threshold": 0}])
def test_bad_settings(settings):
    with pytest.raises(tracking.InputError, match="Use "):
        MSP(**settings).fit(X, y)
