"""Who is a member today, and which company a symbol stands for."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tracking
from tests.data.yahoo.fake_yahoo import FakeYahoo, ishares_file, made_up_prices, with_members
from tests.data.yahoo.fetches import fetch, on_day, said, serious
from tracking.data import fetching
from tracking.data.indexes import membership
from tracking.data.securities import Security

RECONSTITUTED = {"AAA": 400, "NEW": 300, "BRKB": 150, "CCC": 100, "LATE": 50}  # NEW has replaced BBB.


def with_stock(symbol, since=None):
    prices = made_up_prices()
    moves = np.random.default_rng(5).normal(0, 0.01, len(prices))
    prices[symbol] = (prices["^SP500TR"] * np.exp(moves.cumsum())).loc[since:]
    return FakeYahoo(prices.assign(QQQ=prices["^SP500TR"]))


def built(market, **shares):
    """A build on an account as a broker lists it, with each holding's value and no names."""
    prices = market.prices.iloc[-1]
    rows = [(ticker, count, count * prices.get(ticker, 100)) for ticker, count in shares.items()]
    account = pd.DataFrame(rows, columns=["Symbol", "Quantity", "Market Value"])
    return tracking.build(market, holdings=account, deposit=50_000, n_stocks=3, train=40, progress=False)


def sold(portfolio):
    return set(portfolio.orders().table.query("action == 'SELL'")["ticker"])


@pytest.mark.parametrize(
    ("since", "name", "is_sold"),
    [("2021-03-01", None, False), (None, "Sea Limited", False), (None, "Spectra Energy Corp", True)],
    ids=["listed later", "another name", "the same company"],
)
def test_sea_ltd_is_not_sold_as_spectra_energy(monkeypatch, since, name, is_sold):
    with_members(monkeypatch, ("SE", "Spectra Energy", "2000-01-03", "2021-02-01"))
    session = with_stock("SE", since)
    session.names["SE"] = name
    market = fetch(session)
    portfolio = built(market, SE=100)
    assert ("SE" in sold(portfolio)) == ("SE" in market.returns) == is_sold
    if not is_sold:
        assert list(portfolio.set_aside.index) == ["SE"]
        assert "other companies' now: SE." in said(fetching.last_fetch())
        assert market.members.loc["2021-01-29", "SE (to 2021)"]
        assert market.securities.match(Security("SE"), pd.Timestamp("2021-01-29")) == "SE (to 2021)"


def fetch_with(session, tmp_path, values, day="Jun 01, 2021"):
    (tmp_path / "qqq.csv").write_text(ishares_file(values, day), "utf-8")
    return tracking.fetch_index("nasdaq100", "2021-01-01", fund=tmp_path / "qqq.csv", session=session, progress=False)


@pytest.mark.parametrize("source", ["user", "issuer"])
def test_members_follow_a_newer_fund_file(tmp_path, source):
    session = with_stock("NEW")
    if source == "user":
        fetch_with(session, tmp_path, RECONSTITUTED)
    else:
        session.issuers = {"ishares": ishares_file(RECONSTITUTED, "Jun 01, 2021")}
        fetch(session)
    market = fetching.last_fetch()
    assert market.members.loc["2021-05-31", ["NEW", "BBB", "BRK-B"]].tolist() == [False, True, True]
    assert market.members.loc["2021-06-01", ["NEW", "BBB", "BRK-B"]].tolist() == [True, False, True]
    np.testing.assert_allclose(market.prices["NEW"], session.prices["NEW"].loc[market.prices.index])
    assert "BBB" in sold(built(market, BBB=100))


def test_an_older_fund_file_changes_no_member(tmp_path):
    market = fetch_with(with_stock("NEW"), tmp_path, RECONSTITUTED, "Apr 01, 2021")
    assert market.members["BBB"].all() and "NEW" not in market.returns


