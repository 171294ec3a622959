"""Which earlier orders count as traded, on which day, and with what gain."""

import pandas as pd
import pytest

from tracking import Account
from tracking.accounts.brokers.reading import read_earlier_orders
from tracking.accounts.earlier_orders import known_trades, record_of

HEADER = "ticker,action,shares,price,value,shares_after,weight_after,target_weight,price_date,send_by,lots\n"
DAY = pd.Timestamp("2017-09-01")
OLD_LOTS = [("XOM", 250, 95, "2016-07-15"), ("KO", 100, 40, "2016-07-15")]


def order(ticker, action, shares, after):
    lots = f"{shares} of 2016-07-15 at 95.00" if action == "SELL" else ""
    return f"{ticker},{action},{shares},75,0,{after},0,0,2017-09-01,2017-09-05,{lots}\n"


HARVEST = order("XOM", "SELL", 250, 0) + order("CVX", "BUY", 150, 150)


def build(folder, account, new_orders="", day=DAY):
    """Does to the folder what a build does, and returns the account that the build saw."""
    found = [path for name in ("earlier_orders.csv", "orders.csv") if (path := folder / name).exists()]
    account = read_earlier_orders(found, account) if found else account
    (folder / "earlier_orders.csv").write_text(record_of(account, day) or HEADER, "utf-8")
    (folder / "orders.csv").write_text(HEADER + new_orders, "utf-8")
    return account


def after_harvest(bought="2017-09-05", trades=None):
    return Account(lots=[OLD_LOTS[1], ("CVX", 150, 75, bought)], trades=trades)


def sales(account):
    sold = known_trades(account).query("shares < 0").fillna({"gain": 0})
    return [(f"{row.date:%m-%d}", row.shares, row.gain) for row in sold.itertuples()]


@pytest.mark.parametrize(
    "other", ["", HARVEST, order("XOM", "SELL", 100, 150), order("XOM", "BUY", 9, 259), order("KO", "BUY", 5, 105)]
)
@pytest.mark.parametrize("harvest_first", [True, False])
def test_of_several_builds_from_one_export_the_one_that_was_sent_counts_once(tmp_path, other, harvest_first):
    for orders in (HARVEST, other, other) if harvest_first else (other, HARVEST):
        seen = build(tmp_path, Account(lots=OLD_LOTS), orders)
        assert seen.earlier_orders is None or seen.earlier_orders.empty
    for _ in range(2):
        seen = build(tmp_path, after_harvest(), day=pd.Timestamp("2017-09-15"))
        assert sales(seen) == [("09-05", -250, -5_000)] and not seen.warnings
    assert pd.read_csv(tmp_path / "earlier_orders.csv")["filled"].tolist() == [250, 150]


def test_repeating_a_build_does_not_lengthen_the_record(tmp_path):
    for _ in range(4):
        build(tmp_path, Account(lots=OLD_LOTS), HARVEST)
    assert len(pd.read_csv(tmp_path / "earlier_orders.csv")) == 2


def test_a_reinvested_dividend_does_not_make_a_sale_count(tmp_path):
    build(tmp_path, Account(lots=OLD_LOTS), HARVEST)
    assert sales(build(tmp_path, Account(lots=[*OLD_LOTS, ("XOM", 2.4, 79, "2017-09-11")]))) == []


def test_sales_count_from_the_day_on_which_the_lots_show_that_their_batch_was_filled(tmp_path):
    build(tmp_path, Account(lots=OLD_LOTS), HARVEST)
    for _ in range(2):
        assert sales(build(tmp_path, after_harvest("2017-09-12"))) == [("09-12", -250, -5_000)]


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ([("2017-09-01", "XOM", -10, 76)], [("09-01", -10, 0), ("09-05", -250, -5_000)]),
        ([("2017-09-06", "XOM", -250, 74)], [("09-06", -250, -5_250)]),
        ([("2017-09-06", "XOM", -250, 74, -5_100)], [("09-06", -250, -5_100)]),
        (
            [("2017-09-05", "XOM", -200, 74), ("2017-09-06", "XOM", -50, 73)],
            [("09-05", -200, -4_200), ("09-06", -50, -1_100)],
        ),
    ],
)
def test_a_history_hides_neither_our_sale_nor_its_gain(tmp_path, history, expected):
    build(tmp_path, Account(lots=OLD_LOTS), HARVEST)
    assert sales(build(tmp_path, after_harvest(trades=history))) == expected
