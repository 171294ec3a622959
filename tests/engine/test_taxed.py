from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tracking
from tracking import Constraints, Taxes

MONTH = pd.Timedelta(days=30)


def wash_sales(trades):
    """Losses with a purchase within 30 days that is not the same lot and is not gone by the end of that day."""
    trades = trades.assign(company=trades["ticker"].replace({"GOOGL": "GOOG"}))
    buys, sales = trades[trades["shares"] > 0], trades[trades["shares"] < 0]
    costs = buys.set_index(["ticker", "date"])["price"]
    found = []
    for sale in sales.itertuples():
        if sale.price < costs[sale.ticker, sale.acquired]:
            for buy in buys[
                (buys["company"] == sale.company) & ((buys["date"] - sale.date).abs() <= MONTH)
            ].itertuples():
                gone = sales[
                    (sales["ticker"] == buy.ticker) & (sales["acquired"] == buy.date) & (sales["date"] <= sale.date)
                ]
                same_lot = (buy.ticker, buy.date) == (sale.ticker, sale.acquired)
                if not same_lot and buy.shares + gone["shares"].sum() > 1e-6 * buy.shares:
                    found.append((sale.ticker, sale.date))
    return found


def with_two_classes(seed):
    market = tracking.sample_market(seed, n_stocks=30, n_days=260)
    prices = market.prices.rename(columns={"SIM001": "GOOG"})
    prices["GOOGL"] = prices["GOOG"] * np.exp(np.random.default_rng(seed).normal(0, 0.002, len(prices)))
    return tracking.load(prices.assign(IDX=(1 + market.index_returns).cumprod()), "IDX")


@settings(max_examples=12)
@given(
    seed=st.integers(0, 99),
    k=st.sampled_from([8, 22]),
    test=st.sampled_from([7, 20]),
    harvest=st.sampled_from([0, 0.35, 3]),
    deposit=st.sampled_from([0, 30_000]),
)
def test_steady_never_washes_a_loss(seed, k, test, harvest, deposit):
    options = {"test": test, "traded": True, "taxes": Taxes(harvest=harvest), "deposit": deposit}
    result = tracking.backtest(with_two_classes(seed), "msp-steady", k, **options)
    assert wash_sales(result.trades) == [] and result.tax_by_year["disallowed"].sum() == 0
    assert result.tax_by_year["harvested"].sum() > 0 or not harvest


@pytest.fixture(scope="module")
def taxed(small):
    return tracking.backtest(small, ["msp", "msp-steady"], 15, traded=True, taxes=Taxes(), deposit=10_000)


def test_other_methods_are_taxed_but_not_steered(small, taxed):
    plain = tracking.backtest(small, "msp", 15, traded=True)
    pd.testing.assert_frame_equal(taxed.holdings("msp"), plain.holdings("msp"))
    assert (
        wash_sales(taxed.trades.query("method == 'msp'"))
        and "MSP had" in repr(taxed)
        and "no tax advice" in repr(taxed)
    )
    assert taxed.summary["tax_saved"]["msp-steady"] > max(taxed.summary["tax_saved"]["msp"], 0)
    assert plain.trades.empty and "tax_saved" not in plain.summary