@pytest.mark.parametrize("tickers", ["AAA BRKB CCC LATE", "AAA NEW X Y Z"], ids=["cut short", "another index"])
def test_a_file_that_is_not_the_whole_index_makes_no_member_leave(tmp_path, tickers):
    market = fetch_with(with_stock("NEW"), tmp_path, dict.fromkeys(tickers.split(), 1))
    assert market.members["BBB"].all()
    assert "do not follow qqq.csv" in serious(market)


def test_a_table_that_may_have_missed_a_review_says_so_until_a_file_is_newer(monkeypatch, tmp_path):
    table = replace(membership.shipped(), as_of=pd.Timestamp("2021-03-01"))
    spells = table.spells[~table.spells["ticker"].isin(["GONE", "DEAD", "LATE"])]
    monkeypatch.setattr(membership, "shipped", lambda name: replace(table, spells=spells.reset_index(drop=True)))
    on_day(monkeypatch, "2021-03-22")
    assert "may lack" not in said(fetch(FakeYahoo()))
    on_day(monkeypatch, "2021-03-23")
    notices = built(fetch(FakeYahoo()), AAA=100).notices
    assert [notice.level for notice in notices if "may lack the changes of 2021-03-22" in str(notice)] == ["act"]
    values = dict.fromkeys(["AAA", "BBB", "BRKB", "CCC"], 1)
    assert "may lack" not in said(fetch_with(with_stock("NEW"), tmp_path, values, "Mar 22, 2021"))


@pytest.mark.parametrize(
    ("as_of", "review"), [("2025-10-09", "2025-12-22"), ("2025-12-19", "2025-12-22"), ("2025-12-22", "2026-03-23")]
)
def test_reviews_fall_on_the_days_on_which_the_real_indexes_changed(as_of, review):
    assert replace(membership.shipped(), as_of=pd.Timestamp(as_of)).next_review == pd.Timestamp(review)


def test_a_foreign_listing_is_not_fetched_under_an_american_symbol():
    fund = pd.DataFrame({"Ticker": ["AAA", "BBB", "CCC"], "Weight": 1, "Exchange": ["NYSE", "Xetra", "NASDAQ"]})
    market = tracking.fetch_index(None, "2021-01-01", fund=fund, index="QQQ", session=with_stock("NEW"), progress=False)
    assert list(market.returns) == ["AAA", "CCC"]


@pytest.mark.parametrize("day", ["2021-05-10", "2021-06-15"])
def test_a_build_says_nothing_of_a_former_member_that_doubles(monkeypatch, day):
    with_members(monkeypatch, ("GME", "GameStop", "2000-01-03", "2021-02-01"))
    session = with_stock("GME")
    session.prices.loc[day:, "GME"] *= 2
    session.prices.loc["2021-03-10":, "AAA"] *= 2
    market = fetch(session)
    warnings = " ".join(built(market, AAA=100).warnings)
    assert "AAA (2021-03-10)" in warnings
    assert "GME" not in warnings + said(market) and "use adjusted prices" not in warnings
    assert ("GME" in sold(built(market, GME=100))) == (day != "2021-06-15")  # A last price is not yet confirmed.


def test_excluding_a_sector_does_not_exclude_every_former_member():
    sectors = pd.Series({"AAA": "Energy", "BBB": "Utilities", "BRK-B": "Utilities", "LATE": "Utilities"}, dtype="str")
    market = replace(fetch(FakeYahoo()), sectors=sectors)
    limits = tracking.Constraints(exclude_sectors=["Energy"])
    result = tracking.backtest(market, "msp", n_stocks=3, train=20, test=10, traded=True, constraints=limits)
    assert set(result.weights["ticker"]) == {"BBB", "BRK-B", "LATE", "GONE"}
    named = {notice.code: notice.tickers for notice in result.notices}
    assert (named["no_sector_never_picked"], named["no_sector_former"]) == (("CCC",), ("GONE",))
