"""Splits, spin-offs and dividends, as Yahoo books them."""

import numpy as np
import pandas as pd
import pytest

from tests.data.yahoo.fake_yahoo import TODAY, FakeYahoo, made_up_prices, with_members
from tests.data.yahoo.fetches import assert_matches, fetch, said, serious
from tracking.data import fetching


@pytest.mark.parametrize(
    ("symbol", "day", "ratio", "dividend", "close_before", "close_move", "yahoos_move"),
    [
        ("DHR", "2016-07-05", 1319, 24.56, 68.74, 0.036, 0.612),
        ("XRX", "2017-01-03", 1518, 2.98, 23.0, 0.198, 0.376),
    ],
)
def test_a_spin_off_that_is_booked_twice_counts_once(
    monkeypatch, symbol, day, ratio, dividend, close_before, close_move, yahoos_move
):
    """The ratios, dividends and moves are Yahoo's. The other days are made up."""
    with_members(monkeypatch, (symbol, symbol, "2000-01-03", None))
    prices = made_up_prices().rename(columns={"GONE": symbol})
    prices.index = pd.bdate_range(end=pd.Timestamp(day) + pd.offsets.BDay(40), periods=len(prices))
    row = prices.index.get_loc(day)
    closes = prices[symbol] * close_before / prices[symbol].iloc[row - 1]
    closes.iloc[row:] *= close_before * (1 + close_move) / closes.iloc[row]
    prices[symbol] = closes.where(closes.index >= day, closes * ratio / 1000)
    session = FakeYahoo(prices)
    session.splits, session.dividends = {symbol: {day: (ratio, 1000)}}, {symbol: {day: dividend}}
    assert session.adjusted(symbol)[1].pct_change()[day] == pytest.approx(yahoos_move, abs=5e-4)

    market = fetch(session, prices.index[20], end=prices.index[-1])
    assert market.returns.loc[day, symbol] == pytest.approx(close_move)
    np.testing.assert_allclose(market.returns[symbol], closes.pct_change().iloc[20:], atol=1e-12)
    np.testing.assert_allclose(market.closes[symbol], closes.iloc[19:])
    assert market.splits.empty and not market.dividends[symbol].any()
    assert f"as a dividend: {symbol} ({day})" in said(market) and symbol not in serious(market)


def test_true_splits_are_kept_and_change_no_return():
    session = FakeYahoo()
    session.pay("AAA", "2021-02-10", 0.01)
    session.split("AAA", "2021-03-10", 4, 1)
    session.split("BBB", "2021-04-12", 1, 8)
    session.split("CCC", "2021-04-12", 1061, 1000)
    session.split("LATE", str(TODAY.date()), 3, 2)  # Yahoo has rescaled the past, though today has no close yet.
    market = fetch(session)
    assert_matches(market)
    expected = [("2021-03-10", "AAA", 4), ("2021-04-12", "BBB", 0.125), ("2021-06-16", "LATE", 1.5)]
    assert [(str(day.date()), *rest) for day, *rest in market.splits.to_numpy()] == expected
    assert market.dividends.loc["2021-02-10", "AAA"] == pytest.approx(session.dividends["AAA"]["2021-02-10"] / 4)
    assert "closes" not in {finding.kind for finding in market.findings}
    assert fetching.last_fetch().splits.equals(market.splits)


@pytest.mark.parametrize("cached", [False, True])
@pytest.mark.parametrize("factor", [1.5, 1 / 1.5], ids=["left out", "applied twice"])
def test_a_jump_of_the_size_of_that_days_split_is_undone(factor, cached):
    session = FakeYahoo()
    session.split("AAA", "2021-05-10", 3, 2)
    session.split("BBB", "2021-05-10", 2, 1)
    if cached:
        fetch(session)
    session.prices.loc[:"2021-05-09", "AAA"] *= factor
    market = fetch(session, refresh=True)
    assert_matches(market)
    np.testing.assert_allclose(market.closes["AAA"], made_up_prices()["AAA"].loc[market.closes.index] / 1.5)
    assert "that day's split: AAA (2021-05-10)." in serious(market)


def test_the_exchange_that_yahoo_names_is_kept():
    session = FakeYahoo()
    session.exchanges = {"AAA": "NMS", "BBB": "ASE", "CCC": "BTS", "LATE": "PCX", "GONE": "PNK"}
    about = fetch(session).securities.about
    found = [about(ticker).exchange for ticker in [*session.exchanges, "BRK-B"]]
    assert found == ["NASDAQ", "AMEX", "BATS", "ARCA", "", "NYSE"]
