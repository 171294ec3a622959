"""Closes and dividends, and every version of the cache."""

import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tracking
from tests.data.yahoo.fake_yahoo import STOCKS, FakeYahoo, made_up_prices
from tests.data.yahoo.fetches import assert_matches, down, fetch, said
from tracking.data import fetching
from tracking.data.yahoo.cache import Cache
from tracking.outputs import files

FIXTURES = Path(__file__).parents[2] / "fixtures"


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_closes_and_dividends_rebuild_the_adjusted_returns():
    session = FakeYahoo()
    session.dividends = {"AAA": {"2021-03-10": 0.8}}
    closes = session.prices
    fetch(session)
    market = fetching.last_fetch()
    np.testing.assert_allclose(market.closes[STOCKS], closes.loc["2020-12-31":"2021-06-15", STOCKS])
    assert market.dividends.loc["2021-03-10", "AAA"] == market.dividends.sum(axis=None) == 0.8
    rebuilt = (market.closes + market.dividends) / market.closes.shift() - 1
    np.testing.assert_allclose(rebuilt.iloc[1:], market.returns, atol=5e-4)


@pytest.mark.parametrize("lacking", ["AAA", "^SP500TR"])
def test_a_dividend_on_a_day_without_a_price_goes_with_the_move(lacking):
    prices = made_up_prices()
    prices.loc["2021-03-10", lacking] = np.nan
    session = FakeYahoo(prices)
    session.dividends = {"AAA": {"2021-03-10": 0.8}}
    paid = fetch(session).dividends["AAA"]
    assert paid[paid > 0].to_dict() == {pd.Timestamp("2021-03-11"): 0.8}


def test_a_version_1_cache_opens_and_serves_offline(cache_dir):
    shutil.copytree(FIXTURES / "cache-v1", cache_dir)
    for market in (fetching.last_fetch(), fetch(FakeYahoo(trouble=down), end="2021-06-15")):
        assert_matches(market)
        assert market.sectors["AAA"] == "Energy"
        assert market.closes is None
        assert market.dividends is None


def test_a_fetch_moves_to_version_3_and_loses_no_delisted_stock(cache_dir):
    shutil.copytree(FIXTURES / "cache-v1", cache_dir)
    prices = made_up_prices().drop(columns="GONE")
    market = fetch(FakeYahoo(prices))
    assert_matches(market)
    np.testing.assert_allclose(market.closes["AAA"], prices["AAA"].loc[market.closes.index])
    assert market.closes["GONE"].isna().all()
    assert market.dividends["GONE"].isna().all()
    assert market.sectors["AAA"] == "Energy"
    warm = FakeYahoo(trouble=down)
    assert_matches(fetch(warm))
    assert not warm.times

    Cache().path_of("GONE").write_bytes(b"damaged")
    assert_matches(fetch(FakeYahoo(prices)))
    assert contents(cache_dir / "sp500-v1") == contents(FIXTURES / "cache-v1" / "sp500-v1")


def test_a_version_2_cache_opens(cache_dir):
    shutil.copytree(FIXTURES / "cache-v2", cache_dir)
    market = fetching.last_fetch()
    assert_matches(market)
    np.testing.assert_allclose(market.closes, market.prices + 5)
    assert market.dividends.loc["2021-03-10", "AAA"] == 0.8
    assert market.sectors["AAA"] == "Energy"
    assert market.fund.weights["AAA"] == pytest.approx(0.4)
    assert "earlier version cached AAA" in said(market)


def test_a_fetch_moves_on_from_version_2_and_loses_nothing(cache_dir):
    shutil.copytree(FIXTURES / "cache-v2", cache_dir)
    session = FakeYahoo(made_up_prices().drop(columns="GONE"))
    session.split("AAA", "2021-05-10", 2, 1)
    market = fetch(session)
    assert_matches(market)
    assert market.splits["ticker"].tolist() == ["AAA"]
    assert (market.sectors["AAA"], market.fund.weights["AAA"]) == ("Energy", pytest.approx(0.4))
    assert "earlier version" not in said(market)
    assert contents(cache_dir / "prices-v2") == contents(FIXTURES / "cache-v2" / "prices-v2")


def test_a_version_3_cache_opens(cache_dir):
    shutil.copytree(FIXTURES / "cache-v3", cache_dir)
    market = fetching.last_fetch()
    assert_matches(market)
    assert market.splits.to_numpy().tolist() == [[pd.Timestamp("2021-05-10"), "BBB", 1.5]]
    assert market.dividends.loc["2021-03-10", "AAA"] == pytest.approx(0.01 * market.closes.loc["2021-03-09", "AAA"])
    assert market.securities.about("AAA").exchange == "NASDAQ"
    assert (market.sectors["AAA"], market.fund.weights["AAA"]) == ("Energy", pytest.approx(0.4))


def hold_files(monkeypatch, refusals):
    """Refuse to replace each file so many times, as Windows does while another program has it open."""
    tries, replace = Counter(), Path.replace

    def held(source, target):
        tries[target] += 1
        if tries[target] <= refusals:
            error = PermissionError(13, "Access is denied")
            error.winerror = 5
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(files, "_WAITS", (0, 0))


def test_a_file_that_windows_holds_for_a_moment_stops_no_fetch(monkeypatch):
    hold_files(monkeypatch, 2)
    fetch(FakeYahoo())
    assert_matches(fetching.last_fetch())


def test_a_file_that_stays_held_is_named(monkeypatch):
    hold_files(monkeypatch, 3)
    with pytest.raises(tracking.InputError, match=r"SP500TR\.npz.*close the file"):
        fetch(FakeYahoo())
