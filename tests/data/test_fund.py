import numpy as np
import pandas as pd
import pytest

import tracking
from tracking.portfolio.window import Windows


@pytest.fixture(scope="module")
def index():
    """Prices, and the true weights of an index that holds a fixed number of each share."""
    prices = tracking.sample_market(5, n_stocks=40, n_days=220).prices
    values = prices * np.random.default_rng(0).lognormal(0, 1, 40)
    return prices.assign(IDX=values.sum(axis=1)), values.div(values.sum(axis=1), axis=0)


def long(weights):
    return weights.stack().rename("weight").reset_index()


def test_known_weights_drift_to_the_true_ones(index):
    prices, truth = index
    window = Windows(tracking.load(prices, "IDX", fund=long(truth.iloc[[10, 90, 190]])), 100).before(150)
    assert window.known.date == truth.index[90]
    np.testing.assert_allclose(window.index_weights, truth.iloc[150], atol=1e-12)


def test_a_folder_of_dated_files_is_the_same_as_a_table(index, tmp_path):
    prices, truth = index
    for date, weights in truth.iloc[::60].iterrows():
        (100 * weights).rename("Weight (%)").to_csv(tmp_path / f"fund_{date:%Y%m%d}.csv")
    one, other = (tracking.load(prices, "IDX", fund=fund).fund for fund in (tmp_path, long(truth.iloc[::60])))
    for (day, weights), (same_day, same) in zip(one.snapshots, other.snapshots, strict=True):
        assert day == same_day and weights.to_dict() == pytest.approx(same.to_dict())
    truth.iloc[0].rename("weight").to_csv(tmp_path / "latest.csv")
    with pytest.raises(tracking.InputError, match=r"latest\.csv has no date"):
        tracking.load(prices, "IDX", fund=tmp_path)


def test_changing_a_later_file_changes_no_earlier_weight(index):
    prices, truth = index
    table = long(truth.iloc[[0, 130, 170]]).assign(sector="Energy")
    later = table["date"] == truth.index[170]
    changed = table.assign(weight=table["weight"].mask(later, 1.0), sector=table["sector"].mask(later, "Utilities"))
    markets = (tracking.load(prices, "IDX", fund=fund) for fund in (table, changed.iloc[:-10]))
    one, other = (tracking.backtest(market, "msp-steady", 10, traded=True).weights for market in markets)
    assert one.query("period <= 4").equals(other.query("period <= 4")) and not one.equals(other)


def test_the_files_say_who_was_a_member_and_how_much_the_data_covers(index):
    prices, truth = index
    table = long(truth.iloc[[110, 170]])
    largest = truth.iloc[110].idxmax()
    table = table[(table["ticker"] != largest) | (table["date"] > truth.index[110])]
    result = tracking.backtest(tracking.load(prices.drop(columns="SIM007"), "IDX", fund=table), "msp", 10)
    assert result.weights.query("ticker == @largest")["period"].tolist() == [1, 5, 6]
    assert result.periods["index_covered"].iloc[-1] == pytest.approx(1 - truth["SIM007"].iloc[170], abs=0.002)
    assert "known from a fund's holdings in 5 of 6 periods" in repr(result)
    assert "estimated from returns" in repr(tracking.build(tracking.load(prices, "IDX")))


def test_undated_weights_serve_today_but_not_the_past(index):
    prices, truth = index
    market = tracking.load(prices, "IDX", fund=truth.iloc[-1].rename("weight"))
    assert "known" in tracking.build(market).reading[-1]
    assert tracking.backtest(market, "msp-steady").periods["index_covered"].isna().all()


def test_two_weights_for_one_stock_and_day_are_refused(index):
    prices, truth = index
    table = long(truth.iloc[[0, 100]])
    with pytest.raises(tracking.InputError, match="second, different row"):
        tracking.load(prices, "IDX", fund=pd.concat([table, table[:1].assign(weight=0.5)]))


def test_the_real_weights(real_data, sp500):
    market = sp500.with_sectors(fund=real_data / "sp500_2015_2020_weights.csv")
    covered = tracking.backtest(market, "msp").periods["index_covered"]
    assert len(market.fund.snapshots) == 63 and covered.between(0.85, 0.98).all()
