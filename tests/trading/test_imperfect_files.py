"""Files that are out of date or leave something out: splits, histories, overdrafts and dust."""

from dataclasses import replace

import pandas as pd
import pytest

import tracking
from tests.trading.accounts import TODAY, account, ago, built, codes, orders
from tracking import Account, Constraints, Taxes
from tracking.data.market import split_table


@pytest.fixture(scope="module")
def true_lots(small, ideal):
    """Each at the close of the day on which it was bought."""
    day = small.closes.index[-150]
    return pd.DataFrame({"shares": ideal["shares"], "cost": small.closes.loc[day, ideal.index], "acquired": day})


def exported_before(ratio, lots, ticker, small, with_positions):
    old = lots.astype({"shares": float}).rename_axis("ticker")
    old.loc[ticker, ["shares", "cost"]] *= [1 / ratio, ratio]
    held = Account(lots=old, trades=[])
    if with_positions:
        held.positions["value"] = lots["shares"] * small.closes.iloc[-1][lots.index]
    return held


@pytest.mark.parametrize("with_positions", [False, True])
@pytest.mark.parametrize("ratio", [4, 5 / 2, 4 / 3, 1 / 8])
def test_a_split_since_the_export(small, true_lots, ratio, with_positions):
    ticker = true_lots.index[0]
    old = exported_before(ratio, true_lots, ticker, small, with_positions)
    known = replace(small, splits=split_table([(ago(3), ticker, ratio)]))
    selling = {"constraints": Constraints(exclude=[ticker])}
    right = orders(small, Account(lots=true_lots.rename_axis("ticker"), trades=[]), **selling)

    portfolio = built(known, old, **selling)
    assert portfolio.orders().lots["gain"].tolist() == pytest.approx(right.lots["gain"].tolist())
    assert codes(portfolio)["splits_applied"].figures == {"ratios": {ticker: ratio}}

    doubting = built(small, old)
    assert ticker in doubting.set_aside.index and ticker not in set(doubting.orders().table["ticker"])
    assert codes(doubting)["may_have_split"].tickers == (ticker,)


def test_a_split_is_not_applied_twice_and_reaches_lots_that_are_older_than_the_positions(small, true_lots):
    ticker = true_lots.index[0]
    known = replace(small, splits=split_table([(ago(3), ticker, 4)]))
    fresh = Account(lots=true_lots.rename_axis("ticker"), trades=[])
    mixed = Account(true_lots["shares"], lots=exported_before(4, true_lots, ticker, small, False).lots, trades=[])
    right = orders(small, fresh, withdraw=3e5)
    for held in (fresh, mixed):
        pd.testing.assert_frame_equal(orders(known, held, withdraw=3e5).lots, right.lots)


def test_shares_alone_cannot_show_on_which_side_of_a_new_split_they_are(small, ideal):
    known = replace(small, splits=split_table([(ago(3), ideal.index[0], 4), (ago(90), ideal.index[1], 2)]))
    assert list(tracking.build(known, holdings=Account(ideal["shares"])).set_aside.index) == [ideal.index[0]]


@pytest.mark.parametrize("acquired", ["2001-02-01", None])
@pytest.mark.parametrize(("cost", "in_doubt"), [(3.6, True), (4.1, True), (0.9, False), (6, False)])
def test_a_loss_that_an_old_split_would_undo_is_in_doubt(small, ideal, acquired, cost, in_doubt):
    ticker, price = ideal.index[0], ideal["price"].iloc[0]
    known = replace(small, splits=split_table([(ago(90), ticker, 4)]))
    held = Account(lots=[(ticker, 100, cost * price, acquired)], cash=50_000, trades=[])
    portfolio = built(known, held)
    assert (ticker in portfolio.set_aside.index) == in_doubt
    assert ("positions with their values" in " ".join(portfolio.warnings)) == in_doubt
    held.positions["value"] = 100 * price
    assert built(known, held).set_aside.empty


@pytest.mark.parametrize("days", [3, 90])
def test_fresh_positions_do_not_vouch_for_lots_from_before_a_split(small, ideal, days):
    ticker, price = ideal.index[0], ideal["price"].iloc[0]
    known = replace(small, splits=split_table([(ago(days), ticker, 4)]))
    held = Account({ticker: 400}, lots=[(ticker, 100, 3.6 * price, "2001-02-01")], cash=50_000, trades=[])
    held.positions["value"] = 400 * price
    assert orders(known, held).losses == 0


@pytest.mark.parametrize(
    ("trades", "newest_lot", "days"),
    [
        ([], 500, ["2021-10-09 to 2021-11-08"]),
        ([(ago(50), "SIM080", 5, 50.0)], 10, ["2021-10-09 to 2021-11-08"]),
        ([(ago(20), "SIM080", 5, 50.0)], 10, ["2021-10-20 to 2021-11-08"]),
        ([(ago(5), "SIM080", 5, 50.0)], 10, ["2021-10-09 to 2021-11-02"]),
        ([(ago(50), "SIM080", 5, 50.0)], 500, None),
    ],
)
def test_the_days_that_a_history_leaves_out_are_named(small, ideal, trades, newest_lot, days):
    gaps = codes(built(small, account(ideal, trades, **{ideal.index[0]: [(1, 1, newest_lot)]}))).get("history_gaps")
    assert (gaps and gaps.figures["days"]) == days


