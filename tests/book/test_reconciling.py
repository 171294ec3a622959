"""What a new statement shows to have happened, against hand calculations."""

import numpy as np
import pandas as pd
import pytest

import tracking
from tests.book.statements import happened, history, lots, lots_of, money, orders, positions
from tracking.tables.sources import File

JAN, FEB, MAR = "2020-01-02", "2020-02-03", "2020-03-02"
OPENING = {"KO": (100, 50), "PG": (40, 100), "XOM": (200, 60)}
LOTS = [
    ("KO", 60, 30, "2015-03-02"),
    ("KO", 40, 55, "2019-10-01"),
    ("PG", 40, 80, "2016-01-04"),
    ("XOM", 200, 75, "2018-06-01"),
]


@pytest.fixture
def joint(book):
    book.add("Joint", taxes=tracking.Taxes())
    book.update("Joint", [positions(1000, **OPENING), lots(*LOTS)], JAN)
    return book


def after(cash, **changed):
    return positions(cash, **{ticker: own for ticker, own in (OPENING | changed).items() if own})


def test_a_positions_file_shows_what_was_filled_in_full_in_part_or_not_at_all(joint):
    sent = {"XOM": (-200, 60), "KO": (-40, 50, "40 of 2019-10-01 at 55.00"), "CVX": (100, 110), "PG": (20, 100)}
    assert joint.record("Joint", orders(JAN, **sent)) and not joint.record("Joint", orders(JAN, **sent))
    update = joint.update("Joint", after(3512, XOM=None, KO=(90, 52), CVX=(91, 108)), FEB)
    filled = {
        "XOM": ("filled", -200),
        "KO": ("partly filled", -10),
        "CVX": ("partly filled", 91),
        "PG": ("not filled", 0),
    }
    assert happened(update) == filled and not update.questions
    assert money(update) == {"dividends and interest": 22}  # 1000 + 12000 + 500 - 10010 = 3490
    assert lots_of(joint) == [
        ("KO", 60, 30, "2015-03-02", False),
        ("KO", 30, 55, "2019-10-01", False),
        ("PG", 40, 80, "2016-01-04", False),
        ("CVX", 91, 110, "2020-01-03", True),
    ]
    sales = joint.account("Joint").trades.query("shares < 0").set_index("ticker")
    assert (
        sales[["gain", "term"]].to_dict("split")["data"] == [[-50, "short"], [-3000, "long"]]
        and sales["inferred"].all()
    )
    assert "Not filled: PG" in repr(update) and "filled in full: 1 of 4" in repr(update)


def test_a_trade_without_an_order_gets_the_day_that_is_safest_for_wash_sales(joint):
    update = joint.update("Joint", after(8000, XOM=None, T=(125, 40)), FEB)
    assert happened(update) == {"XOM": ("traded", -200), "T": ("traded", 125)} and not update.questions
    assert joint.do_not_buy("Joint", date=FEB).values.tolist() == [["XOM", pd.Timestamp("2020-03-04")]]
    assert ("T", 125, 40, FEB, True) in lots_of(joint)


@pytest.mark.parametrize("when", ["with the positions", "a month later"])
def test_the_brokers_history_outranks_what_was_inferred(joint, when):
    joint.record("Joint", orders(JAN, XOM=(-200, 60), T=(125, 40)))
    files, trades = (
        after(7700, XOM=None, T=(125, 41)),
        history(("2020-01-08", "XOM", -200, 58.5), ("2020-01-08", "T", 125, 40)),
    )
    update = joint.update("Joint", [files, trades] if when == "with the positions" else files, FEB)
    joint.update("Joint", [after(7700, XOM=None, T=(125, 42)), trades], MAR)
    assert happened(update) == {"XOM": ("filled", -200), "T": ("filled", 125)}
    known = joint.account("Joint").trades.set_index("ticker")
    assert known["gain"]["XOM"] == -3300 and (known["date"] == "2020-01-08").all() and not known["inferred"].any()
    assert ("T", 125, 40, "2020-01-08", False) in lots_of(joint)


def test_the_brokers_lots_outrank_the_ones_that_were_named(joint):
    joint.record("Joint", orders(JAN, KO=(-40, 50, "40 of 2019-10-01 at 55.00")))
    joint.update("Joint", [after(3000, KO=(60, 50)), lots(("KO", 20, 30, "2015-03-02"), *LOTS[1:])], FEB)
    assert joint.account("Joint").trades["gain"].tolist() == [800]
    assert lots_of(joint)[:2] == [("KO", 20, 30, "2015-03-02", False), ("KO", 40, 55, "2019-10-01", False)]


def test_a_total_cost_tells_which_lots_were_sold_and_what_a_purchase_cost(joint):
    joint.record("Joint", orders(JAN, KO=(-40, 50, "40 of 2019-10-01 at 55.00"), PG=(10, 100)))
    joint.update(
        "Joint", after(1990, KO=(60, 50, 20 * 30 + 40 * 55), PG=(50, 100, 3200 + 1007), XOM=(200, 60, 15000)), FEB
    )
    assert joint.account("Joint").trades["gain"].dropna().tolist() == [800]
    assert ("PG", 10, 100.7, "2020-01-03", True) in lots_of(joint)