@pytest.mark.parametrize("method", ["msp", "msp-steady"])
def test_the_trades_alone_give_the_returns_and_the_tax_saved(small, taxed, method):
    trades, days = taxed.trades[taxed.trades["method"] == method], small.closes.index[100:]
    shares = trades.pivot_table("shares", "date", "ticker", "sum").reindex(days).fillna(0).cumsum()
    rebalances = days[:-1:20]
    deposits = pd.Series([1e6] + [1e4] * 5, rebalances).reindex(days, fill_value=0)
    costs = (
        (0.0005 * trades["shares"].abs() * trades["price"]).groupby(trades["date"]).sum().reindex(days, fill_value=0)
    )
    spent = (trades["shares"] * trades["price"]).groupby(trades["date"]).sum().reindex(days, fill_value=0)
    cash = (deposits - spent - costs + (shares.shift() * small.dividends).sum(axis=1)[days]).cumsum()
    before = (shares * small.closes.ffill()).sum(axis=1)[days] + cash + costs
    assert cash.min() > -1e-6 and shares.min(axis=None) > -1e-6
    np.testing.assert_allclose(taxed.returns[method], ((before - deposits) / before.shift() - 1)[1:], atol=1e-12)

    sales = tracking.realised_gains(trades)
    tax = (sales["gain"] * sales["term"].map({"short": 0.408, "long": 0.238})).groupby(sales["sold"]).sum()
    assert taxed.summary["tax_saved"][method] == pytest.approx(-(tax / before).sum() * 252 / 120)


def test_holding_the_whole_index_is_taxed_as_its_fund_is():
    market = tracking.sample_market(2, n_stocks=6, n_days=400)
    prices = market.prices.iloc[:, :1].assign(OTHER=market.prices.iloc[:, 1], IDX=market.prices.iloc[:, 0])
    limits = Constraints(include=["SIM001"])
    options = {"traded": True, "cost_bps": 0, "taxes": Taxes(), "deposit": 5e4, "constraints": limits}
    result = tracking.backtest(tracking.load(prices, "IDX"), "msp-steady", 1, **options)
    assert result.summary[["after_tax_difference", "liquidated_difference"]].iloc[0].tolist() == pytest.approx(
        [0, 0], abs=1e-12
    )
    assert any("tax is worked out from adjusted prices" in warning for warning in result.warnings)


def one_stock(closes, **options):
    """The summary of holding one stock, against an index that does quite differently."""
    days = pd.bdate_range("2021-01-04", periods=len(closes))
    wiggle = 1 + 0.001 * np.sin(np.arange(len(closes)))
    prices = pd.DataFrame({"OWN": closes, "OTHER": 50 * wiggle, "IDX": 100 / wiggle}, days)
    limits = {"constraints": Constraints(include=["OWN"]), "traded": True, "cost_bps": 0, "taxes": Taxes()}
    return tracking.backtest(tracking.load(prices, "IDX"), "msp-steady", 1, **limits | options).summary.iloc[0]


def test_a_lucky_stock_that_is_bought_and_held_has_no_tax_alpha():
    summary = one_stock(100 * 1.001 ** np.arange(400), deposit=5e4)
    assert summary.after_tax_difference > 0.2
    assert [summary.tax_alpha, summary.tax_alpha_liquidated] == pytest.approx([0, 0], abs=1e-12)


def test_an_old_lot_that_is_only_held_has_no_tax_alpha():
    held = tracking.Account(lots=[("OWN", 1000, 20, "2015-03-02")], trades=[])
    summary = one_stock(100 * 1.001 ** np.arange(200), holdings=held)
    assert [summary.tax_alpha, summary.tax_alpha_liquidated] == pytest.approx([0, 0], abs=1e-12)


def test_tax_alpha_is_the_saving_reinvested_and_selling_gives_most_of_it_back(small):
    result = tracking.backtest(
        replace(small, closes=None, dividends=None), "msp-steady", 15, traded=True, taxes=Taxes()
    )
    summary, years = result.summary.iloc[0], len(result.returns) / 252
    growth = (1 + result.returns["msp-steady"]).prod()
    with_saving = growth * np.exp(summary.tax_saved * years)
    assert summary.tax_alpha == pytest.approx(with_saving ** (1 / years) - growth ** (1 / years), rel=0.01)
    assert summary.tax_alpha > 0.005 and abs(summary.tax_alpha_liquidated) < summary.tax_alpha / 10


