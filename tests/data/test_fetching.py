import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from curl_cffi.requests.exceptions import Timeout

import tracking
from tests.data.yahoo.fake_yahoo import STOCKS, TODAY, FakeYahoo, chart_error, made_up_prices, quicken, reply
from tests.data.yahoo.fake_yahoo import members_page as page
from tests.data.yahoo.fetches import assert_matches, down, fetch, said
from tracking.data import fetching
from tracking.data.indexes import membership
from tracking.data.yahoo import client, download
from tracking.data.yahoo.cache import Cache
from tracking.data.yahoo.members import known_members

ROOT = Path(__file__).parents[2]
SHIPPED = membership.shipped


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    quicken(monkeypatch.setattr)


def test_adjusted_prices_without_todays_bar_and_members_by_day():
    session = FakeYahoo()
    market = fetch(session)
    assert_matches(market)
    assert market.members.loc["2021-03-31", ["LATE", "GONE"]].tolist() == [False, True]
    assert market.members.loc["2021-04-01", ["LATE", "GONE"]].tolist() == [True, False]
    assert set(session.asked) == {*STOCKS, "DEAD", "^SP500TR"}
    assert "request" not in vars(session)


def test_backtests_pick_members_only_and_warn_of_survivorship():
    result = tracking.backtest(fetch(FakeYahoo()), "msp", n_stocks=5, train=20, test=10)
    held = result.weights.merge(result.periods[["period", "test_start"]])
    assert held.query("ticker == 'LATE'")["test_start"].min() > pd.Timestamp("2021-04-01")
    assert held.query("ticker == 'GONE'")["test_start"].max() <= pd.Timestamp("2021-04-01")
    assert result.periods[["members", "members_priced"]].iloc[[0, -1]].to_numpy().tolist() == [[7, 5], [5, 5]]
    assert any("Survivorship" in warning for warning in result.warnings)


def test_a_warm_cache_asks_for_nothing_not_even_dead_tickers():
    assert fetching.last_fetch() is None
    fetch(FakeYahoo())
    offline = FakeYahoo(trouble=down)
    assert_matches(fetch(offline))
    assert_matches(fetching.last_fetch())
    assert_matches(fetch(offline, end="2021-04-30"), end="2021-04-30")
    assert not offline.times


def test_a_fetch_reads_each_history_once_and_then_only_what_it_downloads(monkeypatch):
    reads = []
    read_bytes = Path.read_bytes

    def counted(path):
        if path.suffix == ".npz":
            reads.append(unquote(path.stem).removeprefix("p-"))
        return read_bytes(path)

    monkeypatch.setattr(Path, "read_bytes", counted)
    symbols = [*STOCKS, "DEAD", "^SP500TR"]
    fetch(FakeYahoo())
    assert sorted(reads) == sorted(symbols)

    reads.clear()
    (Cache().folder / "prices" / "p-AAA.npz").unlink()
    assert_matches(fetch(FakeYahoo()))
    assert sorted(reads) == sorted([*symbols, "^SP500TR"])  # every download renews the index

    reads.clear()
    assert_matches(fetch(FakeYahoo(), refresh=True))
    assert sorted(reads) == sorted(symbols * 2)


def test_a_history_that_another_fetch_replaces_is_read_again():
    fetch(FakeYahoo())
    cache = Cache()
    before = cache.history("AAA").prices
    fetch(FakeYahoo(made_up_prices() * 2), refresh=True)
    np.testing.assert_allclose(cache.history("AAA").prices, before * 2)


def time_out():
    raise Timeout("timed out")


TROUBLES = {
    "rate limit": lambda: reply(429, "Too Many Requests"),
    "time-out": time_out,
    "server error": lambda: reply(500, "<html>Oops</html>"),
    "server error as JSON": lambda: chart_error(500, "Internal Server Error"),
    "refusal as JSON": lambda: reply(401, {"finance": {"error": {"code": "Unauthorized"}}}),
    "maintenance": lambda: reply(200, "Will be right back"),
}


@pytest.mark.parametrize("trouble", TROUBLES)
@pytest.mark.parametrize("victim", ["BBB", "^SP500TR"])
def test_passing_trouble_is_retried(trouble, victim):
    session = FakeYahoo(trouble=lambda s, n: TROUBLES[trouble]() if s == victim and n <= 2 else None)
    assert_matches(fetch(session))


