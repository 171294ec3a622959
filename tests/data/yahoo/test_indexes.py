"""Other indexes than the S&P 500, and the issuers' files."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tracking
from tests.data.layouts import excel
from tests.data.yahoo.fake_yahoo import TODAY, FakeYahoo, ishares_file, made_up_prices, members_page
from tests.data.yahoo.fetches import assert_matches, down, fetch, said, serious
from tracking.cli.app import main
from tracking.data import fetching
from tracking.data.indexes import membership
from tracking.data.yahoo.cache import Cache

VALUES = {"AAA": 400, "BBB": 300, "BRKB": 150, "CCC": 100, "LATE": 50}
SSGA = [["Holdings:", "As of 15-Jun-2021"], [], ["Name", "Ticker", "Weight", "Sector"]]
SSGA += [[ticker, ticker, 20, "-"] for ticker in VALUES]


def session_with(*symbols, **options):
    prices = made_up_prices()
    return FakeYahoo(prices.assign(**dict.fromkeys(symbols, prices["^SP500TR"])), **options)


def fetch_index(session, name=None, **options):
    return tracking.fetch_index(name, "2021-01-01", session=session, progress=False, **options)


def kinds(market):
    return {finding.kind for finding in market.findings}


def test_each_dated_file_of_the_issuer_is_kept_and_gives_weights_and_sectors(monkeypatch):
    monkeypatch.setattr(fetching, "today_in_new_york", lambda: pd.Timestamp("2021-06-02"))
    fetch(FakeYahoo(issuers={"ishares": ishares_file(VALUES | {"AAA": 1400}, "Jun 01, 2021")}))
    monkeypatch.setattr(fetching, "today_in_new_york", lambda: TODAY)
    fetch(FakeYahoo(issuers={"ishares": ishares_file(VALUES)}))
    market = fetching.last_fetch()
    weights = {str(day.date()): own["AAA"] for day, own in market.fund.snapshots}
    assert weights == pytest.approx({"2021-06-01": 0.7, "2021-06-15": 0.4})
    assert market.sectors["BRK-B"] == "Utilities"
    assert market.members.loc["2021-03-31", "GONE"]

    (Cache().folder / "holdings" / "sp500" / "2021-06-15.csv").write_bytes(b"")
    market = fetching.last_fetch()
    assert market.fund.date == pd.Timestamp("2021-06-01")
    assert "2021-06-15.csv" in said(market)


def test_wikipedias_sectors_outrank_the_issuers(monkeypatch):
    monkeypatch.setattr(membership, "PLAUSIBLE_COUNT", range(5, 6))
    page = members_page([(symbol, symbol, "Energy", "") for symbol in ["AAA", "BBB", "BRK.B", "CCC", "LATE"]])
    assert fetch(FakeYahoo(page=page, issuers={"ishares": ishares_file(VALUES)})).sectors["AAA"] == "Energy"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("<!DOCTYPE html>\n<pre>\n" + ishares_file(VALUES), "web page"),
        ("", "IVV"),
        ("Ticker,Weight\nAAA,1\n", "no date"),
        (ishares_file({"AAA": 1, "BBB": 1}), "2 of the 5 members"),
        (ishares_file(VALUES, "Jun 15, 2022"), "dated 2022-06-15"),
    ],
    ids=["page", "empty", "undated", "cut short", "future"],
)
def test_a_fetch_carries_on_without_a_sound_file(content, cause):
    market = fetch(FakeYahoo(issuers={"ishares": content}))
    assert_matches(market)
    assert market.fund is None
    assert cause in said(market)
    assert not Cache().holdings("sp500")


def test_a_second_issuer_stands_in_for_the_first():
    market = fetch(FakeYahoo(issuers={"spy.xlsx": excel(SSGA)}))
    assert market.fund.weights.tolist() == pytest.approx([0.2] * 5)


def test_indexes_share_their_prices_and_each_serves_offline(monkeypatch):
    fetch(FakeYahoo())
    session = session_with("DIA", issuers={"dia.xlsx": excel(SSGA)})
    assert_matches(fetch_index(session, "Dow"))
    assert set(session.asked) == {"DIA"}
    last = fetching.last_fetch()
    assert (last.name, last.index_returns.name, len(last.fund.weights)) == ("Dow from Yahoo", "DIA", 5)

    monkeypatch.setattr(fetching, "today_in_new_york", lambda: TODAY + pd.Timedelta(days=9))
    assert_matches(fetch(FakeYahoo(trouble=down)))
    assert fetching.last_fetch().name == "S&P 500 from Yahoo"


def test_any_index_from_one_fund_file_warns_of_survivors(tmp_path):
    path = tmp_path / "holdings.csv"
    path.write_text(ishares_file(VALUES | {"NONE": 1000}), "utf-8")
    assert fetch_index(session_with("IWM"), fund=path, index="iwm").sources == (path,)
    path.unlink()
    market = fetching.last_fetch()
    assert list(market.returns.columns) == ["AAA", "BBB", "BRK-B", "CCC", "LATE"]
    assert market.fund.weights["AAA"] == pytest.approx(0.2)
    assert "survivors" in kinds(market)
    assert "present members: NONE." in serious(market)


def test_dated_weights_say_who_was_a_member():
    rows = [("2020-12-31", ticker, 0.5) for ticker in ("AAA", "GONE")]
    rows += [("2021-04-01", ticker, 0.5) for ticker in ("AAA", "LATE")]
    fund = pd.DataFrame(rows, columns=["date", "ticker", "weight"])
    market = fetch_index(session_with("IWM"), fund=fund, index="IWM")
    assert market.members.loc["2021-03-31", ["LATE", "GONE"]].tolist() == [False, True]
    assert market.members.loc["2021-04-01", ["LATE", "GONE"]].tolist() == [True, False]
    assert "survivors" not in kinds(market)


def test_a_named_index_takes_its_weights_from_the_users_file(tmp_path):
    (tmp_path / "qqq.csv").write_text(ishares_file(VALUES), "utf-8")
    market = fetch_index(session_with("QQQ"), "nasdaq-100", fund=tmp_path / "qqq.csv")
    assert_matches(market)
    assert market.fund.weights["AAA"] == pytest.approx(0.4)
    assert "survivors" not in kinds(market)


def test_an_index_without_dividends_is_marked():
    assert "no dividends" in kinds(fetch(session_with("^GSPC"), index="^GSPC"))


def test_a_renamed_company_keeps_its_cached_prices_until_yahoo_follows(monkeypatch):
    before = fetch(FakeYahoo())
    members = membership.shipped()
    renamed = replace(members, spells=members.spells.replace("AAA", "NEW"), renames={"AAA": "NEW"})
    monkeypatch.setattr(membership, "shipped", lambda name: renamed)
    np.testing.assert_array_equal(fetch(FakeYahoo()).returns["NEW"], before.returns["AAA"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Name an index"),
        ({"name": "ftse"}, "no index named 'ftse'"),
        ({"fund": "holdings.csv"}, "--index"),
        ({"fund": "nowhere.csv", "index": "IWM"}, "Cannot open"),
        ({"fund": pd.DataFrame({"ticker": ["AAA"], "sector": ["Energy"]}), "index": "IWM"}, "no weights"),
    ],
)
def test_bad_arguments_cost_no_request(options, words):
    session = FakeYahoo()
    with pytest.raises(tracking.InputError, match=words):
        fetch_index(session, **options)
    assert not session.times


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "S&P 500 from Yahoo: 6 stocks against ^SP500TR"),
        (["nasdaq100"], "Nasdaq-100 from Yahoo: 6 stocks against QQQ"),
        (["--fund", "fund.csv", "--index", "^SP500TR"], "5 stocks against ^SP500TR"),
    ],
)
def test_commands_use_the_last_fetch(flags, words, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fund.csv").write_text(ishares_file(VALUES), "utf-8")
    monkeypatch.setattr(tracking, "fetch_index", functools.partial(tracking.fetch_index, session=session_with("QQQ")))
    for command in (["fetch", "--start", "2021", *flags], ["check"]):
        with pytest.raises(SystemExit) as stop:
            main(command)
        assert stop.value.code == 0
        assert words in capsys.readouterr().out
