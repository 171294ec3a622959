"""A fetch that follows another asks only for what can have changed, and gives what a first fetch would."""

import numpy as np
import pandas as pd
import pytest

from tests.data.yahoo.fake_yahoo import STOCKS, TODAY, FakeYahoo, made_up_prices
from tests.data.yahoo.fetches import assert_matches, fetch, on_day, said, serious
from tracking.data import fetching

INDEX = "^SP500TR"


def eventful():
    session = FakeYahoo()
    session.pay("AAA", "2021-06-09", 0.01)
    session.pay("CCC", "2021-06-14", 0.00005)
    session.split("BBB", "2021-06-11", 2, 1)
    return session


def test_a_day_later_only_recent_days_of_traded_stocks_are_asked_for(monkeypatch):
    on_day(monkeypatch, "2021-06-15")
    fetch(eventful())
    on_day(monkeypatch, TODAY)
    session = eventful()
    session.prices *= 1 + 2e-7  # Yahoo's rounding differs from one reply to the next.
    fetch(session)
    assert session.asked == dict.fromkeys([*STOCKS, INDEX], 1)
    assert {session.days_sent[symbol] for symbol in STOCKS} == {13}
    assert "incomplete" not in said(fetching.last_fetch())


def test_daily_fetches_give_what_one_fetch_does(monkeypatch, tmp_path):
    for day in pd.bdate_range("2021-06-08", TODAY):
        on_day(monkeypatch, day)
        daily = fetch(eventful())
    monkeypatch.setenv("TRACKING_CACHE_DIR", str(tmp_path / "other"))
    once = fetch(eventful())
    for part in ("prices", "closes", "dividends", "splits"):
        pd.testing.assert_frame_equal(getattr(daily, part), getattr(once, part), rtol=1e-12)
    assert_matches(daily, made_up_prices().assign(**{name: eventful().adjusted(name)[1] for name in ("AAA", "CCC")}))


def test_a_corrected_close_is_taken_up(monkeypatch):
    wrong = made_up_prices()
    wrong.loc["2021-06-14", "AAA"] *= 1.002
    on_day(monkeypatch, "2021-06-15")
    fetch(FakeYahoo(wrong))
    on_day(monkeypatch, TODAY)
    assert_matches(fetch(FakeYahoo()))


def test_after_a_holiday_nothing_is_asked_for_and_nothing_is_late(monkeypatch):
    prices = made_up_prices().drop(pd.Timestamp("2021-05-31"))
    on_day(monkeypatch, "2021-05-31")
    fetch(FakeYahoo(prices))
    on_day(monkeypatch, "2021-06-01")
    session = FakeYahoo(prices)
    market = fetch(session)
    assert not session.asked
    assert INDEX not in said(market)


def test_a_former_member_without_prices_is_asked_for_again_after_a_month(monkeypatch):
    on_day(monkeypatch, "2021-05-10")
    assert "GONE" not in fetch(FakeYahoo(made_up_prices().drop(columns="GONE"))).returns
    on_day(monkeypatch, TODAY)
    assert_matches(fetch(FakeYahoo()))


@pytest.mark.parametrize(("first_lacking", "last"), [("2021-06-11", "2021-06-10"), ("2021-06-15", "2021-06-14")])
def test_a_late_index_is_named(first_lacking, last):
    prices = made_up_prices()
    prices.loc[first_lacking:, INDEX] = np.nan
    assert f"{INDEX} is late, so the data ends on {last}" in serious(fetch(FakeYahoo(prices)))
    assert INDEX not in said(fetch(FakeYahoo()))


def test_a_hole_in_the_index_is_named():
    prices = made_up_prices()
    prices.loc["2021-03-10", INDEX] = np.nan
    assert f"no close of {INDEX} on 2021-03-10" in said(fetch(FakeYahoo(prices)))


@pytest.mark.parametrize("symbol", ["AAA", INDEX])
@pytest.mark.parametrize("hole", ["2021-03-10", "2021-06-10"])
@pytest.mark.parametrize("splits", [False, True])
def test_a_new_hole_does_not_replace_a_cached_day(monkeypatch, symbol, hole, splits):
    on_day(monkeypatch, "2021-06-14")
    fetch(FakeYahoo())
    on_day(monkeypatch, TODAY)
    session = FakeYahoo()
    if splits:
        session.split(symbol, "2021-06-15", 2, 1)
    session.prices.loc[hole, symbol] = np.nan
    market = fetch(session)
    assert_matches(market)
    np.testing.assert_allclose(market.closes, market.prices)
