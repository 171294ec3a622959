"""Fetching from the fake session, and checking what comes of it."""

import numpy as np
import pandas as pd
from curl_cffi.requests.exceptions import DNSError

import tracking
from tests.data.yahoo.fake_yahoo import STOCKS, made_up_prices
from tracking.data import fetching


def fetch(session, start="2021-01-01", **options):
    return tracking.fetch_sp500(start, session=session, progress=options.pop("progress", False), **options)


def assert_matches(market, prices=None, end="2021-06-15"):
    truth = (made_up_prices() if prices is None else prices).pct_change().loc["2021-01-01":end]
    assert list(market.returns.index) == list(truth.index)
    np.testing.assert_allclose(market.returns[STOCKS], truth[STOCKS], atol=1e-12)
    np.testing.assert_allclose(market.index_returns, truth["^SP500TR"], atol=1e-12)


def on_day(monkeypatch, day):
    monkeypatch.setattr(fetching, "today_in_new_york", lambda: pd.Timestamp(day))


def down(symbol, count):
    raise DNSError("Could not resolve host")


def said(market):
    return " ".join(finding.message for finding in market.findings)


def serious(market):
    return " ".join(finding.message for finding in market.findings if finding.serious)
