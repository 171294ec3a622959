import re
from pathlib import Path

import pytest

import tracking
from tracking.common import note
from tracking.engine.caveats import coverage_is_news
from tracking.portfolio.policy import LABELS
from tracking.reports.wording import WORDS, in_words


def test_every_code_that_is_raised_has_words_and_all_words_are_used():
    files = [path for path in Path(tracking.__file__).parent.rglob("*.py") if path.name != "wording.py"]
    source = "".join(path.read_text("utf-8") for path in files)
    assert set(re.findall(r'(?<![\w.])(?:act|note)\(\s*"([a-z_]+)"', source)) <= set(WORDS)
    assert [code for code in WORDS if f'"{code.removeprefix("periods_with_")}"' not in source] == []


def test_a_setting_goes_by_its_name_in_python_and_by_its_label_on_a_screen(small):
    (notice,) = tracking.build(small, constraints=tracking.Constraints(exclude=["`fee`{0}"])).notices
    assert (notice.code, notice.level, notice.tickers) == ("unknown_ticker", "act", ("`fee`{0}",))
    assert str(notice).startswith("exclude names `fee`{0}, which")
    assert in_words(notice, LABELS).startswith("“Never hold” names `fee`{0}, which")


def test_money_has_its_sign_and_counts_agree_with_their_nouns():
    assert "of -$1,235 ($0 short-term and $2.50 long" in str(
        note("gains_without_tax", net=-1234.6, short=-0.001, long=2.5)
    )
    assert "your 1 order of" in str(note("orders_pending", count=1, day="2024-01-02"))
    assert "in period 3," in str(note("not_converged", method="MSP", periods=[3]))
    assert "in periods 3, 4," in str(note("not_converged", method="MSP", periods=[3, 4]))


def test_coverage_is_stated_once_and_only_if_something_is_missing():
    assert coverage_is_news(0.97, [])
    assert not coverage_is_news(0.97, [note("survivorship", share=0.93)])
    assert not coverage_is_news(1.0, [])


def test_an_error_on_a_screen_has_labels_and_no_code(small):
    with pytest.raises(tracking.InputError, match=r"^taxes needs a backtest with trading.*\(--traded\)") as refusal:
        tracking.backtest(small, taxes=tracking.Taxes())
    assert refusal.value.on_screen(LABELS).startswith("“Tax” needs") and "--" not in refusal.value.on_screen(LABELS)


def test_what_needs_action_comes_first_and_a_clean_account_has_none(small):
    first = tracking.build(small, n_stocks=10, amount=1e5).orders().table
    lots = first[["ticker", "shares", "price"]].assign(acquired="2020-01-02").to_numpy().tolist()
    clean = tracking.build(small, n_stocks=10, holdings=tracking.Account(lots=lots, trades=[]), taxes=tracking.Taxes())
    assert [each for each in (*clean.notices, *clean.orders().notices) if each.level == "act"] == []

    vague = tracking.build(small, holdings={"SIM010": 100, "SIM011": 250}, taxes=tracking.Taxes())
    levels = [notice.level for notice in vague.notices]
    assert levels == sorted(levels) and set(levels) == {"act", "note"}
    assert vague.warnings == tuple(map(str, vague.notices)) and all(type(each) is str for each in vague.warnings)


def test_a_fault_in_one_stocks_prices_is_raised_only_where_that_stock_is_held(small):
    prices = small.prices.assign(IDX=(1 + small.index_returns).cumprod())
    prices.loc[prices.index[50] :, "SIM033"] /= 2
    market = tracking.load(prices, "IDX")

    def warned(**limits):
        built = tracking.build(market, n_stocks=10, constraints=tracking.Constraints(**limits))
        return any(notice.figures.get("kind") == "splits" for notice in built.notices)

    assert warned(include=["SIM033"]) and not warned(exclude=["SIM033"])
