"""Prices of securities outside the index, from files."""

import numpy as np
import pandas as pd
import pytest

import tracking


@pytest.fixture(scope="module")
def prices(small):
    moves = np.random.default_rng(0).normal(0, 0.01, (len(small.prices), 2))
    return pd.DataFrame(50 * np.cumprod(1 + moves, axis=0), small.prices.index, ["QQQ", "SHOP"]).rename_axis("Date")


@pytest.mark.parametrize("form", ["prices", "returns", "a file each", "long", "two calls"])
def test_any_layout_gives_the_same_returns(small, prices, form, tmp_path):
    for ticker in prices:
        prices[ticker].rename("Adj Close").to_csv(tmp_path / f"{ticker}.csv")
    long = prices.rename_axis(columns="Symbol").stack().rename("Close").reset_index()
    source = {"returns": prices.pct_change().fillna(0), "a file each": tmp_path, "long": long}.get(form, prices)
    market = small.with_others(prices[["QQQ"]] ** 2) if form == "two calls" else small
    market = market.with_others(source)
    np.testing.assert_allclose(market.others.returns[["QQQ", "SHOP"]], prices.pct_change()[1:], atol=1e-12)
    assert market.returns.equals(small.returns) and market.findings == small.findings


def test_a_day_that_the_index_lacks_is_booked_on_the_next(small, prices):
    stocks = small.prices.assign(IDX=(1 + small.index_returns).cumprod()).iloc[1:]
    for days in (stocks.index.delete(50), stocks.index[::5]):
        market = tracking.load(stocks.loc[days], "IDX").with_others(prices)
        np.testing.assert_allclose(market.others.returns, prices.loc[days].pct_change()[1:], atol=1e-12)


def test_a_part_of_the_market_has_that_part_of_its_others(small, prices):
    day = small.returns.index[100]
    part = small.with_others(prices).until(day).others
    assert part.returns.index[-1] == part.prices.index[-1] == day


def test_the_indexs_own_stocks_stay_as_they_are(small, prices):
    market = small.with_others(prices.assign(SIM002=prices["QQQ"]))
    assert list(market.others.returns) == ["QQQ", "SHOP"] and "has them already: SIM002" in " ".join(market.reading)


def test_bad_input(small, prices):
    with pytest.raises(tracking.InputError, match="no prices on the index's dates"):
        small.with_others(prices.shift(-1000, "D"))
    with pytest.raises(tracking.InputError, match="no dates"):
        small.with_others(prices.reset_index(drop=True))
    with pytest.raises(tracking.InputError, match="holdings for VOO, but no prices"):
        small.with_others(prices, holdings={"VOO": pd.Series({"SIM002": 1.0})})
