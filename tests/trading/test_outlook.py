from dataclasses import replace

import numpy as np
import pytest

import tracking
from tracking.trading import track_record as outlook
from tracking.trading.forecast import LEVEL, forecast


def test_the_expected_error_comes_from_test_periods(small):
    built, periods = tracking.build(small, "msp"), tracking.backtest(small, "msp", traded=True).periods
    assert built.expected_te == pytest.approx(periods["test_te"].ewm(halflife=8).mean().iloc[-1], rel=0.15)
    assert periods["train_te"].mean() < built.te_range[0] < built.expected_te < built.te_range[1]
    young = tracking.build(small, as_of=small.returns.index[120])
    assert np.isnan(young.expected_te) and "takes 180 days" in young.outlook


def test_the_range_holds_as_often_as_it_claims():
    series = np.exp(np.random.default_rng(0).normal(-3.5, 0.3, (1000, 21)))
    ranges = [forecast(errors[:-1], np.ones(20), 1.0) for errors in series]
    held = [each.low <= errors[-1] <= each.high for each, errors in zip(ranges, series, strict=True)]
    assert np.mean(held) == pytest.approx(LEVEL, abs=0.035)


def test_a_wild_last_week_raises_the_forecast_though_it_is_a_sliver_of_the_record(small):
    returns = small.returns.copy()
    returns.iloc[-5:] += 2 * returns.iloc[-5:].sub(small.index_returns.iloc[-5:], axis=0)
    assert tracking.build(replace(small, returns=returns)).expected_te > 1.25 * tracking.build(small).expected_te


def test_the_weights_and_orders_do_not_wait_for_the_forecast(small, monkeypatch):
    walks, walk = [], outlook.walk
    monkeypatch.setattr(outlook, "walk", lambda *given, **named: walks.append(1) or walk(*given, **named))
    built = tracking.build(small, amount=1e5)
    assert len(built.orders().table) == 20 and not walks
    assert built.expected_te == built.orders().expected_te and len(walks) == 1


def test_the_shares_of_risk_are_the_slopes_of_the_modelled_variance(small):
    built = tracking.build(small, n_stocks=8)
    table, window = built.risk, built._snapshot.window
    model = window.factor_risk
    active = (table["weight"] - table["index_weight"])[window.tickers].to_numpy()
    covariance = model.loadings @ model.loadings.T + np.diag(model.specific)
    shares = active * (covariance @ active) / (active @ covariance @ active)
    np.testing.assert_allclose(table["te_share"][window.tickers], shares, atol=1e-12)
    assert table.sum().tolist() == pytest.approx([1, 1, 1]) and len(table) > 80
    assert built.sectors["tilt"].sum() == pytest.approx(0) and "Furthest below it" in repr(built)


def test_target_te_finds_the_fewest_stocks_or_says_that_none_will_do(small):
    built = tracking.build(small, target_te=0.025)
    assert built.expected_te <= 0.025 < tracking.build(small, n_stocks=len(built.weights) - 1).expected_te
    with pytest.raises(tracking.InputError, match="No number of stocks is expected"):
        tracking.build(small, target_te=0.0001)
