"""The fake Yahoo agrees with real data."""

import numpy as np
import pandas as pd
import pytest

from tests.data.yahoo.fake_yahoo import FakeYahoo


def test_a_split_and_a_dividend_by_hand():
    days = pd.bdate_range("2021-03-01", periods=4)
    session = FakeYahoo(pd.DataFrame({"AAA": 100.0}, days))
    session.pay("AAA", "2021-03-02", 0.02)
    session.split("AAA", "2021-03-04", 4, 1)
    closes, adjusted, dividends, _ = session.adjusted("AAA")
    assert session.prices["AAA"].tolist() == pytest.approx([100, 98, 98, 24.5])
    assert closes.tolist() == pytest.approx([25, 24.5, 24.5, 24.5])
    assert adjusted.tolist() == pytest.approx([24.5] * 4)
    assert dividends == {days[1]: 0.5}


@pytest.mark.parametrize("ticker", ["AAPL", "KO", "NKE"])
def test_real_closes_and_actions_give_the_real_adjusted_returns(real_data, ticker):
    real = pd.read_parquet(real_data / "sp500_2015_2020_closes.parquet", filters=[("Ticker", "=", ticker)])
    real = real.set_index(pd.DatetimeIndex(real["Date"]))
    ratios = real["Stock Splits"].replace(0, 1)
    later_splits = ratios.prod() / ratios.cumprod()
    session = FakeYahoo((real["Close"] * later_splits).to_frame(ticker))
    session.splits = {ticker: {day: (ratio, 1) for day, ratio in ratios[ratios != 1].items()}}
    session.dividends = {ticker: (real["Dividends"] * later_splits)[real["Dividends"] > 0].to_dict()}
    closes, adjusted, _, _ = session.adjusted(ticker)
    np.testing.assert_allclose(closes, real["Close"])
    np.testing.assert_allclose(adjusted.pct_change(), real["Adj Close"].pct_change(), atol=5e-4)
