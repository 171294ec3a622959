"""Closes and dividends in users' files."""

import pickle

import numpy as np
import pandas as pd
import pytest

import tracking
from tracking.tables.sources import File

DATES = pd.bdate_range("2021-01-04", periods=40, name="Date", unit="us")
SPLIT_DAY = 25


def history(seed, dividend=0.5):
    """Closes adjusted for a 2-for-1 split, with one dividend before it and one after."""
    walk = np.random.default_rng(seed).normal(0, 0.01, len(DATES))
    table = pd.DataFrame(
        {"Close": (100 * np.exp(walk.cumsum())).round(2), "Dividends": 0.0, "Stock Splits": 0.0}, DATES
    )
    table.loc[DATES[[10, 30]], "Dividends"] = dividend
    table.loc[DATES[SPLIT_DAY], "Stock Splits"] = 2
    growth = ((table["Close"] + table["Dividends"]) / table["Close"].shift()).fillna(1).cumprod()
    return table.assign(**{"Adj Close": growth / growth.iloc[-1] * table["Close"].iloc[-1]})


TRUE = {"AAA": history(1), "BBB": history(2), "IDX": history(3, dividend=0)}
LAYOUTS = {
    "long": lambda tables: pd.concat(tables, names=["Ticker"]).reset_index(),
    "fields by ticker": lambda tables: pd.concat(tables, axis=1),
    "joined names": lambda tables: pd.concat([t.add_prefix(f"{name}_") for name, t in tables.items()], axis=1),
    "a file a stock": lambda tables: [File(f"{name}.csv", t.to_csv().encode()) for name, t in tables.items()],
}


def load(change=lambda table: table, layout="long"):
    return tracking.load(LAYOUTS[layout]({name: change(table.copy()) for name, table in TRUE.items()}), "IDX")


def field(name):
    return np.column_stack([TRUE[ticker][name] for ticker in ("AAA", "BBB")])


def as_traded(table):
    table.loc[DATES[:SPLIT_DAY], ["Close", "Dividends"]] *= 2
    return table


def said(market):
    return " ".join(finding.message for finding in market.findings)


def assert_true(market):
    np.testing.assert_allclose(market.closes, field("Close"))
    np.testing.assert_allclose(market.dividends, field("Dividends"))
    np.testing.assert_allclose(market.prices, field("Adj Close"))


def assert_split(market):
    assert market.splits.to_numpy().tolist() == [[DATES[SPLIT_DAY], ticker, 2] for ticker in ("AAA", "BBB")]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout(layout):
    market = load(layout=layout)
    assert_true(market)
    assert_split(market)
    assert "closes" not in {finding.kind for finding in market.findings}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_raw_closes_are_adjusted_for_listed_splits(layout):
    market = load(as_traded, layout)
    assert_true(market)
    assert_split(market)
    assert "as traded" in said(market)


@pytest.mark.parametrize("lacking", [["Stock Splits"], ["Stock Splits", "Dividends"]])
def test_a_split_shows_in_the_close_against_the_adjusted_close(lacking):
    market = load(lambda table: as_traded(table).drop(columns=lacking))
    np.testing.assert_allclose(market.closes, field("Close"))
    assert_split(market)


def test_a_split_column_that_is_upside_down_yields_to_the_prices():
    assert_split(load(lambda table: as_traded(table).replace({"Stock Splits": {2: 0.5}})))


@pytest.mark.parametrize(("column", "factor"), [(["Close", "Dividends"], 1.319), ("Adj Close", 0.5)])
def test_any_other_gap_between_the_two_is_no_split(column, factor):
    def change(table):
        table.loc[DATES[:SPLIT_DAY], column] *= factor
        return table.drop(columns="Stock Splits")

    market = load(change)
    assert market.closes is None and market.splits.empty
    assert "AAA (2021-02-08)" in said(market)