@pytest.mark.parametrize("trouble", list(TROUBLES)[1:])
def test_lasting_trouble_is_never_recorded_as_delisted(trouble):
    market = fetch(FakeYahoo(trouble=lambda symbol, n: TROUBLES[trouble]() if symbol == "BBB" else None))
    assert "failed to answer for BBB" in said(market)
    again = FakeYahoo()
    assert_matches(fetch(again))
    assert set(again.asked) == {"^SP500TR", "BBB"}


def test_a_rate_limit_is_waited_out_and_then_given_up_on():
    started = time.monotonic()
    with pytest.raises(tracking.InputError, match="too many"):
        fetch(FakeYahoo(trouble=lambda symbol, n: TROUBLES["rate limit"]()))
    assert time.monotonic() - started >= sum(client.RATE_LIMIT_WAITS)


def test_requests_are_spaced_out(monkeypatch):
    monkeypatch.setattr(client, "SECONDS_A_REQUEST", 0.03)
    started = time.monotonic()
    session = FakeYahoo()
    fetch(session)
    assert session.times[-1] - started >= 0.03 * (len(session.times) - 1)


def test_no_network_stops_at_the_index_and_says_what_to_do():
    session = FakeYahoo(trouble=down)
    with pytest.raises(tracking.InputError, match=r"cannot be reached.*--data"):
        fetch(session)
    assert set(session.asked) == {"^SP500TR"}
    assert fetching.last_fetch() is None


def test_a_slow_failure_is_not_tried_again(monkeypatch):
    monkeypatch.setattr(download, "PATIENCE", -1)
    session = FakeYahoo(trouble=lambda symbol, n: time_out())
    with pytest.raises(tracking.InputError, match="cannot be reached"):
        fetch(session)
    assert session.asked == {"^SP500TR": 1}


def test_a_line_that_dies_part_way_stops_the_fetch(monkeypatch):
    monkeypatch.setattr(membership, "shipped", SHIPPED)
    session = FakeYahoo(trouble=lambda symbol, n: down(symbol, n) if session.asked.total() > 10 else None)
    with pytest.raises(tracking.InputError, match="cannot be reached"):
        fetch(session)
    assert len(session.asked) < 30


def test_a_dividend_that_rescales_history_leaves_no_false_return(monkeypatch):
    prices = made_up_prices()
    monkeypatch.setattr(fetching, "today_in_new_york", lambda: pd.Timestamp("2021-05-03"))
    fetch(FakeYahoo(prices.loc[:"2021-05-03"]))
    monkeypatch.setattr(fetching, "today_in_new_york", lambda: TODAY)
    prices["AAA"] *= 0.9
    assert_matches(fetch(FakeYahoo(prices)))


def test_a_last_row_without_a_price_is_a_gap():
    prices = made_up_prices()
    prices.loc["2021-06-15":, "AAA"] = np.nan
    assert_matches(fetch(FakeYahoo(prices)), prices)


def test_a_failed_refresh_keeps_good_data(monkeypatch):
    fetch(FakeYahoo())
    with pytest.raises(tracking.InputError, match="cannot be reached"):
        fetch(FakeYahoo(trouble=down), refresh=True)
    poorer = made_up_prices().drop(columns="AAA")
    poorer.loc[:"2021-06-10", "BBB"] = np.nan
    market = fetch(FakeYahoo(poorer), refresh=True)
    assert_matches(market)
    assert "less history for AAA, BBB" in said(market)

    monkeypatch.setattr(fetching, "today_in_new_york", lambda: TODAY + pd.Timedelta(days=9))
    market = fetch(FakeYahoo(trouble=down))
    assert_matches(market)
    assert "ends on 2021-06-15" in said(market)


@pytest.mark.parametrize("damage", [lambda b: b[:100], lambda b: b"", lambda b: b[:1700] + b"\xff" * 8 + b[1708:]])
def test_a_damaged_entry_is_reported_and_fetched_again(damage):
    fetch(FakeYahoo())
    path = Cache().folder / "prices" / "p-AAA.npz"
    path.write_bytes(damage(path.read_bytes()))
    assert "damaged or incomplete for AAA" in said(fetching.last_fetch())
    session = FakeYahoo()
    market = fetch(session)
    assert_matches(market)
    assert "fetched again: AAA" in said(market)
    assert set(session.asked) == {"^SP500TR", "AAA"}


def test_a_damaged_record_is_reported_and_mended():
    fetch(FakeYahoo())
    (Cache().folder / "latest.json").write_text("[1", encoding="utf-8")
    with pytest.raises(tracking.InputError, match="damaged"):
        fetching.last_fetch()
    fetch(FakeYahoo())
    assert_matches(fetching.last_fetch())


