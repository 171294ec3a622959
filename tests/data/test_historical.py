import gzip
import hashlib
from pathlib import Path

import pandas as pd
import pytest

import tracking
from tracking.accounts.sample import FILES, sample_account
from tracking.data.historical import FOLDER

ROOT = Path(__file__).parents[2]
ACCOUNT = ROOT / "data" / "account"
# These are the SHA-256 of the three files before they were packed.
DIGESTS = {
    "prices.csv": "4c5a5dda25cade5e3b7d1f850ead56e8b019f29566e695b66ce8f477bf164a2b",
    "weights.csv": "0dac4bee0b435e2a5e6ab83ea8df650d7680aec44fb706d5caca9bdb9efb44f5",
    "sectors.csv": "dd25213d77ddd561268243bc8ef05166aa94e61e850d398847253d90385aa1c4",
}


def test_the_files_are_whole_and_small_and_carry_their_licence():
    for name, digest in DIGESTS.items():
        assert hashlib.sha256(gzip.decompress((FOLDER / f"{name}.gz").read_bytes())).hexdigest() == digest
    assert sum(path.stat().st_size for path in FOLDER.iterdir()) < 1_000_000
    licence = (FOLDER / "NOTICE").read_text("utf-8").partition("MIT License")[2]
    assert "Cam Nugent" in licence and licence in (ROOT / "NOTICES.md").read_text("utf-8")


def test_it_has_names_sectors_and_dated_weights(historical):
    assert historical.prices.shape == (781, 505) and not historical.simulated
    assert historical.prices.loc["2018-02-07", "AAPL"] == 159.54
    assert historical.about(historical.returns.columns).notna().all(axis=None)
    assert historical.about(["XOM"]).iloc[0].tolist() == ["EXXON MOBIL CORP", "Energy"]
    assert len(historical.fund.snapshots) == 12 and historical.fund.weights.idxmax() == "AAPL"


def test_a_change_to_one_copy_does_not_reach_the_next():
    changed = tracking.historical_market()
    changed.returns.iloc[-1] = 9.0
    assert tracking.historical_market().returns.max(axis=None) < 1


def test_the_papers_experiment_has_msp_lowest_and_says_what_the_data_is(historical):
    result = tracking.backtest(historical, start="2016", end="2017")
    expected = {"msp": 0.0273, "alasso": 0.0301, "capped-l1": 0.0330, "lla": 0.0416}
    assert result.summary["test_te"].to_dict() == pytest.approx(expected, abs=0.0001)
    assert result.weights.groupby(["method", "period"]).size().tolist() == [20] * 80
    assert {notice.level for notice in result.notices} == {"note"}
    assert "The stocks are survivors" in repr(result) and "not the published index" in repr(result)


def test_a_build_says_first_that_the_prices_are_old_with_or_without_orders(historical):
    portfolio = tracking.build(historical.between("2017-06"))
    assert portfolio.notices[0].code == "old_prices" and portfolio.notices[0].level == "act"
    orders = portfolio.orders(50_000)
    for text in (repr(portfolio), repr(orders), tracking.report(portfolio)):
        assert text.count("old prices, of 2018-02-07") == 1 and "do not send" in text


def test_the_example_account_was_bought_at_the_closes_of_its_days(historical):
    account = sample_account(historical)
    closes = [historical.prices.loc[lot.acquired, lot.ticker] for lot in account.lots.dropna().itertuples()]
    assert len(closes) == 32 and account.lots["cost"].dropna().tolist() == pytest.approx(closes)
    pd.testing.assert_frame_equal(account.positions, tracking.read_account(ACCOUNT).positions)
    assert (FILES / "lots.csv").read_bytes() == (ACCOUNT / "lots.csv").read_bytes()


def test_the_example_account_of_an_earlier_day_holds_nothing_bought_later(historical):
    assert sample_account(historical.until("2016-06")).lots["acquired"].max() <= pd.Timestamp("2016-06-30")
