from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq

import tracking
from tracking.portfolio.methods import METHODS


def test_two_days_by_hand():
    # 100 in A becomes x in A and x in B. Selling 100 - x and buying x costs 1% of 100, so x = 49.5.
    days = [[0.01, 0.02], [-0.01, 0.01], [0.02, -0.01], [0.1, np.nan], [0.0, -0.2]]
    returns = pd.DataFrame(days, pd.bdate_range("2021-01-04", periods=5), ["A", "B"])
    market = tracking.Market(returns, returns["A"].rename("I"), "Two stocks", 252)
    halves = {"halves": lambda stocks, index, n_stocks: {"A": 0.5, "B": 0.5}}
    held = tracking.Account(weights={"A": 1.0})
    result = tracking.backtest(market, halves, 2, train=3, test=2, traded=True, cost_bps=100, holdings=held)
    assert result.periods["cost"].item() == pytest.approx(0.01)
    assert result.returns["halves"].tolist() == pytest.approx([103.95 / 100 - 1, 94.05 / 103.95 - 1])


@pytest.fixture(scope="module")
def gappy(small):
    """Prices in which a holding stops for good and another misses days."""
    prices = small.prices.assign(IDX=(1 + small.index_returns).cumprod().reindex(small.prices.index, fill_value=1))
    first = tracking.backtest(tracking.load(prices, "IDX"), "msp", 8, traded=True).holdings("msp", 1)["ticker"]
    prices.loc[prices.index[108:], first[0]] = prices.loc[prices.index[104:107], first[1]] = np.nan
    return prices, first[0]


@pytest.mark.parametrize("method", ["msp", "msp-steady"])
def test_the_simulation_equals_a_ledger_of_shares(gappy, method):
    prices, stopped = gappy
    result = tracking.backtest(tracking.load(prices, "IDX"), method, 8, traded=True, cost_bps=30)
    quotes, shares, values, turnovers = prices.ffill().fillna(1.0), pd.Series(0.0, prices.columns), [1e6], []
    for period in result.periods.itertuples():
        price = quotes.loc[: period.test_start].iloc[-2]
        weights = result.holdings(method, period.period).set_index("ticker")["weight"].reindex(shares.index).fillna(0)

        turnovers.append((weights - shares * price / values[-1]).abs().sum() / 2)
        frozen = prices.loc[: period.test_start].iloc[-2].isna() & (weights > 0)
        weights = weights.mask(frozen, 0) / weights[~frozen].sum()

        free = (shares * price).mask(frozen, 0)

        def unspent(invested, weights=weights, old=free, first=period.period == 1):
            return (1e6 if first else old.sum()) - invested - 0.003 * (weights * invested - old).abs().sum()

        shares = shares.where(frozen, weights * brentq(unspent, 0, values[-1], xtol=1e-9) / price)
        values += (quotes.loc[period.test_start : period.test_end] @ shares).tolist()
    np.testing.assert_allclose(result.returns[method], pd.Series(values).pct_change()[1:], atol=1e-12)
    np.testing.assert_allclose(result.periods["turnover"], [np.nan, *turnovers[1:]], atol=1e-12)
    if method == "msp":
        assert any(stopped in warning and "last value" in warning for warning in result.warnings)
        assert stopped not in set(result.weights.query("period > 2")["ticker"])
        assert f"Taken as sold at their last price, after 20 days without a new one: {stopped}." in result.warnings


@pytest.fixture(scope="module")
def everything(small):
    return tracking.backtest(small, list(METHODS), 12, traded=True)


def test_every_method_is_long_only_and_fully_invested_in_k_stocks(everything):
    groups = everything.weights.groupby(["method", "period"])["weight"]
    assert groups.size().tolist() == [12] * 6 * len(METHODS)
    assert groups.min().min() > 0
    np.testing.assert_allclose(groups.sum(), 1, atol=1e-12)


def test_a_method_does_not_depend_on_its_company(small, everything):
    for method in METHODS:
        alone = tracking.backtest(small, method, 12, traded=True)
        pd.testing.assert_frame_equal(alone.holdings(method), everything.holdings(method), check_exact=True)


