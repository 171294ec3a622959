"""Yahoo's known faults must not reach the orders."""

import numpy as np
import pandas as pd
import pytest
import yfinance as yf
from yfinance.cache import get_cookie_cache
from yfinance.data import SingletonMeta

import tracking
from tests.data.yahoo.fake_yahoo import STOCKS, TODAY, FakeYahoo, made_up_prices
from tests.data.yahoo.fetches import assert_matches, down, fetch, said, serious
from tracking.data import fetching
from tracking.data.indexes import membership

SHIPPED = membership.shipped


def late(symbols):
    prices = made_up_prices()
    prices.loc["2021-06-15":, symbols] = np.nan
    return prices


def with_jump(factor=1.5):
    prices = made_up_prices()
    prices.loc[:"2021-05-09", "AAA"] *= factor
    return prices


def test_a_cold_fetch_makes_one_request_a_symbol():
    session = FakeYahoo()
    fetch(session)
    assert [session.asked[symbol] for symbol in [*STOCKS, "^SP500TR"]] == [1] * 7


def test_a_late_close_is_named_and_asked_for_again_that_day():
    assert "end before 2021-06-15 for AAA." in serious(fetch(FakeYahoo(late(["AAA", "GONE"]))))
    assert "end before 2021-06-15 for AAA." in serious(fetch(FakeYahoo(trouble=down)))
    again = FakeYahoo()
    market = fetch(again)
    assert set(again.asked) == {"^SP500TR", "AAA"}  # a former member is not worth it
    assert_matches(market, late(["GONE"]))
    assert "end before" not in said(market)


def test_a_day_that_is_late_for_all_is_asked_for_again():
    assert_matches(fetch(FakeYahoo(late(["AAA", "^SP500TR"]))), end="2021-06-14")
    assert_matches(fetch(FakeYahoo()))


def test_a_present_member_without_data_is_named_and_asked_for_again():
    fetch(FakeYahoo(made_up_prices().drop(columns=["BBB", "CCC"])))
    assert "present members: BBB, CCC." in serious(fetching.last_fetch())
    again = FakeYahoo()
    assert_matches(fetch(again))
    assert set(again.asked) == {"^SP500TR", "BBB", "CCC"}


@pytest.mark.parametrize("factor", [1.5, 0.5, 1.1, 100])
def test_a_jump_that_appears_in_the_past_does_not_replace_sound_data(factor):
    fetch(FakeYahoo())
    for market in (fetch(FakeYahoo(with_jump(factor)), refresh=True), fetching.last_fetch()):
        assert_matches(market)
        assert "AAA now jump on 2021-05-10" in serious(market)
    again = FakeYahoo()
    assert "AAA" not in serious(fetch(again))
    assert set(again.asked) == {"^SP500TR", "AAA"}


def test_a_lost_split_on_a_later_day_causes_no_trade(monkeypatch):
    monkeypatch.setattr(fetching, "today_in_new_york", lambda: TODAY - pd.Timedelta(days=1))
    fetch(FakeYahoo())
    monkeypatch.setattr(fetching, "today_in_new_york", lambda: TODAY)
    session = FakeYahoo(with_jump())
    session.pay("AAA", "2021-06-16", 0.01)  # This makes the fetch ask for the whole history.
    market = fetch(session)
    account = tracking.Account(shares={"AAA": 1000, "BBB": 1000}, cash=200_000)
    orders = tracking.build(market, holdings=account, n_stocks=4, train=40).orders().table
    assert (orders["action"] == "BUY").any()
    assert orders.query("ticker == 'AAA' and action in ('BUY', 'SELL')").empty


def test_a_jump_that_goes_away_is_a_correction():
    fetch(FakeYahoo(with_jump()))
    assert_matches(fetch(FakeYahoo(), refresh=True))


def test_a_bad_saved_cookie_is_dropped(tmp_path):
    yf.set_tz_cache_location(str(tmp_path))
    get_cookie_cache().store("curlCffi", None)  # the process keeps that of an earlier test
    session = FakeYahoo()
    session.cookie = "other"
    with pytest.raises(tracking.InputError, match="cannot be reached"):
        fetch(session)
    SingletonMeta._instances.clear()  # as in a new process
    assert_matches(fetch(FakeYahoo()))


@pytest.mark.parametrize(("name", "symbol", "size"), [("sp500", "^SP500TR", 500), ("nasdaq100", "QQQ", 100)])
def test_full_size_orders_when_a_third_of_the_closes_are_late(name, symbol, size, monkeypatch):
    monkeypatch.setattr(membership, "shipped", SHIPPED)
    days = pd.bdate_range("2020-12-15", "2021-06-15")
    symbols = SHIPPED(name).during(days[0], days[-1])["symbol"].dropna().unique().tolist()
    rng = np.random.default_rng(1)
    moves = rng.normal(0, 0.015, (len(days), len(symbols))) + rng.normal(0, 0.01, (len(days), 1))
    prices = pd.DataFrame(100 * np.cumprod(1 + moves, axis=0), days, symbols)
    prices[symbol] = prices @ rng.lognormal(0, 1, len(symbols))
    present = SHIPPED(name).during(days[-1], days[-1]).query("left.isna()")["symbol"].dropna().tolist()
    slow = present[: size // 3]
    early = prices.copy()
    early.loc[days[-1], slow] = np.nan

    def fetched(session, end=None):
        return tracking.fetch_index(name, "2021-01-01", end, session=session, progress=False)

    gappy = fetched(FakeYahoo(early))
    assert gappy.returns.shape[1] > 0.95 * size
    assert gappy.returns.iloc[-1].isna().sum() == size // 3
    again = FakeYahoo(prices)
    whole = fetched(again)
    assert set(again.asked) == {symbol, *slow}
    assert whole.returns.iloc[-1].notna().all()

    account = tracking.Account(shares=dict.fromkeys(slow[:10] + present[-10:], 100), cash=50_000)
    orders = tracking.build(gappy, holdings=account).orders()
    full_day = tracking.build(whole, holdings=account, as_of=days[-2]).orders()
    assert len(orders.table) >= 20
    pd.testing.assert_frame_equal(orders.table, full_day.table)
