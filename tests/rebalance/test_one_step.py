"""A backtest on a broker's terms makes the orders that `build` would. The account is rebuilt from its trades alone."""

from dataclasses import replace

import pandas as pd
import pytest

import tracking
from tracking import Constraints, Taxes

RATE = 0.0005


def account_on(day, trades, market, amount, deposit, fee):
    """Lots, cash and history at the close of `day`, from the trades before it."""
    past = trades[trades["date"] < day]
    spent = (past["shares"] * past["price"] + RATE * past["shares"].abs() * past["price"]).sum()
    fees = fee * len(past[["date", "ticker"]].drop_duplicates())
    cash = amount + deposit * past["date"].nunique() - spent - fees
    for trade in past.itertuples():
        paid = 0 if market.dividends is None else market.dividends[trade.ticker].loc[trade.date : day].iloc[1:].sum()
        cash += trade.shares * paid
    if past.empty:
        return tracking.Account(cash=cash)
    if past["acquired"].isna().all() and (past["shares"] < 0).any():  # Without tax, no lots are named.
        return tracking.Account(past.groupby("ticker")["shares"].sum().round(8), cash=cash)
    lots = past.assign(acquired=past["acquired"].fillna(past["date"])).groupby(["ticker", "acquired"])
    lots = lots.agg(shares=("shares", "sum"), cost=("price", "first")).round({"shares": 8}).query("shares > 0")
    sales = tracking.realised_gains(past).rename(columns={"sold": "date"})
    history = sales.assign(shares=-sales["shares"])[["date", "ticker", "shares", "gain"]]
    return tracking.Account(lots=lots.reset_index(), cash=cash, trades=history)


def assert_same_orders(market, method, n_stocks, amount, deposit=0, test=20, **rules):
    options = {"traded": True, "amount": amount, "deposit": deposit, "test": test}
    result = tracking.backtest(market, method, n_stocks, **options, **rules)
    trades, cache = result.trades, {}
    days = market.returns.index[market.returns.index.get_indexer(result.periods["test_start"]) - 1]
    assert trades["date"].nunique() > len(days) / 2 and (not deposit or trades["date"].nunique() == len(days))
    for day in days:
        held = account_on(day, trades, market, amount, deposit, rules.get("fee", 0))
        orders = tracking.build(market, method, n_stocks, day, held, cache=cache, **rules).orders()
        table, made = orders.table.set_index("ticker"), trades[trades["date"] == day]
        ordered = table["shares"].where(table["action"] == "BUY", -table["shares"])
        assert made.groupby("ticker")["shares"].sum().to_dict() == pytest.approx(ordered.to_dict(), abs=1e-8), day
        if rules.get("taxes"):
            lots = made[made["shares"] < 0].groupby(["ticker", "acquired"])["shares"].sum()
            assert (-lots).to_dict() == pytest.approx(
                orders.lots.groupby(["ticker", "acquired"])["shares"].sum().to_dict()
            )
    return result


@pytest.fixture(scope="module")
def market(small):
    """Without the stocks whose prices stop, which a backtest closes and `build` sets aside."""
    alive = small.prices.columns[small.prices.iloc[-1].notna()]
    return replace(
        small, **{name: getattr(small, name)[alive] for name in ("returns", "prices", "closes", "dividends")}
    )


@pytest.mark.parametrize(
    ("method", "n_stocks", "amount", "more"),
    [
        ("msp-steady", 15, 50_000, {"taxes": Taxes(), "min_trade": 100}),
        ("msp-steady", 60, 400_000, {"taxes": Taxes(), "deposit": 5_000}),
        ("msp-steady", 12, 30_000, {"taxes": Taxes(max_gains=100, harvest=0), "steadiness": 0.05}),
        ("msp-steady", 12, 30_000, {"taxes": Taxes(), "constraints": Constraints(max_weight=0.12, max_turnover=0.2)}),
        ("msp", 10, 3_000, {}),
    ],
)
def test_a_backtest_makes_the_orders_of_build(market, method, n_stocks, amount, more):
    result = assert_same_orders(market, method, n_stocks, amount, fractional=False, fee=1, **more)
    assert (result.trades.groupby(["date", "ticker"])["shares"].sum().round(8) % 1 == 0).all()


def test_a_price_that_jumps_on_the_day_is_traded_on_by_neither(market):
    options = {"taxes": Taxes(), "fractional": False, "fee": 1}
    stock = (
        tracking.backtest(market, "msp-steady", 15, traded=True, amount=50_000, **options).holdings(period=2).ticker[0]
    )
    tables = {name: getattr(market, name).copy() for name in ("returns", "prices", "closes")}
    day = market.returns.index[139]
    tables["returns"].loc[day, stock] = (1 + tables["returns"].loc[day, stock]) / 2 - 1
    for name in ("prices", "closes"):
        tables[name].loc[day:, stock] /= 2
    trades = assert_same_orders(replace(market, **tables), "msp-steady", 15, 50_000, **options).trades
    assert stock not in set(trades["ticker"][trades["date"] == day])


def test_on_real_data_too(historical):
    assert_same_orders(historical.between("2017"), "msp-steady", 30, 100_000, taxes=Taxes(), fractional=False, fee=1)


def test_a_small_account_sees_what_whole_shares_and_fees_cost_it(market):
    def run(**terms):
        return tracking.backtest(market, "msp-steady", 20, traded=True, amount=1_500, **terms)

    exact, whole, charged = run(), run(fractional=False), run(fee=1)
    assert whole.summary["test_te"].item() > exact.summary["test_te"].item()
    assert exact.trades.empty and (charged.trades["shares"] % 1).any()
    first = charged.trades[charged.trades["date"] == charged.trades["date"].min()]
    paid = len(first) + RATE * (first["shares"] * first["price"]).sum()
    assert charged.periods["cost"][0] == pytest.approx(paid / 1_500)


def test_terms_need_traded_mode_and_whole_shares_need_prices(market):
    with pytest.raises(tracking.InputError, match="needs a backtest with trading"):
        tracking.backtest(market, fee=1)
    with pytest.raises(tracking.InputError, match="Whole shares need prices"):
        tracking.backtest(replace(market, prices=None), traded=True, fractional=False)


def test_a_backtest_with_orders_opens_whole(market, tmp_path):
    result = tracking.backtest(market, "msp", 5, traded=True, amount=300, fractional=False, test=60)
    result.save(tmp_path)
    opened = tracking.Backtest.open(tmp_path)
    pd.testing.assert_frame_equal(opened.trades, result.trades)
    assert opened.notices == result.notices and repr(opened) == repr(result) and "whole shares" in repr(result)