def test_the_summary_against_pandas_and_scipy(everything):
    own, index = everything.returns["lla"], everything.returns["index"]
    errors = everything.periods.pivot(index="period", columns="method", values="test_te")
    ratio = pd.concat([pd.Series([1.0]), (1 + own).cumprod() / (1 + index).cumprod()])
    interval = stats.ttest_rel(errors["lla"], errors["msp"]).confidence_interval()
    expected = {
        "tracking_difference": stats.gmean(1 + own) ** 252 - stats.gmean(1 + index) ** 252,
        "beta": stats.linregress(index, own).slope,
        "correlation": own.corr(index),
        "pooled_te": (own - index).std() * 252**0.5,
        "relative_drawdown": 1 - (ratio / ratio.cummax()).min(),
        "te_vs_msp_low": interval.low,
        "te_vs_msp_high": interval.high,
    }
    assert everything.summary.loc["lla", list(expected)].to_dict() == pytest.approx(expected)
    won = everything.summary["periods_won"]
    assert won[won > 0].to_dict() == errors.idxmin(axis=1).value_counts().to_dict()


def test_steadiness_trades_turnover_for_tracking_error(sample):
    runs = [tracking.backtest(sample, "msp-steady", end="2022-06", traded=True, steadiness=s) for s in (0, 0.3, 100)]
    eager, usual, frozen = (run.summary.loc["msp-steady"] for run in runs)
    assert eager["turnover"] > 2 * usual["turnover"] > 4 * frozen["turnover"]
    assert eager["train_te"] < frozen["train_te"]


def test_steady_beats_msp_on_real_data_at_a_tenth_of_the_turnover(historical):
    result = tracking.backtest(historical, ["msp", "msp-steady"], traded=True)
    msp, steady = result.summary.loc["msp"], result.summary.loc["msp-steady"]
    assert steady["test_te"] <= min(0.0305, 0.85 * msp["test_te"])
    assert steady["turnover"] <= 0.10
    assert "MSP Steady tracked best" in result.verdict and "more than luck" in result.verdict
    assert "up to 600 days" in repr(result)


def test_a_fund_file_is_used_only_from_its_own_date(small):
    tickers = small.sectors[2:].groupby(small.sectors).head(1).index
    market = small.with_sectors(fund=pd.DataFrame({"ticker": tickers, "weight": 1 / len(tickers)}))
    market = replace(market, fund=replace(market.fund, date=small.returns.index[150]))
    limits = tracking.Constraints(sector_band=0.01)
    result = tracking.backtest(market, "msp-steady", 15, traded=True, constraints=limits)
    growth = (small.prices[tickers].iloc[100:220:20] / small.prices[tickers].iloc[151]).set_axis(range(1, 7))
    drifted = growth.div(growth.sum(axis=1), axis=0).rename(columns=small.sectors).stack()
    gaps = (
        result.holdings().groupby(["period", "sector"])["weight"].sum() - drifted.rename_axis(["period", "sector"])
    ).abs()
    assert (gaps.groupby("period").max() <= 0.01 + 1e-9).tolist() == [False] * 3 + [True] * 3
    assert any("earlier rebalances use estimated" in warning for warning in result.warnings)


def test_the_frontier_equals_separate_backtests_and_explains_what_is_missing(small):
    limits = tracking.Constraints(max_weight=0.25)
    table = tracking.frontier(small, n_stocks=[3, 6, 20, 93], constraints=limits).set_index("n_stocks")
    alone = tracking.backtest(small, "msp-steady", 6, traded=True, constraints=limits).summary
    assert table.loc[6, "test_te"] == pytest.approx(alone["test_te"].item())
    assert table.loc[20, "test_te"] < table.loc[6, "test_te"]
    assert table["test_te"].isna().tolist() == [True, False, False, True]
    assert "max_weight" in table.loc[3, "error"] and "only 92" in table.loc[93, "error"]


