"""Building from the book, alone and in a household, and the review of every account."""

import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster

import tracking
from tests.book.statements import orders as sent
from tests.book.statements import positions
from tests.trading.accounts import TODAY, account, ago, codes
from tracking import Account, Taxes


@pytest.fixture(scope="module")
def ideal(small):
    return tracking.build(small, n_stocks=10, amount=1e6).orders().table.set_index("ticker")[["shares", "price"]]


def with_a_loser(ideal):
    """The account that needs no trade, but that its largest holding has lost a third."""
    return account(ideal, cost=1.0, **{ideal.index[0]: [(1, 1.5, 500)]})


def add(book, name, held, household=None, **rules):
    book.add(name, household, **{"n_stocks": 10, "taxes": Taxes()} | rules)
    book.update(name, held, TODAY)


def traded(orders, action):
    return set(orders.table.query("action == @action")["ticker"])


def test_the_book_builds_as_build_does_with_a_margin(book, small, ideal):
    add(book, "Joint", with_a_loser(ideal))
    direct = tracking.build(
        small, n_stocks=10, holdings=with_a_loser(ideal), taxes=Taxes(), price_margin=0.01, deposit=900
    )
    pd.testing.assert_frame_equal(book.build("Joint", small, deposit=900).orders().table, direct.orders().table)
    assert len(book.build("Joint", small, n_stocks=12).weights) == 12 and len(book.facts("Joint")) == 1
    with pytest.raises(tracking.InputError, match="no statement of Joint up to"):
        book.build("Joint", small, as_of=ago(20))


def test_recorded_orders_are_never_sent_twice(book, small, ideal):
    add(book, "Joint", with_a_loser(ideal))
    first = book.build("Joint", small).orders()
    assert book.record("Joint", first) and ideal.index[0] in traded(first, "SELL")
    again = book.build("Joint", small)
    assert again.orders().table.empty and codes(again)["orders_pending"].level == "act"
    assert ideal.index[0] in set(again.orders().do_not_buy["ticker"]) & set(
        book.do_not_buy("Joint", date=TODAY)["ticker"]
    )
    more = book.build("Joint", small, deposit=50_000).orders()
    assert not set(more.table["ticker"]) & set(first.table["ticker"])
    at_limits = (more.table["shares"] * more.table["limit_price"]) @ np.where(more.table["action"] == "BUY", 1, -1)
    assert 45_000 < at_limits <= 50_000 + first.cash
    book.undo("Joint")
    assert book.build("Joint", small).orders().to_csv() == first.to_csv()
    add(book, "Other", with_a_loser(ideal))
    with pytest.raises(tracking.InputError, match="made for 'Joint'"):
        book.record("Other", first)


@pytest.fixture
def second_year(book, ideal):
    ticker, shares, price = ideal.index[0], *ideal.iloc[0]
    book.add("Joint", n_stocks=10, taxes=Taxes(carried_long=1000))
    old = [(ticker, shares, price / 2, "2015-01-02"), ("GONE", 100, 300, "2015-01-02"), ("WON", 100, 10, "2015-01-02")]
    book.update("Joint", Account(lots=old), "2020-06-01")
    book.record("Joint", sent("2020-06-01", GONE=(-100, 100)))
    book.update("Joint", Account(shares={ticker: shares, "WON": 100}, cash=10_000), "2020-12-31")
    book.record("Joint", sent("2021-02-01", WON=(-100, 60)))
    book.update("Joint", Account(shares={ticker: shares}, cash=16_000), TODAY)


def test_this_years_gains_and_last_years_losses_need_no_typing(book, small, second_year):
    orders = book.build("Joint", small).orders()
    # 2020 lost 20,000 beside the 1,000 carried in, and used 3,000. Then 2021 gained 5,000.
    assert orders.taxes.carried_long == 18_000
    assert orders.tax_bill == pytest.approx(0.238 * (orders.long_gains - 13_000) + 0.408 * 3000)


@pytest.mark.parametrize("is_kept", [True, False])
@pytest.mark.parametrize(
    ("rules", "carried", "gains"),
    [({"gains_this_year": 500}, 18_000, 500), ({"carried_long": 7000}, 7000, 0), ({"taxes": Taxes()}, 17_000, 0)],
)
def test_a_figure_of_a_later_year_leaves_the_carried_losses(book, small, second_year, is_kept, rules, carried, gains):
    if is_kept:
        book.change("Joint", **rules)
    taxes = book.build("Joint", small, **({} if is_kept else rules)).orders().taxes
    assert (taxes.carried_long, taxes.gains_this_year) == (carried, gains)