def fetch_in_a_process(trouble):
    script = (
        "import os, tracking; from tests.data.yahoo.fake_yahoo import *; quicken(); download.THREADS = 1\n"
        f"session = FakeYahoo(trouble=lambda symbol, n: {trouble})\n"
        "tracking.fetch_sp500('2021-01-01', session=session)\n"
        "print(session.asked['AAA'])"
    )
    return subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=False)


def test_a_killed_fetch_resumes():
    assert fetch_in_a_process("os._exit(9) if symbol == 'CCC' else None").returncode == 9
    assert fetching.last_fetch() is None
    session = FakeYahoo()
    assert_matches(fetch(session))
    assert set(session.asked) == {"^SP500TR", "CCC", "LATE", "GONE", "DEAD"}


def test_two_fetches_at_once_download_once():
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(fetch_in_a_process, ["time.sleep(0.05)"] * 2))
    assert sorted(run.stdout.strip() for run in runs) == ["0", "1"]
    assert_matches(fetching.last_fetch())


def test_the_progress_callback_cancels():
    def cancel(done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fetch(FakeYahoo(trouble=lambda symbol, n: time.sleep(0.02)), progress=cancel)
    assert fetching.last_fetch() is None
    assert_matches(fetch(FakeYahoo()))


def test_todays_members_and_sectors_come_from_wikipedia_if_it_answers(monkeypatch):
    assert "Wikipedia (HTTP 403" in said(fetch(FakeYahoo()))
    rows = [(s.replace("-", "."), f"New {s}", "Energy", "1990-01-01") for s in ["AAA", "BRK-B", "CCC", "LATE"]]
    rows.append(("GONE", "Back", "Utilities", "2021-06-01"))
    assert "lists 5 members" in said(fetch(FakeYahoo(page=page(rows)), refresh=True))
    monkeypatch.setattr(membership, "PLAUSIBLE_COUNT", range(5, 6))
    assert "lists 0 members" in said(fetch(FakeYahoo(page=page(rows, "moved")), refresh=True))
    fetch(FakeYahoo(page=page(rows)), refresh=True)
    market = fetching.last_fetch()
    assert (market.sectors["BRK-B"], market.names["AAA"]) == ("Energy", "New AAA")
    assert market.members.loc[["2021-05-31", "2021-06-01"], "GONE"].tolist() == [False, True]
    assert known_members(Cache()).on(pd.DatetimeIndex(["2021-06-15", TODAY]))["BBB"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": "2030-01-01"}, "Choose a day"),
        ({"start": "01/02/2021"}, "year first"),
        ({"index": "../x"}, "no Yahoo symbol"),
        ({"index": "^NONE"}, "no prices for the index"),
    ],
)
def test_bad_arguments(options, words):
    with pytest.raises(tracking.InputError, match=words):
        fetch(FakeYahoo(), **options)


def test_full_size_from_fetch_to_backtest(historical, monkeypatch):
    quicken(monkeypatch.setattr, small=False)
    monkeypatch.setattr(membership, "shipped", SHIPPED)
    prices = historical.prices.assign(**{"^SP500TR": (1 + historical.index_returns).cumprod()}).loc["2015-12":"2018-01"]
    fetch(FakeYahoo(prices.rename(columns=lambda ticker: ticker.replace(".", "-"))), "2016-01-01", end="2017-12-31")
    result = tracking.backtest(fetching.last_fetch(), "msp")
    assert result.periods["n_stocks"].tolist() == [20] * 20
    assert 0.02 < result.summary.loc["msp", "test_te"] < 0.035
    assert result.periods["members"].between(498, 508).all()
    assert any("Survivorship" in warning for warning in result.warnings)


@pytest.mark.live
@pytest.mark.skipif(os.environ.get("TRACKING_LIVE_TESTS") != "1", reason="reaches Yahoo: set TRACKING_LIVE_TESTS=1")
def test_live_yahoo(monkeypatch, tmp_path):
    monkeypatch.undo()
    monkeypatch.setenv("TRACKING_CACHE_DIR", str(tmp_path))
    market = tracking.fetch_sp500("2024-01-01", "2024-12-31")
    assert len(market.returns) == 252
    assert market.returns.shape[1] > 450
    assert (1 + market.index_returns).prod() == pytest.approx(1.25, abs=0.005)