def test_a_history_of_this_year_does_not_cover_december(sample):
    market = sample.between("2021-06", "2022-01-14")
    held = Account(lots=[("SIM010", 100, 1, "2019-01-02")], trades=[("2022-01-05", "SIM080", -5, 50.0, 10)])
    assert codes(built(market, held))["history_gaps"].figures["days"] == ["2021-12-15 to 2021-12-31"]
    held.history_spans = ((pd.Timestamp("2021-12-01"), pd.Timestamp("2022-01-14")),)
    assert "history_gaps" not in codes(built(market, held))


def test_shares_that_were_bought_and_sold_again_wash_nothing(small, ideal):
    ticker = ideal.index[3]
    round_trip = [(ago(20), ticker, 10, 50.0), (ago(15), ticker, -10, 55.0, 50)]
    sent = orders(small, account(ideal, round_trip, **{ticker: [(1, 1.6, 400)]}))
    assert sent.lots.set_index("ticker")["gain"][ticker] < 0 and sent.lots["disallowed"].sum() == 0


def cash_after(held, sent):
    flows = sent.table["value"] * sent.table["action"].map({"SELL": 1, "BUY": -1})
    return held.cash + flows.sum() - sent.cost


def test_a_deposit_pays_back_an_overdraft_first(small, ideal):
    held = account(ideal, cash=-3_000)
    assert orders(small, held, deposit=3_000).table.empty


def test_sales_pay_back_a_small_overdraft_but_not_a_margin_loan(small, ideal):
    overdrawn, on_margin = account(ideal, cash=-3_000), account(ideal, cash=-300_000)
    assert 0 <= cash_after(overdrawn, orders(small, overdrawn)) < 500
    portfolio = built(small, on_margin)
    assert portfolio.orders().table.empty and portfolio.set_aside["value"]["Cash"] == -300_000


@pytest.mark.parametrize("dust_is_recent", [False, True])
def test_dust_does_not_decide_which_lots_pay_for_a_withdrawal(small, ideal, dust_is_recent):
    ticker, (shares, price) = ideal.index[0], ideal.iloc[0]
    others = account(ideal.drop(ticker), cost=0.2).lots.to_numpy().tolist()
    lots = [*others, (ticker, shares - 100, 0.99 * price, ago(500)), (ticker, 100, 0.9 * price, ago(10))]
    dust = (ticker, 0.01, price + 1, ago(12 if dust_is_recent else 400))
    clean, dusty = (orders(small, Account(lots=each, trades=[]), withdraw=5_000) for each in (lots, [*lots, dust]))
    assert dusty.tax == pytest.approx(clean.tax) == pytest.approx(0.238 * 0.01 * 5_000, rel=0.05)


def test_a_small_sale_does_not_clear_away_a_recent_winner_for_a_loss_that_it_never_reaches(small, ideal):
    ticker, (shares, price) = ideal.index[0], ideal.iloc[0]
    lots = [
        (ticker, 1, price + 5, ago(400)),
        (ticker, 100, 0.9 * price, ago(10)),
        (ticker, shares, 0.99 * price, ago(500)),
    ]
    held = Account(lots=account(ideal.drop(ticker), cost=0.2).lots.to_numpy().tolist() + lots, trades=[])
    assert set(orders(small, held, withdraw=5_000).lots["acquired"]) == {ago(500)}


def test_reinvested_dividends_get_advice(small, ideal):
    plain = account(ideal)
    lots = [*plain.lots.to_numpy().tolist(), (ideal.index[0], 1.372, ideal["price"].iloc[0], ago(45))]
    assert "Turn that off" in str(codes(orders(small, Account(lots=lots, trades=[])))["reinvesting"])
    assert "reinvesting" not in codes(orders(small, plain))


@pytest.mark.parametrize(
    ("now", "filled"),
    [
        ("2021-11-08 20:00", "2021-11-09"),
        ("2021-11-16", "2021-11-17"),
        ("2021-11-24", "2021-11-26"),
        ("2021-12-23", "2021-12-27"),
    ],
)
def test_do_not_buy_counts_from_the_next_trading_day(small, ideal, monkeypatch, now, filled):
    monkeypatch.setattr(pd.Timestamp, "now", classmethod(lambda cls: pd.Timestamp(now)))
    sent = orders(small, account(ideal, **{ideal.index[3]: [(1, 1.6, 400)]}), Taxes())
    assert sent.date == TODAY and set(sent.do_not_buy["until"]) == {pd.Timestamp(filled) + pd.Timedelta(days=30)}
    assert f"filled by {filled}" in repr(sent)


@pytest.mark.parametrize(
    ("now", "days_ahead", "harvests"),
    [("2021-11-08", 31, False), ("2021-11-08", 32, True), ("2021-11-16", 39, False), ("2021-11-16", 40, True)],
)
def test_a_planned_purchase_counts_from_the_day_of_the_fill(small, ideal, monkeypatch, now, days_ahead, harvests):
    monkeypatch.setattr(pd.Timestamp, "now", classmethod(lambda cls: pd.Timestamp(now)))
    ticker = ideal.index[3]
    taxes = Taxes(trades_elsewhere=[(ago(-days_ahead), ticker, 10)])
    sent = orders(small, account(ideal, **{ticker: [(1, 1.6, 400)]}), taxes)
    assert (sent.losses > 0) == harvests


@pytest.mark.parametrize(("day", "years"), [("2021-12-30", None), ("2021-12-31", {"old": 2021, "new": 2022})])
def test_orders_that_fill_in_the_next_tax_year_say_so(sample, day, years):
    sent = orders(sample.between("2021-06", day), Account(cash=1e5))
    notice = codes(sent).get("new_tax_year")
    assert (notice and notice.figures) == years
    assert notice is None or notice.level == "act"
