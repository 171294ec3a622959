import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning

import tracking
from tracking.estimators.problem import Fit, Problem
from tracking.estimators.search import search_size

ESTIMATORS = [tracking.MSP, tracking.ALasso, tracking.LLA, tracking.CappedL1]


@pytest.fixture(scope="module")
def window(sample):
    return sample.returns.iloc[:100].dropna(axis=1).to_numpy(), sample.index_returns.to_numpy()[:100]


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("k", [1, 2, 7, 20, 45, 80, 99])
def test_exactly_k_every_time(window, estimator, k):
    first, second = (estimator(n_nonzero=k).fit(*window).coef_ for _ in range(2))
    assert np.count_nonzero(first) == k
    assert first.tolist() == second.tolist()


def test_the_recorded_alpha_reproduces_the_fit(window):
    fits = [tracking.MSP(n_nonzero=k).fit(*window) for k in range(10, 30)]
    assert {fit.trimmed_ for fit in fits} == {True, False}
    for fit in fits:
        again = tracking.MSP(fit.alpha_).fit(*window).coef_
        if fit.trimmed_:
            assert set(np.flatnonzero(fit.coef_)) < set(np.flatnonzero(again))
        else:
            assert again == pytest.approx(fit.coef_, abs=1e-8)


def test_trimming_drops_the_variable_that_is_missed_least():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 4))
    problem = Problem(X, X @ [3, 0.2, 2, 1] + 0.1 * rng.normal(size=60))
    fit = search_size(lambda part, alpha: Fit(part.unpenalised(np.arange(part.p)), alpha), problem, 3).fit
    assert fit.trimmed
    assert fit.support.tolist() == [0, 2, 3]


@pytest.mark.filterwarnings("ignore:MSP did not converge")
def test_an_exact_fit_with_fewer_variables_warns(window):
    X = window[0][:, :30]
    with pytest.warns(ConvergenceWarning, match="Lower n_nonzero"):
        assert np.count_nonzero(tracking.MSP(n_nonzero=25).fit(X, X[:, 3]).coef_) == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"n_nonzero": 100}, "at most 99"),
        ({"n_nonzero": 2.5}, "whole number"),
        ({"alpha": -1}, "alpha is -1"),
        ({"alpha": 0.1, "n_nonzero": 3}, "only one"),
    ],
)
def test_bad_settings(window, options, cause):
    with pytest.raises(tracking.InputError, match=cause):
        tracking.MSP(**options).fit(*window)
