import numpy as np
import pytest

import tracking
from tracking.data.flattery import NO_DIVIDENDS, SURVIVORS


def kinds(market):
    return {finding.kind for finding in market.findings} & {NO_DIVIDENDS, SURVIVORS}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("lacking", [0, 0.025])
def test_an_index_that_lacks_dividends_is_told_from_one_that_has_them(seed, lacking):
    market = tracking.sample_market(seed, n_stocks=200, n_days=600)
    table = market.returns.assign(IDX=market.index_returns - lacking / 252)
    assert kinds(tracking.load(table, "IDX")) == ({NO_DIVIDENDS} if lacking else set())


@pytest.mark.parametrize(
    ("file", "index", "expected"),
    [
        ("sp500_2013_2018_with_delisted.csv", "SP500", {NO_DIVIDENDS}),
        ("spy_2010_2014_prices.csv", "SPY", {SURVIVORS}),
    ],
)
def test_real_markets(real_data, file, index, expected):
    assert kinds(tracking.load(real_data / file, index)) == expected


def test_it_is_said_next_to_the_tracking_difference(sp500):
    result = tracking.backtest(sp500, "msp", end="2015")
    lines = repr(result).splitlines()
    row = next(i for i, line in enumerate(lines) if line.startswith("Tracking difference"))
    assert lines[row + 1].split() == ["Inflated", "by", "dividends,", "survivors"]
    assert "lack dividends" in tracking.sweep(sp500, "msp", end="2015", jobs=1)["warnings"][0]


def test_simulated_closes_and_dividends_rebuild_the_returns_and_price_the_orders(small):
    rebuilt = (small.closes + small.dividends) / small.closes.shift() - 1
    np.testing.assert_allclose(rebuilt.iloc[1:], small.returns, atol=1e-12)
    day = small.returns.index[130]
    prices = tracking.build(small, as_of=day).orders(1e5).table.set_index("ticker")["price"]
    assert prices.equals(small.closes.loc[day, prices.index]) and (prices > small.prices.loc[day, prices.index]).all()
