from dataclasses import replace

import numpy as np
import pytest

import tracking
from tracking.portfolio.window import Windows
from tracking.risk.index_weights import index_weights
from tracking.solvers.swaps import refitted_variances, replaced_variances


def test_a_buy_and_hold_index_gives_up_its_weights():
    rng = np.random.default_rng(0)
    returns = rng.normal(0, 0.015, (300, 120)) + rng.normal(0, 0.01, (300, 1))
    values = np.cumprod(np.vstack([rng.lognormal(0, 1, 120), 1 + returns]), axis=0)
    level = values.sum(axis=1)
    estimate = index_weights(returns, level[1:] / level[:-1] - 1, np.zeros(120), np.ones(120, dtype=bool))
    assert estimate.sum() == pytest.approx(1)
    truth = values[-1] / level[-1]
    assert np.abs(estimate - truth).sum() < np.abs(1 / 120 - truth).sum() / 10


@pytest.fixture(scope="module")
def risk(small):
    return Windows(small, 100).before(200).factor_risk


def dense(risk):
    active = np.eye(len(risk.specific)) - risk.index_weights
    return risk.loadings @ risk.loadings.T + active * risk.specific @ active.T


def test_the_factored_model_equals_its_dense_form_and_the_index_has_no_risk(risk):
    matrix, chosen = dense(risk), np.array([5, 40, 2])
    np.testing.assert_allclose(risk.rows(chosen), matrix[chosen], atol=1e-15)
    np.testing.assert_allclose(risk.block(chosen), matrix[np.ix_(chosen, chosen)], atol=1e-12)
    np.testing.assert_allclose(risk.diagonal, matrix.diagonal(), atol=1e-15)
    assert risk.index_weights @ matrix @ risk.index_weights == pytest.approx(0, abs=1e-18)


def test_swap_scores_equal_solving_each_swap(risk):
    matrix, chosen, weights = dense(risk), np.arange(0, 60, 4), np.random.default_rng(0).dirichlet(np.ones(15))
    rows, inverse = matrix[chosen], np.linalg.inv(matrix[np.ix_(chosen, chosen)])
    refitted = refitted_variances(rows, risk.diagonal, inverse, inverse @ rows)
    replaced = replaced_variances(rows, risk.diagonal, chosen, weights)
    for i in range(len(chosen)):
        for j in np.setdiff1d(np.arange(len(matrix)), chosen):
            swapped = np.where(chosen == chosen[i], j, chosen)
            block = matrix[np.ix_(swapped, swapped)]
            best = np.linalg.solve(block, np.ones(15))
            assert refitted[i, j] == pytest.approx(1 / best.sum() if best[i] > 0 else np.inf)
            assert replaced[i, j] == pytest.approx(weights @ block @ weights)


def test_kept_models_change_no_result(small):
    cache = {}
    for market in (small, replace(small, index_returns=small.index_returns * 1.1)):
        fresh = tracking.backtest(market, "msp-steady", 8).weights
        for _ in range(2):
            assert tracking.backtest(market, "msp-steady", 8, cache=cache).weights.equals(fresh)
    assert len(cache) == 2 * 2 * 6