@pytest.mark.parametrize("way", ["recorded", "built in turn", "the IRA first", "in two processes", "review"])
def test_an_ira_does_not_buy_what_its_household_harvests(book, small, ideal, way, tmp_path):
    add(book, "Roth IRA", Account(cash=1e6), "Home", taxes=None)
    add(book, "Joint", with_a_loser(ideal), "Home")
    add(book, "Stranger", Account(cash=1e6))
    if way == "review":
        book.review(small, out=tmp_path, progress=False)
        bought, sold = (set(pd.read_csv(tmp_path / name / "orders.csv")["ticker"]) for name in ("Roth IRA", "Joint"))
    else:
        early = book.build("Roth IRA", small).orders() if way == "the IRA first" else None
        harvest = book.build("Joint", small).orders()
        if way == "recorded":
            book.record("Joint", harvest)
        later = (tracking.Book(book.path) if way == "in two processes" else book).build("Roth IRA", small).orders()
        bought, sold = traded(early or later, "BUY"), traded(harvest, "SELL")
        assert later.tax_bill == 0
    assert ideal.index[0] in (sold - bought) & traded(book.build("Stranger", small).orders(), "BUY")


def test_a_purchase_in_the_ira_keeps_the_household_from_harvesting(book, small, ideal):
    ticker, price = ideal.index[0], ideal["price"].iloc[0]
    add(book, "Joint", with_a_loser(ideal), "Home")
    book.add("IRA", "Home")
    book.update("IRA", positions(5000), ago(40))
    book.update("IRA", positions(round(5000 - 10 * price), **{ticker: (10, price)}), ago(5))
    assert ticker not in traded(book.build("Joint", small).orders(), "SELL")


def test_performance_is_time_weighted_and_splits_and_bonds_are_no_return(book, small):
    days, ticker = small.returns.index[[100, 140, 180]], "SIM002"
    closes = small.closes[ticker].ffill()
    book.add("Joint")
    book.update("Joint", positions(0, **{ticker: (100, 2 * closes[days[0]])}, BND=(10, 80)), days[0])
    book.update("Joint", positions(9000, **{ticker: (200, closes[days[1]])}, BND=(10, 80)), days[1])
    book.settle("Joint", "deposit", amount=9000, date=small.returns.index[120])
    table = book.performance("Joint", small)
    value = 200 * closes[days[0] :] + 800 + 9000 * (closes[days[0] :].index >= small.returns.index[120])
    np.testing.assert_allclose(table["value"], value, rtol=1e-6)
    assert list(table) == ["value", "flow", "account", "index"] and table["flow"].sum() == 9000
    np.testing.assert_allclose(table["account"][1:], ((value - table["flow"]) / value.shift() - 1)[1:], atol=1e-6)


def test_the_realised_error_stands_beside_the_forecast(book, small):
    day = small.returns.index[185]
    book.add("Joint", n_stocks=10)
    book.update("Joint", Account(cash=1e6), day)
    orders = book.build("Joint", small, as_of=day).orders()
    book.record("Joint", orders)
    shares, filled = orders.table.set_index("ticker")["shares"], small.returns.index[186]
    cash = 1e6 - shares @ small.closes.loc[filled, shares.index]
    book.update("Joint", Account(shares=shares, cash=cash), filled)
    year, value = book.by_year("Joint", small).loc[2021], small.closes.loc[filled:, shares.index] @ shares + cash
    assert year["te"] == pytest.approx((value.pct_change() - small.index_returns).std() * np.sqrt(252))
    assert year["expected_te"] == pytest.approx(orders.expected_te)


@pytest.fixture
def clients(book, ideal):
    add(book, "Settled", account(ideal, cost=1.0))
    add(book, "Has a loss", with_a_loser(ideal))
    add(book, "Bad rules", account(ideal), constraints=tracking.Constraints(include=["NOPE"]))
    add(book, "All in cash", Account(cash=50_000))
    add(book, "Waiting", with_a_loser(ideal))
    book.record("Waiting", sent(TODAY.date(), **{ideal.index[0]: (-1, ideal["price"].iloc[0])}))
    book.add("Empty")
    return book


def test_a_review_puts_the_most_urgent_first_and_goes_on_past_a_bad_account(clients, small, ideal, tmp_path):
    steps = []
    table = clients.review(small, out=tmp_path / "out", progress=lambda done, total: steps.append((done, total)))
    assert table["status"].to_dict() == {
        "All in cash": "trade",
        "Has a loss": "trade",
        "Bad rules": "error",
        "Empty": "error",
        "Waiting": "waiting for a statement",
        "Settled": "nothing to do",
    }
    assert (
        list(table.index[:2]) == ["All in cash", "Has a loss"] and table.index[-1] == "Settled" and steps[-1] == (6, 6)
    )
    portfolio, row = clients.build("Has a loss", small), table.loc["Has a loss"]
    orders = portfolio.orders()
    expected = [ideal.prod(axis=1).sum(), portfolio.present_te, orders.expected_te, orders.losses, len(orders.table)]
    assert row[["value", "te", "te_after", "harvest", "orders"]].tolist() == pytest.approx(expected)
    assert (
        "NOPE" in table["error"]["Bad rules"]
        and (tmp_path / "out" / "Has a loss" / "orders.csv").read_text() == orders.to_csv()
    )

    clients.record("Has a loss", tmp_path / "out" / "Has a loss" / "orders.csv")
    clients.review(small, out=tmp_path / "out", progress=False)
    assert not (tmp_path / "out" / "Has a loss" / "orders.csv").exists()