@pytest.mark.parametrize("method", ["msp", "msp-steady"])
@pytest.mark.parametrize("repeated", [False, True])
def test_a_holding_halted_across_a_rebalance_takes_its_fall(small, method, repeated):
    def run(fall):
        returns = small.returns.copy()
        returns.loc[returns.index[112:125], halted] = 0.0 if repeated else np.nan
        returns.loc[returns.index[125], halted] = fall
        return tracking.backtest(replace(small, returns=returns), method, 8, traded=True)

    halted = tracking.backtest(small, method, 8, traded=True).weights["ticker"][0]
    calm, crashed = run(1e-9), run(-0.6)
    weight = crashed.holdings(method, 2).set_index("ticker")["weight"][halted]
    assert (crashed.returns - calm.returns)[method].iloc[25] == pytest.approx(-0.6 * weight, rel=0.05)
    assert any("and not traded" in warning and halted in warning for warning in crashed.warnings)


def test_a_fall_after_a_holding_was_closed_is_reported(gappy):
    prices, stopped = gappy[0].copy(), gappy[1]
    prices.loc[prices.index[150:], stopped] = prices[stopped].dropna().iloc[-1] / 5
    result = tracking.backtest(tracking.load(prices, "IDX"), "msp", 8, traded=True)
    assert any(f"{stopped} (-80%)" in warning for warning in result.warnings)


def test_real_delistings_are_carried_and_then_closed(real_data):
    market = tracking.load(real_data / "sp500_2013_2018_with_delisted.csv", "SP500").between(end="2016")
    result = tracking.backtest(market, "msp-steady", 40, traded=True)
    held = result.weights.pivot(index="period", columns="ticker", values="weight").notna()
    rows = 100 + 20 * (held.index - 1)
    priced = market.returns[held.columns].notna()
    fresh = priced.iloc[rows - 1].set_axis(held.index)
    lately = priced.rolling(20).max().astype(bool).iloc[rows - 1].set_axis(held.index)
    before = held.shift(fill_value=False)
    assert (before & ~fresh & lately).any(axis=None) and (before & ~lately).any(axis=None)
    assert (held == before)[~fresh & lately].all(axis=None) and not held[~lately].any(axis=None)


def test_a_backtest_starts_from_an_account_and_keeps_what_it_is_told(small):
    account = tracking.Account(shares={"SIM010": 100, "SIM011": 50}, cash=20_000)
    limits = tracking.Constraints(keep=["SIM010"], max_weight=0.15)
    result = tracking.backtest(small, "msp-steady", 10, traded=True, constraints=limits, holdings=account)
    prices = small.prices.iloc[100:] * (small.closes / small.prices).iloc[100]  # with the dividends reinvested
    worth = prices.iloc[0][["SIM010", "SIM011"]] @ [100, 50] + 20_000
    values = worth * np.r_[1, (1 + result.returns["msp-steady"]).cumprod()]
    shares = result.weights.query("ticker == 'SIM010'")["weight"].to_numpy() * (values / prices["SIM010"])[:-1:20]
    assert shares.tolist() == pytest.approx([100] * 6)


@pytest.mark.parametrize(
    "limits", [{"max_turnover": 0}, {"max_weight": 1 / 12}, {"max_weight": 0.2, "max_turnover": 0.01}]
)
def test_holding_every_stock_of_the_index_under_tight_limits(limits):
    market = tracking.sample_market(3, n_stocks=12, n_days=300)
    result = tracking.backtest(
        market, ["msp", "msp-steady"], 12, traded=True, constraints=tracking.Constraints(**limits)
    )
    assert result.weights["weight"].max() <= limits.get("max_weight", 1) + 1e-8
    assert (result.periods["n_stocks"] == 12).all()


def test_a_fit_that_does_not_converge_is_reported(small, monkeypatch):
    monkeypatch.setitem(tracking.MSP.__init__.__kwdefaults__, "max_iter", 2)
    assert any(
        "MSP did not converge (settle on an answer) in periods 1" in warning
        for warning in tracking.backtest(small, "msp").warnings
    )
