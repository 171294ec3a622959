"""Fetching the funds and other stocks of an account."""

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import tracking
from tests.data.yahoo.fake_yahoo import TODAY, FakeYahoo, made_up_prices
from tests.data.yahoo.fetches import assert_matches, down, fetch, said, serious
from tracking.cli.app import app
from tracking.data import fetching
from tracking.data.yahoo import update


def with_funds():
    prices = made_up_prices()
    prices["QQQ"] = (prices["AAA"] * prices["BBB"]) ** 0.5
    prices["VFIAX"] = prices["^SP500TR"].where(prices.index < TODAY - pd.offsets.BDay())
    prices["NEW"] = prices["CCC"][-20:]
    return prices


def test_others_share_the_cache_and_are_never_picked():
    session = FakeYahoo(with_funds())
    session.pay("QQQ", "2021-03-22", 0.01)
    plain = fetch(session)
    session.asked.clear()
    market = fetch(session, others=["qqq", "NEW", "BRK.B", "NOPE"])
    assert set(session.asked) == {"QQQ", "NEW", "NOPE", "^SP500TR"}
    assert_matches(market)
    assert list(market.returns) == list(plain.returns) and list(market.others.returns) == ["QQQ", "NEW"]
    np.testing.assert_allclose(market.others.returns["QQQ"], with_funds()["QQQ"].pct_change()[market.returns.index])
    assert market.others.dividends["QQQ"]["2021-03-22"] > 0
    assert "no prices for NOPE" in said(market) and serious(market) == serious(plain)

    session.asked.clear()
    fetch(session, others=["QQQ", "NEW", "NOPE"])
    assert not session.asked and fetch(session).others is None
    assert list(fetching.last_fetch().others.returns) == ["NEW", "QQQ"]


def test_a_mutual_fund_that_is_a_day_late_is_counted_and_asked_for_again():
    session = FakeYahoo(with_funds())
    market = fetch(session, others=["VFIAX"])
    account = tracking.Account(shares={"VFIAX": 100}, cash=10_000)
    counted = tracking.build(market, n_stocks=2, train=60, holdings=account).counted
    assert counted["value"]["VFIAX"] == pytest.approx(100 * with_funds()["VFIAX"].dropna().iloc[-1])
    session.asked.clear()
    fetch(session, others=["VFIAX"])
    assert session.asked["VFIAX"] == 1


def test_the_cached_index_serves_if_the_others_cannot_be_fetched():
    fetch(FakeYahoo())
    market = fetch(FakeYahoo(with_funds(), down), others=["QQQ"])
    assert_matches(market)
    assert market.others is None and "did not answer for QQQ" in said(market)
    with pytest.raises(tracking.InputError, match="no Yahoo symbol"):
        fetch(FakeYahoo(), others=["../QQQ?"])


def test_the_command_fetches_what_a_file_holds_and_later_commands_count_it(tmp_path, monkeypatch):
    monkeypatch.setattr(update, "Session", lambda **options: FakeYahoo(with_funds()))
    file = tmp_path / "positions.csv"
    value = 100 * with_funds()["QQQ"].iloc[-2]
    file.write_text(f"Symbol,Quantity,Value\nQQQ,100,{value:.2f}\nNOPE,1,5\nCASH,,20000\n")
    build = ["build", "--holdings", str(file), "--stocks", "2", "--train", "60"]
    CliRunner().invoke(app, ["fetch", "--start", "2021-01-01"])
    assert "tracking fetch --holdings" in CliRunner().invoke(app, build).output
    assert (
        "no prices for NOPE"
        in CliRunner().invoke(app, ["fetch", "--start", "2021-01-01", "--holdings", str(file)]).output
    )
    CliRunner().invoke(app, ["fetch", "--start", "2021-01-01"])
    assert "through QQQ" in CliRunner().invoke(app, build).output