@pytest.mark.parametrize("where", ["two processes", "a cluster"])
def test_a_review_is_the_same_wherever_it_runs(clients, small, where):
    here = clients.review(small, jobs=1, progress=False)
    if where == "a cluster":
        with LocalCluster(
            n_workers=1, processes=False, protocol="tcp", dashboard_address=None, host="127.0.0.1"
        ) as cluster:
            there = clients.review(small, scheduler=cluster.scheduler_address, progress=False)
    else:
        there = clients.review(small, jobs=2, progress=False)
    pd.testing.assert_frame_equal(here, there)


def test_a_household_is_the_same_in_capitals(book):
    book.add("Joint", "home")
    book.change("Joint", household="Home")
    book.add("IRA", "HOME")
    assert [book.rules(name)["household"] for name in book.names] == ["Home", "Home"]


@pytest.mark.parametrize("margin", [0, 0.01])
def test_recording_orders_leaves_the_value_as_it_was(book, small, margin, tmp_path):
    add(book, "Joint", Account(cash=50_000), price_margin=margin)
    book.record("Joint", book.build("Joint", small).orders())
    row = book.review(small, out=tmp_path, progress=False).loc["Joint"]
    assert (row["status"], row["orders"], row["value"]) == ("waiting for a statement", 0, pytest.approx(50_000))


def test_a_review_says_trade_only_for_a_gain_or_a_broken_rule(book, historical):
    bought, day = "2017-03-01", "2017-06-01"
    shares = (
        tracking.build(historical, n_stocks=8, as_of=bought, amount=1e5).orders().table.set_index("ticker")["shares"]
    )
    sector = historical.sectors[shares.index[0]]
    cases = {
        "Idle cash": (10_000, None, "cash to invest"),
        "No limits": (0, None, "little to gain"),
        "Within its limit": (0, tracking.Constraints(max_weight=0.5), "little to gain"),
        "Over its limit": (0, tracking.Constraints(max_weight=0.15), "trade"),
        "In a barred sector": (0, tracking.Constraints(exclude_sectors=[sector]), "trade"),
    }
    for name, (cash, limits, _) in cases.items():
        book.add(name, n_stocks=8, constraints=limits)
        book.update(name, Account(shares=shares, cash=cash), day)
    table = book.review(historical, as_of=day, progress=False)
    assert table["status"].to_dict() == {name: status for name, (_, _, status) in cases.items()}
    row = table.loc["Idle cash"]
    assert 0 > row["gain"] == pytest.approx(row["value"] * (row["te"] - row["te_after"]))


def test_a_build_warns_of_money_that_earlier_orders_counted_on(book, small, ideal):
    ticker, shares, price = ideal.index[0], *ideal.iloc[0]
    book.add("Joint", n_stocks=10)
    book.update("Joint", Account(shares={ticker: shares}), ago(10))
    book.record("Joint", sent(ago(10).date(), -100 * price, **{ticker: (-100, price)}))
    assert codes(book.build("Joint", small))["withdrawal_pending"].figures["amount"] == pytest.approx(100 * price)
    raised = 100 * small.closes[ticker][ago(7)]
    book.update("Joint", Account(shares={ticker: shares - 100}, cash=raised), ago(5))
    assert f"raised ${100 * price:,.0f} to take out" in str(codes(book.build("Joint", small))["not_withdrawn"])
    book.update("Joint", Account(shares={ticker: shares - 100}), TODAY)
    assert "not_withdrawn" not in codes(book.build("Joint", small))
    book.record("Joint", book.build("Joint", small, deposit=5000).orders())
    assert "deposit of $5,000" in str(codes(book.build("Joint", small, deposit=5000))["deposit_pending"])


@pytest.mark.parametrize(("days", "is_at_risk"), [((20, 10), True), ((500, 10), True), ((500, 100), False)])
def test_a_sale_that_would_wash_if_filled_in_part_is_all_or_none(book, small, ideal, days, is_at_risk):
    ticker = ideal.index[0]
    add(book, "Joint", account(ideal, cost=1.0, **{ticker: [(0.5, 1.15, each) for each in days]}))
    orders = book.build("Joint", small, exclude=[ticker]).orders()
    assert ticker in traded(orders, "SELL") and ("all-or-none" in orders.to_checklist()) == is_at_risk
