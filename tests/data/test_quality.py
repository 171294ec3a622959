import numpy as np
import pandas as pd
import pytest

import tracking


@pytest.fixture
def table(small):
    index = (1 + small.index_returns).cumprod().reindex(small.prices.index, fill_value=1.0) * 1000
    return small.prices.dropna(axis=1).assign(IDX=index)


def found(table, index="IDX"):
    return {finding.kind: finding for finding in tracking.load(table, index).findings}


def test_clean_data_has_no_findings(table):
    assert found(table) == {}


def test_real_data_raises_no_false_alarm(historical):
    assert not [finding for finding in historical.findings if finding.serious]


@pytest.mark.parametrize(
    ("kind", "rows", "change", "serious"),
    [
        ("gaps", slice(50, 53), lambda prices: np.nan, False),
        ("stale", slice(49, 58), lambda prices: prices.iloc[0], False),
        ("splits", slice(50, None), lambda prices: prices / 4, True),
        ("splits", slice(50, None), lambda prices: prices * 10, True),
        ("jumps", slice(50, None), lambda prices: prices * 0.6, False),
        ("bad prices", slice(50, 51), lambda prices: 0.0, True),
        ("bad prices", slice(50, 51), lambda prices: -prices, True),
    ],
)
def test_a_fault_is_named_with_its_stock_and_date(table, kind, rows, change, serious):
    column = table.columns.get_loc("SIM010")
    table.iloc[rows, column] = change(table.iloc[rows, column])
    finding = found(table)[kind]
    assert "SIM010 (2021-03-" in finding.message
    assert finding.serious == serious


def test_a_split_is_reported_not_repaired_and_a_backtest_repeats_it(table):
    table.iloc[50:, 3] /= 2
    market = tracking.load(table, "IDX")
    assert market.returns.iloc[49, 3] < -0.45
    assert any("unadjusted splits" in warning for warning in tracking.backtest(market, "lla").warnings)


def test_faults_of_the_index(table):
    stocks, index = table.drop(columns="IDX"), table["IDX"]
    assert found(stocks, index.shift(1))["shifted"].serious
    assert found(stocks, index[index.index.day_of_week != 2])["index dates"].serious
    assert found(stocks, pd.Series(index.to_numpy()[::-1], index.index))["unexplained"].serious
    assert "FUND" in found(table.assign(FUND=index / 10))["index twin"].message
    assert found(table.drop(table.index[50:80]))["calendar"].serious
