from pathlib import Path

import pandas as pd
import pytest

import tracking

EXAMPLES = Path(__file__).parents[2] / "data"
DATA = ["--data", str(EXAMPLES / "prices.csv"), "--index", "SIMINDEX"]


@pytest.fixture(scope="module")
def market():
    return tracking.load(EXAMPLES / "prices.csv", "SIMINDEX")


def test_without_data_it_says_that_the_market_is_simulated(run):
    code, out, err = run("backtest", "--end", "2021-07", "--methods", "msp")
    assert code == 0 and "Simulated market" in out and "Cash" in out and "tracking fetch" in err


def test_build_on_the_historical_market_warns_once_that_its_prices_are_old(run):
    code, out, err = run("build", "--historical", "--start", "2017-08", "--holdings", EXAMPLES / "account")
    assert code == 0 and "survivors" in out and "SELL" in out
    assert err.count("Warning: These are old prices") == 1 and "BND" in err


def test_check_shows_whole_shares_without_decimals(run):
    _, out, _ = run("check", "--historical", "--holdings", EXAMPLES / "account")
    assert ["BAC", "327", "12.25", "2016-02-16"] in [line.split() for line in out.splitlines()]


def test_backtest_saves_what_python_gives(run, market, tmp_path):
    flags = ["--traded", "--cost-bps", 9, "--max-weight", 0.2, "--exclude", "SIM002,SIM003", "--exclude", "SIM004"]
    code, out, _ = run("backtest", *DATA, "--stocks", 8, "--methods", "msp,msp-steady", *flags, "--out", tmp_path)
    limits = tracking.Constraints(max_weight=0.2, exclude=["SIM002", "SIM003", "SIM004"])
    expected = tracking.backtest(market, ["msp", "msp-steady"], 8, traded=True, cost_bps=9, constraints=limits)
    assert code == 0 and expected.verdict in out
    pd.testing.assert_frame_equal(tracking.Backtest.open(tmp_path).periods, expected.periods)


def test_build_saves_what_python_gives(run, market, tmp_path):
    code, out, _ = run("build", *DATA, "--stocks", 8, "--holdings", EXAMPLES / "holdings.csv", "--out", tmp_path)
    expected = tracking.build(market, n_stocks=8, holdings=EXAMPLES / "holdings.csv")
    assert code == 0 and expected.outlook in out
    assert (tmp_path / "weights.csv").read_text("utf-8") == expected.to_csv()
    assert (tmp_path / "ibkr_basket.csv").read_text("utf-8") == expected.orders().to_ibkr()
    assert (tmp_path / "proposal.html").read_text("utf-8") == tracking.report(expected)


@pytest.mark.parametrize(("out", "names"), [("a.csv", {"a.csv", "a_proposal.html"}), ("a.html", {"a.html"})])
def test_build_names_the_proposal_after_a_file(run, tmp_path, out, names):
    for stocks in (5, 6):
        assert run("build", *DATA, "--stocks", stocks, "--out", tmp_path / out)[0] == 0
    assert {path.name for path in tmp_path.glob("a*")} == names
    assert "6 stocks by" in next(tmp_path.glob("*.html")).read_text("utf-8")


def test_build_spares_a_users_own_proposal(run, tmp_path):
    (tmp_path / "proposal.html").write_text("mine", "utf-8")
    code, out, err = run("build", *DATA, "--out", tmp_path)
    assert code == 2 and not out and "proposal.html is not an earlier result" in err


def test_frontier_and_check(run, tmp_path):
    assert run("frontier", *DATA, "--stocks", "5,15", "--out", tmp_path)[0] == 0
    assert pd.read_csv(tmp_path / "frontier.csv")["test_te"].is_monotonic_decreasing
    code, out, _ = run("check", "--data", EXAMPLES / "weekly_returns_long.csv", "--index", "SIMINDEX")
    assert code == 0 and "52 periods a year" in out and "end early: SIM001" in out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["backtest", "--data", "absent.csv"], "Check the path"),
        (["backtest", *DATA, "--historical"], "--data and --historical both choose"),
        (["backtest", *DATA[:2]], "perhaps SIMINDEX"),
        (["backtest", *DATA, "--methods", "magic"], "no method 'magic'"),
        (["backtest", *DATA, "--max-weight", 0.1], "--traded"),
        (["build", *DATA, "--as-of", "1999-01-01"], "the data runs from"),
        (["build", *DATA, "--amount", -5], "amount is -5"),
        (["frontier", *DATA, "--stocks", "few"], "whole numbers"),
        (["fetch", "--start", "soon"], "year first"),
    ],
)
def test_bad_input_exits_with_2(run, arguments, words):
    code, out, err = run(*arguments)
    assert (code, out) == (2, "") and words in err