@pytest.mark.parametrize(("ratio", "shares", "cash"), [(4, 400, 1000), (1.5, 150, 1000), (1 / 8, 12, 1200)])
def test_a_split_is_no_trade_and_no_loss(joint, ratio, shares, cash):
    update = joint.update("Joint", after(cash, KO=(shares, 52 / ratio)), FEB)
    assert update.changes.query("what == 'split'")[["ticker", "shares"]].values.tolist() == [["KO", ratio]]
    own = joint.account("Joint").lots.query("ticker == 'KO'")
    assert own["shares"].sum() == shares and own["cost"].tolist() == pytest.approx([30 / ratio, 55 / ratio])
    assert not update.questions and (ratio < 1 or joint.account("Joint").trades.empty)


def test_an_order_is_matched_across_a_split_and_doubling_a_holding_is_none(joint):
    joint.record("Joint", orders(JAN, KO=(10, 50)))
    update = joint.update("Joint", after(2500, KO=(440, 13), PG=(80, 101), XOM=(100, 60)), FEB)
    assert update.changes.query("ticker == 'KO'")["what"].tolist() == ["filled", "split"]
    assert happened(update)["PG"] == ("traded", 40) and happened(update)["XOM"] == ("traded", -100)


def test_a_reinvested_dividend_is_a_purchase(joint):
    joint.record("Joint", orders(JAN, XOM=(-100, 60)))
    update = joint.update("Joint", after(7000, KO=(100.8, 50), XOM=(100.4, 60)), FEB)
    assert update.changes.query("what == 'reinvested'")["shares"].tolist() == pytest.approx([0.8, 0.4])
    assert "filled" in update.changes["what"].tolist() and not update.questions
    assert joint.account("Joint").trades["gain"].sum() == -1500


def test_a_new_ticker_keeps_its_lots(book):
    book.add("Joint")
    table = "Symbol,CUSIP,Quantity,Market Value,Cost Basis\n{},30303M102,10,2000,500\nCASH,,,5,\n"
    for ticker, day in (("FB", JAN), ("META", FEB)):
        update = book.update("Joint", File("positions.csv", table.format(ticker).encode()), day)
    assert happened(update) == {"META": ("renamed", 10)} and lots_of(book) == [("META", 10, 50, "", False)]


def test_cash_that_nothing_explains_is_asked_about_until_it_is_settled(joint):
    (question,) = joint.update("Joint", after(6010), FEB).questions
    assert (question.about, question.guess) == ("CASH", "deposit") and "about $5,010 more" in str(question)
    joint.settle("Joint", "deposit", amount=5000, date="2020-01-15")
    cash = joint.changes("Joint").set_index("what")
    assert not joint.questions("Joint") and cash["amount"].to_dict() == {"deposit": 5000, "dividends and interest": 10}
    assert cash["date"]["deposit"] == pd.Timestamp("2020-01-15") and not cash["inferred"]["deposit"]
    joint.settle("Joint", "income")
    assert joint.changes("Joint")["what"].tolist() == ["dividends and interest"]
    with pytest.raises(tracking.InputError, match="use one of deposit"):
        joint.settle("Joint", "split")


def test_a_deposit_that_the_orders_counted_on_is_no_question(joint):
    joint.record("Joint", orders(JAN, money_in=5000, T=(125, 40)))
    update = joint.update("Joint", after(1000, T=(125, 40)), FEB)
    assert money(update) == {"deposit": 5000} and not update.questions


def test_a_second_deposit_is_asked_about_apart_from_the_one_that_the_orders_counted_on(joint):
    joint.record("Joint", orders(JAN, money_in=5000, T=(125, 40)))
    (question,) = joint.update("Joint", after(3000, T=(125, 40)), FEB).questions
    assert question.notice.figures["amount"] == 2000
    for amount, deposits, questions in ((2000, [5000, 2000], 0), (1200, [5000, 1200, 800], 1)):
        joint.settle("Joint", "deposit", amount=amount)
        assert joint.changes("Joint").query("what == 'deposit'")["amount"].tolist() == deposits
        assert len(joint.questions("Joint")) == questions


def test_shares_that_nothing_paid_for_are_a_transfer_of_unknown_cost(joint):
    (question,) = joint.update("Joint", after(1000, T=(500, 40)), FEB).questions
    assert (question.about, question.guess) == ("T", "transfer") and ("T", 500, 0, "", False) in lots_of(joint)
    joint.settle("Joint", "trade", "T")
    assert [each.guess for each in joint.questions("Joint")] == ["deposit"]


