"""An account through the crash of 2020, at a broker that shares no code with the product and gives only positions."""

import random

import pandas as pd
import pytest

import tracking
from tests.broker import Broker

DEPOSIT = 100_000


@pytest.fixture(scope="module")
def market(real_data, sp500):
    return sp500.with_sectors(fund=real_data / "sp500_2015_2020_weights.csv").between("2018-06", "2020-08")


def parts_filled(orders, luck):
    """A tenth of the orders are not filled, and three tenths only in part. All-or-none, those are not filled either."""
    all_or_none = {ticker for each in orders.notices if each.code == "all_or_none" for ticker in each.tickers}
    for ticker in orders.table["ticker"]:
        draw = luck.random()
        part = 0.0 if draw < 0.1 else luck.random() if draw < 0.4 else 1.0
        yield 0.0 if part < 1 and ticker in all_or_none else part


def run(market, every, orders_for, folder):
    """The broker after eight months, and its time-weighted return. Orders fill at the next close, if at all."""
    broker, luck, prices = Broker(1_000_000), random.Random(1), market.prices.loc["2020":]
    growth, value, sent = 1.0, broker.cash, None
    for number, (day, closes) in enumerate(prices.iterrows()):
        if sent is not None:
            broker.trade(sent.table.to_csv(), day.date(), closes, filled=parts_filled(sent, luck).__next__)
        growth, sent = growth * broker.value(closes) / value, None
        broker.cash += DEPOSIT * (number == 105)
        value = broker.value(closes)
        if number % every == 0 or day == prices.index[-1]:
            sent = orders_for(broker, broker.positions_file(folder / "positions.csv", closes), day)
    return broker, growth - 1


@pytest.mark.parametrize("every", [21, 5], ids=["monthly", "weekly"])
def test_positions_alone_are_enough(market, book, every, tmp_path):
    rules, cache = {"n_stocks": 50, "taxes": tracking.Taxes(), "price_margin": 0.03}, {}
    book.add("Joint", **rules)

    def from_the_book(broker, positions, day):
        book.update("Joint", positions, day)
        orders = book.build("Joint", market, as_of=day, cache=cache).orders()
        (tmp_path / "orders.csv").write_text(orders.table.to_csv(index=False))  # This spares the slow forecast.
        book.record("Joint", tmp_path / "orders.csv")
        return orders

    def from_full_files(broker, positions, day):
        lots = [(lot.symbol, lot.shares, lot.cost, lot.day) for lot in broker.lots]
        trades = [
            (when, lot.symbol, -shares, price, shares * (price - lot.cost)) for when, lot, shares, price in broker.sales
        ]
        account = tracking.Account(lots=lots, cash=broker.cash, trades=trades)
        return tracking.build(market, holdings=account, as_of=day, cache=cache, **rules).orders()

    broker, earned = run(market, every, from_the_book, tmp_path)
    informed, _ = run(market, every, from_full_files, tmp_path)
    performance, year = book.performance("Joint", market), book.by_year("Joint", market).loc[2020]
    assert broker.washed() < 500 and broker.losses() > 0.85 * informed.losses() > 100_000 and broker.lowest_cash >= 0
    assert year["account"] == pytest.approx(earned, abs=0.005)
    assert performance["flow"].sum() == pytest.approx(DEPOSIT, rel=0.01)
    assert [each.guess for each in book.questions("Joint", market)] == ["deposit"]
    assert performance["value"].iloc[-1] == pytest.approx(broker.value(market.prices.iloc[-1]))
    pd.testing.assert_series_equal(performance["index"][1:], market.index_returns["2020-01-03":], check_names=False)
    gains = sum(shares * (price - lot.cost) for _, lot, shares, price in broker.sales)
    assert year["short_gains"] == pytest.approx(gains, rel=0.01) and year["tax"] == pytest.approx(-3000 * 0.408)