def test_the_future_changes_no_trade(small, taxed):
    cut = small.closes.index[161]
    later = {name: getattr(small, name).copy() for name in ("returns", "closes", "dividends")}
    later["returns"].loc[cut:] *= -1
    later["closes"].loc[cut:] *= 0.7
    other = tracking.backtest(
        replace(small, **later), ["msp", "msp-steady"], 15, traded=True, taxes=Taxes(), deposit=10_000
    )
    one, two = (
        result.trades.query("date < @cut", local_dict={"cut": cut}).reset_index(drop=True) for result in (taxed, other)
    )
    assert one.equals(two) and not taxed.trades.equals(other.trades)


def test_stocks_of_other_accounts_are_not_sold_at_a_loss(small, taxed):
    sales = tracking.realised_gains(taxed.trades.query("method == 'msp-steady'"))
    harvested = sales["ticker"][sales["gain"] < 0].unique()
    result = tracking.backtest(small, "msp-steady", 15, traded=True, taxes=Taxes(elsewhere=harvested))
    assert (
        len(harvested) > 3 and tracking.realised_gains(result.trades).query("gain < 0 and ticker in @harvested").empty
    )


def test_a_wash_sale_that_a_limit_forces_is_booked_and_reported(small):
    lots = [("SIM010", 1_000, 1e4, "2020-01-02"), ("SIM011", 1_000, 1.0, "2020-01-02")]
    taxes = Taxes(trades_elsewhere=[(small.returns.index[95], "SIM010", 10)])
    limits = Constraints(exclude=["SIM010"])
    result = tracking.backtest(
        small, "msp-steady", 8, traded=True, constraints=limits, holdings=tracking.Account(lots=lots), taxes=taxes
    )
    assert result.tax_by_year["disallowed"].sum() == pytest.approx(10 * (1e4 - small.closes["SIM010"].iloc[100]))
    assert "forced wash sales of SIM010" in repr(result)


def test_a_budget_of_gains_holds_each_year_while_old_winners_go(sample):
    market = sample.between(end="2022-06")
    prices = market.closes.iloc[100, 20:60]
    lots = [(ticker, 10_000 / price, price / 2, "2015-01-02") for ticker, price in prices.items()]
    options = {"traded": True, "holdings": tracking.Account(lots=lots), "taxes": Taxes(max_gains=25_000), "test": 40}
    result = tracking.backtest(market, "msp-steady", 15, **options)
    net = result.tax_by_year[["short_gains", "long_gains"]].sum(axis=1)
    assert (
        net.between(10_000, 25_000.01).all()
        and 15 < result.periods["n_stocks"].iloc[-1] < result.periods["n_stocks"][0] < 40
    )


def test_a_taxed_result_opens_whole(taxed, small, tmp_path):
    taxed.save(tmp_path)
    opened = tracking.Backtest.open(tmp_path)
    for table in ("summary", "trades", "tax_by_year"):
        pd.testing.assert_frame_equal(getattr(opened, table), getattr(taxed, table), check_exact=True)
    assert repr(opened) == repr(taxed)
    tracking.backtest(small, "msp").save(tmp_path)
    assert not (tmp_path / "trades.csv").exists()


@pytest.mark.parametrize("version", [2, 3])
def test_a_result_of_each_format_opens(tmp_path, version):
    fixture = Path(__file__).parents[1] / "fixtures" / f"backtest-v{version}"
    tracking.Backtest.open(fixture).save(tmp_path)
    for path in fixture.iterdir():
        assert (tmp_path / path.name).read_text("utf-8") == path.read_text("utf-8")


def test_tax_needs_traded_mode_and_dates(small):
    with pytest.raises(tracking.InputError, match="taxes needs a backtest with trading"):
        tracking.backtest(small, taxes=Taxes())
    undated = tracking.load(
        small.returns.assign(I=small.index_returns).reset_index(drop=True), "I", periods_per_year=252
    )
    with pytest.raises(tracking.InputError, match="Tax depends on dates"):
        tracking.backtest(undated, traded=True, taxes=Taxes())