@pytest.mark.parametrize("ratio", [1.319, 1.062])
def test_a_spin_off_that_is_booked_twice_counts_once_and_is_no_split(ratio):
    def change(table):
        paid = 1 - 1 / ratio
        table.loc[DATES[SPLIT_DAY], ["Stock Splits", "Dividends"]] = ratio, paid * table["Close"].iloc[SPLIT_DAY - 1]
        table.loc[DATES[:SPLIT_DAY], "Adj Close"] *= 1 - paid
        return table

    market = load(change)
    np.testing.assert_allclose(market.prices, field("Adj Close"))
    np.testing.assert_allclose(market.dividends, field("Dividends"))
    assert market.splits.empty
    assert "booked twice" in said(market) and "spin-offs" in market.reading[-1]


def test_a_split_that_no_price_is_adjusted_for_is_applied():
    def change(table):
        table.loc[DATES[:SPLIT_DAY], "Adj Close"] *= 2
        return as_traded(table)

    market = load(change)
    assert_true(market)
    assert_split(market)


def test_every_part_and_copy_of_a_market_keeps_its_splits():
    market = load()
    for part in (market.between(DATES[30]), market.until(DATES[5]), pickle.loads(pickle.dumps(market))):
        assert_split(part)


def test_closes_without_dividends():
    market = load(lambda table: table[["Close", "Adj Close"]])
    np.testing.assert_allclose(market.closes, field("Close"))
    assert market.dividends is None


def test_plain_closes_are_not_vouched_for():
    market = load(lambda table: table[["Close"]])
    assert market.closes is None
    assert "Plain closing prices" in said(market)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_dividends_are_added_to_traded_closes(layout):
    market = load(lambda table: table[["Close", "Dividends"]], layout)
    assert_true(market)
    assert "dividends were added" in said(market)


@pytest.mark.parametrize("decimals", [2, 10])
def test_dividends_are_not_added_to_the_closes_of_yfinance_history(decimals):
    market = load(lambda table: table.assign(Close=table.pop("Adj Close").round(decimals)), "a file a stock")
    np.testing.assert_allclose(market.prices, field("Adj Close").round(decimals))
    assert market.closes is None
    assert "none were added" in said(market)


def test_unreadable_dividends_do_not_stop_the_prices():
    market = load(lambda table: table.assign(Dividends="see note 1"))
    np.testing.assert_allclose(market.prices, field("Adj Close"))
    assert market.dividends is None
    assert "dividends cannot be read" in said(market)


def test_a_dividend_on_a_date_that_the_index_lacks_moves_to_the_next():
    market = tracking.load(LAYOUTS["long"](TRUE | {"IDX": TRUE["IDX"].drop(DATES[10])}), "IDX")
    assert market.dividends["AAA"].loc[lambda paid: paid > 0].to_dict() == {DATES[11]: 0.5, DATES[30]: 0.5}


def test_real_closes_and_dividends_rebuild_the_adjusted_returns(real_data):
    market = tracking.load(real_data / "sp500_2015_2020_closes.parquet", index="SP500")
    rebuilt = (market.closes + market.dividends) / market.closes.ffill().shift() - 1
    assert (rebuilt - market.returns).abs().max(axis=None) < 0.001
    untrusted = market.closes.columns[market.closes.isna().all()].tolist()
    assert untrusted == ["FMC", "LYB"]  # large dividends on days when the close did not fall
    assert all(f"{ticker} (" in said(market) for ticker in untrusted)
    assert market.returns.loc["2017-08-07", "MET"] == pytest.approx(0.0098, abs=1e-4)  # It spun off Brighthouse.
    ratios = market.splits.groupby("ticker")["ratio"].agg(list)
    assert ratios[["AAPL", "DD", "HSIC", "ROL"]].tolist() == [[4], [1 / 3], [2], [1.5, 1.5]]
    assert not {"MET", "RTX", "HON", "JCI"} & set(ratios.index)


@pytest.mark.parametrize("column", ["Close", "Adj Close"])
def test_real_closes_show_whether_they_include_dividends(real_data, column):
    table = pd.read_parquet(real_data / "sp500_2015_2020_closes.parquet")
    table = table[table["Ticker"].between("SO", "T")]
    market = tracking.load(table[["Date", "Ticker", "Dividends"]].assign(Close=table[column].round(2)), "SP500")
    assert ("dividends were added" in said(market)) == (column == "Close")
