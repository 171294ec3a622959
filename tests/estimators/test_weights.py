import numpy as np
import pytest
from sklearn import linear_model
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import TimeSeriesSplit

import tracking
from tracking import MSP, Lasso, SpikeSlabLasso
from tracking.studies.experiments import ESTIMATORS
from tracking.studies.scenarios import simulate

LOSSES = ["squared", "huber", "downside"]
SIZED = [model(n_nonzero=5, cv=3) for model in ESTIMATORS.values() if model is not SpikeSlabLasso]
X, y = simulate(2, 60, 12, seed=3)
COUNTS = np.random.default_rng(0).integers(0, 4, size=60)
FRACTIONS = COUNTS * np.linspace(0.1, 0.3, 60)


def assert_same_fit(ours, theirs):
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    assert (ours.intercept_, ours.alpha_) == pytest.approx((theirs.intercept_, theirs.alpha_), abs=1e-6)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("model", [*SIZED, MSP(), MSP(0.003, positive=True), Lasso(cv=4), SpikeSlabLasso()], ids=repr)
def test_whole_weights_equal_repeated_rows(model, loss):
    model = clone(model).set_params(loss=loss)
    repeated = clone(model).fit(X.repeat(COUNTS, axis=0), y.repeat(COUNTS))
    assert_same_fit(model.fit(X, y, sample_weight=COUNTS), repeated)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("model", [MSP(), Lasso(cv=3)], ids=repr)
def test_a_row_of_no_weight_is_dropped_whatever_it_holds(model, loss):
    model = clone(model).set_params(loss=loss)
    kept = FRACTIONS > 0
    dropped = clone(model).fit(X[kept], y[kept], FRACTIONS[kept])
    assert_same_fit(model.fit(X, np.where(kept, y, 1e200), FRACTIONS), dropped)


def test_fractional_weights_against_scikit_learn():
    theirs = linear_model.LinearRegression().fit(X, y, FRACTIONS)
    np.testing.assert_allclose(Lasso(0).fit(X, y, FRACTIONS).predict(X), theirs.predict(X), atol=1e-8)
    np.testing.assert_allclose(Lasso().path(X, y, [0], sample_weight=FRACTIONS).coefs[:, 0], theirs.coef_, atol=1e-8)


def test_equal_weights_that_sum_to_one_change_nothing():
    assert_same_fit(MSP().fit(X, y, np.full(60, 1 / 60)), MSP().fit(X, y))


def test_a_splitters_fold_without_weight_is_left_out():
    weights = np.where(np.arange(60) < 20, 0.0, 1.0)
    splits = list(TimeSeriesSplit(3).split(X))
    assert_same_fit(Lasso(cv=splits).fit(X, y, weights), Lasso(cv=splits[1:]).fit(X, y, weights))
    with pytest.raises(tracking.InputError, match="weight of zero"):
        Lasso(cv=splits[:1]).fit(X, y, weights)


@pytest.mark.parametrize("weights", [np.zeros(60), -COUNTS, COUNTS[1:], np.full(60, np.nan), ["heavy"] * 60])
def test_bad_weights(weights):
    with pytest.raises(tracking.InputError, match="sample_weight"):
        MSP().fit(X, y, weights)


def test_the_spike_and_slab_lasso_refuses_fractional_weights():
    with pytest.raises(tracking.InputError, match="whole numbers"):
        SpikeSlabLasso().fit(X, y, FRACTIONS)


def test_get_support():
    with pytest.raises(NotFittedError):
        MSP().get_support()
    model = MSP().fit(X, y)
    assert model.get_support(indices=True).tolist() == [1, 2, 3, 11]
    assert model.get_support().tolist() == [j in (1, 2, 3, 11) for j in range(12)]