def test_an_export_from_before_the_fill_leaves_the_orders_pending(joint):
    joint.record("Joint", orders(JAN, XOM=(-200, 60)))
    early = joint.update("Joint", after(1000, KO=(100, 51)), "2020-01-03")
    assert happened(early) == {} and "may still be filled" in early.warnings[0]
    assert joint.pending("Joint").values.tolist() == [[pd.Timestamp(JAN), "SELL", "XOM", 200]]
    assert happened(joint.update("Joint", after(13000, XOM=None), FEB)) == {"XOM": ("filled", -200)}


def test_the_same_file_twice_changes_nothing_and_a_wrong_import_is_undone(joint):
    joint.update("Joint", after(13000, XOM=None), FEB)
    saved, before = joint.path.read_bytes(), lots_of(joint)
    for files, day in ((after(13000, XOM=None), FEB), (after(13000, XOM=None), None)):
        assert "has this file already" in joint.update("Joint", files, day).warnings[0]
    assert "older file" in joint.update("Joint", [positions(1000, **OPENING), lots(*LOTS)]).warnings[0]
    assert joint.path.read_bytes() == saved
    joint.update("Joint", after(99, KO=None), MAR)
    joint.settle("Joint", "withdrawal")
    assert joint.undo("Joint", joint.facts("Joint").query("kind == 'statement'").index[-1]) == f"the statement of {MAR}"
    assert lots_of(joint) == before and len(joint.facts("Joint")) == 2


def test_an_older_file_or_another_accounts_is_noticed(joint):
    joint.update("Joint", after(1000, number="X12345678"), FEB)
    wrong = {
        "older than the last": (after(7), "2020-01-20"),
        "of account Z99990000": (after(7, number="Z99990000"), MAR),
        "only 0 of its 3 holdings": (positions(5, A=(1, 5), B=(1, 5), C=(1, 5)), MAR),
    }
    for words, (files, day) in wrong.items():
        with pytest.raises(tracking.InputError, match=words):
            joint.update("Joint", files, day)
    assert (
        len(joint.facts("Joint")) == 2
        and joint.update("Joint", after(1000, number="...5678", KO=(100, 1 + 50)), MAR).statement
    )
    joint.update("Joint", after(1007), "2020-01-20", anyway=True)
    assert joint.account("Joint").date == pd.Timestamp(MAR)


def test_one_file_updates_every_account(book):
    def everyone(cash):
        rows = [(f"X1000{n}", "Joint" if n else "Roth IRA", "KO", 10 + n, 500) for n in range(3)]
        rows += [(number, name, "CASH", np.nan, cash) for number, name, *_ in rows]
        return pd.DataFrame(rows, columns=["Account Number", "Account Name", "Symbol", "Quantity", "Market Value"])

    book.add("Roth IRA")
    first = book.update_all(everyone(1), JAN)
    assert [isinstance(each, tracking.InputError) for each in first.values()] == [False, True, True]
    book.update_all(everyone(1), JAN, add={"n_stocks": 5})
    book.change("Joint X10001", rename="Ann")
    assert list(book.update_all(everyone(2), FEB)) == book.names == ["Roth IRA", "Ann", "Joint X10002"]
    book.update("Ann", everyone(3), MAR)
    assert (book.account("Ann").cash, book.account("Ann").positions["shares"]["KO"], book.rules("Ann")["n_stocks"]) == (
        3,
        11,
        5,
    )


@pytest.mark.parametrize("household", [7, "two\nlines", "x" * 100])
def test_the_household_of_accounts_that_a_file_adds_is_checked(book, household):
    with pytest.raises(tracking.InputError, match="household"):
        book.update_all(after(1000, number="X12345678"), JAN, add={"household": household})
    assert not book.names


def test_a_corrected_list_of_orders_is_not_added_to_the_first(joint):
    joint.record("Joint", orders(JAN, T=(10, 40), PG=(5, 100)))
    with pytest.raises(tracking.InputError, match="orders in T already"):
        joint.record("Joint", orders(JAN, T=(10, 40)))
    joint.undo("Joint")
    assert joint.record("Joint", orders(JAN, T=(10, 40))) and joint.record("Joint", orders(JAN, PG=(5, 100)))
    assert joint.pending("Joint")["shares"].tolist() == [10, 5]


def test_a_split_is_seen_beside_a_reinvested_dividend(joint):
    update = joint.update("Joint", after(1000, KO=(201.6, 26)), FEB)
    assert update.changes.query("ticker == 'KO'")["what"].tolist() == ["reinvested", "split"] and not update.questions
    assert [lot[1:3] for lot in lots_of(joint)[:3]] == [(120, 15), (80, 27.5), (1.6, 26)]


def test_what_not_to_buy_has_other_share_classes_and_funds_of_the_same_index(book, historical):
    book.add("Joint", taxes=tracking.Taxes())
    book.update("Joint", positions(10, GOOGL=(10, 850, 9900), SPY=(10, 240, 3000)), "2017-03-01")
    book.update("Joint", positions(10_900), "2017-03-20")
    assert {"GOOG", "GOOGL", "SPY", "VOO"} <= set(book.do_not_buy("Joint", historical, "2017-03-20")["ticker"])
