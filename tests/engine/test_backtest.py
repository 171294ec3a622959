from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tracking


def test_the_papers_experiment(sp500):
    result = tracking.backtest(sp500, start="2016-01-01", end="2017-12-31")
    assert result.weights.groupby(["method", "period"]).size().tolist() == [20] * 80
    assert result.summary["test_te"].sort_values().index.tolist() == ["msp", "alasso", "capped-l1", "lla"]
    assert result.summary.loc["msp", "test_te"] == pytest.approx(0.026, abs=0.0005)
    assert result.periods.loc[0, ["train_start", "test_start"]].tolist() == [
        pd.Timestamp("2016-01-04"),
        pd.Timestamp("2016-05-26"),
    ]


def test_paper_figures_follow_from_the_weights(small):
    result = tracking.backtest(small, n_stocks=8, train=60, test=25)
    assert result.periods["period"].max() == (220 - 60) // 25
    weights = result.weights.pivot(index=["method", "period"], columns="ticker", values="weight").fillna(0)
    for row in result.periods.itertuples():
        held = weights.loc[row.method, row.period]
        error = small.index_returns - small.returns[held.index].fillna(0) @ held
        assert row.test_te == pytest.approx(error[row.test_start : row.test_end].std() * 252**0.5)
        assert row.train_te == pytest.approx(error[row.train_start : row.test_start].iloc[:-1].std() * 252**0.5)
        assert row.invested == pytest.approx(held.sum())
        expected = np.nan if row.period == 1 else (held - weights.loc[row.method, row.period - 1]).abs().sum() / 2
        assert row.turnover == pytest.approx(expected, nan_ok=True)


def test_changing_the_future_changes_no_weight(small):
    returns, index = small.returns.copy(), small.index_returns.copy()
    returns.iloc[140:] = np.random.default_rng(0).normal(0, 0.02, returns.iloc[140:].shape)
    returns.iloc[140:, ::2] = np.nan
    index.iloc[140:] *= -1
    before = tracking.backtest(small).weights
    after = tracking.backtest(replace(small, returns=returns, index_returns=index)).weights
    pd.testing.assert_frame_equal(before[before["period"] <= 3], after[after["period"] <= 3], check_exact=True)
    assert not before[before["period"] == 4].equals(after[after["period"] == 4])


def test_a_method_does_not_depend_on_its_company(small):
    together = tracking.backtest(small, ["lla", "capped-l1", "alasso", "msp"]).weights
    for method in ("msp", "alasso", "capped-l1"):
        alone = tracking.backtest(small, method).weights
        assert alone["weight"].tolist() == together.loc[together["method"] == method, "weight"].tolist()


def test_a_holding_whose_prices_end_is_reported(small):
    ticker = tracking.backtest(small, "msp").weights["ticker"][0]
    returns = small.returns.copy()
    returns.loc[returns.index[105] :, ticker] = np.nan
    result = tracking.backtest(replace(small, returns=returns), "msp")
    assert any(ticker in warning and "last value" in warning for warning in result.warnings)
    assert result.weights.loc[result.weights["ticker"] == ticker, "period"].tolist() == [1]
    assert result.periods["test_te"].notna().all()


def test_progress_counts_every_period(small):
    seen = []
    tracking.backtest(small, "msp", progress=lambda done, total: seen.append((done, total)))
    assert seen == [(done, 6) for done in range(7)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"train": 210}, "Too few days.*shorter windows"),
        ({"n_stocks": 95}, "only 92.*fewer"),
        ({"n_stocks": 91}, "Only 90 stocks are eligible"),
        ({"n_stocks": 30, "train": 30}, "at most 29.*train for longer"),
        ({"n_stocks": 0}, "at least 1"),
        ({"test": 1}, "at least 2"),
        ({"methods": ["msp", "magic"]}, "no method 'magic'.*Choose from msp"),
        ({"methods": []}, "No method"),
        ({"start": "2030-01-01"}, "data runs from 2021-01-05"),
        ({"start": "01/02/2021"}, "year first"),
        ({"start": "2021-06-01", "end": "2021-02-01"}, "after the end"),
    ],
)
def test_bad_settings_name_the_cause_and_the_fix(small, options, cause):
    with pytest.raises(tracking.InputError, match=cause):
        tracking.backtest(small, **options)


def test_an_index_that_is_flat_for_one_window(small):
    index = small.index_returns.copy()
    index.iloc[:100] = 0
    with pytest.raises(tracking.InputError, match="index is flat"):
        tracking.backtest(replace(small, index_returns=index))


def test_an_underscore_in_a_ticker_is_shown_as_it_is(small):
    returns = small.returns.iloc[:, 10:16].rename(columns={"SIM011": "BRK_B"})
    market = tracking.load(returns.assign(IDX=returns.mean(axis=1)), "IDX")
    limits = tracking.Constraints(max_weight=0.5, exclude=["BRK_B"])
    assert "most in one company 50%; never hold BRK_B." in repr(
        tracking.backtest(market, "msp", 3, traded=True, constraints=limits)
    )
