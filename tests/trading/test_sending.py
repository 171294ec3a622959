"""Orders that are sent on the next day, to a broker that shares no code with the product."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tracking
from tests.broker import Broker
from tests.trading.accounts import account, codes, orders
from tracking import Taxes
from tracking.accounts.account import Owner
from tracking.data.securities import Security


@pytest.fixture(scope="module")
def market(small):
    return small.between(small.returns.index[-160])


def exported(broker, folder, prices):
    files = [broker.positions_file(folder / "positions.csv", prices)]
    return [*files, broker.lots_file(folder / "lots.csv")] if broker.lots else files


@settings(max_examples=14)
@given(
    seed=st.integers(0, 10**6),
    cash=st.sampled_from([8_000, 1_000_000]),
    margin=st.sampled_from([0.005, 0.01, 0.04]),
    prices=st.sampled_from(["the next close", "at the limits"]),
    reliability=st.sampled_from([0.6, 1]),
    fractional=st.booleans(),
)
def test_cash_never_goes_below_zero_and_no_lot_is_oversold(
    market, tmp_path_factory, seed, cash, margin, prices, reliability, fractional
):
    rng, broker, folder, closes = (
        np.random.default_rng(seed),
        Broker(cash),
        tmp_path_factory.mktemp("a"),
        market.closes.ffill(),
    )
    for row in range(-55 + rng.integers(5), -1, 13):
        day, next_day = closes.index[[row, row + 1]]
        taken_out = round(rng.choice([0, 0.1]) * broker.value(closes.loc[day]))
        rules = {"taxes": Taxes(harvest=2), "price_margin": margin, "fractional": fractional, "withdraw": taken_out}
        sent = tracking.build(
            market, "msp-steady", 12, day, exported(broker, folder, closes.loc[day]), **rules
        ).orders()
        fills = closes.loc[next_day] if prices == "the next close" else sent.table.set_index("ticker")["limit_price"]

        def filled():
            return 1 if rng.random() < reliability else rng.choice([0, 0.5])

        all_sold, left_out = broker.trade(sent.to_csv(), next_day.date(), fills, filled)
        assert broker.lowest_cash >= -1e-6
        if all_sold:  # Then the limits alone keep the account in credit, and pay for the withdrawal too.
            assert not left_out and broker.cash >= taken_out - 0.01
            broker.cash = max(broker.cash - taken_out, 0)


def test_without_a_margin_the_same_broker_runs_out_of_cash(market, tmp_path):
    sent = tracking.build(market, n_stocks=12, amount=1e6).orders()
    assert "limit_price" not in sent.table
    assert Broker(1e6).trade(sent.to_csv(), sent.date.date(), 1.01 * market.closes.iloc[-1])[1]


def test_limits_are_whole_cents_within_the_margin_and_little_more_cash_is_kept(small, ideal):
    sent = orders(small, account(ideal, cost=1.3), price_margin=0.01)
    table = sent.table.assign(side=sent.table["action"].map({"BUY": 1, "SELL": -1}))
    beyond = (table["limit_price"] - table["price"]) * table["side"]
    assert set(table["side"]) == {1, -1} and table["limit_price"].equals(table["limit_price"].round(2))
    assert (0.01 * table["price"] - beyond).between(-1e-9, 0.01).all()
    assert 0 <= sent.cash - 0.01 * table["value"].sum() < 0.001 * sent.amount and "idle_cash" not in codes(sent)


def test_the_basket_has_limits_the_account_and_the_primary_exchange(small, ideal):
    ticker, held = ideal.index[0], account(ideal, cost=1.3)
    held.owner = Owner("U1234567", "Individual")
    sent = orders(replace(small, listed=(Security(ticker, exchange="NASDAQ"),)), held, price_margin=0.01)
    rows = list(csv.DictReader(sent.to_ibkr().splitlines()))
    assert [float(row["LmtPrice"]) for row in rows] == sent.table["limit_price"].tolist()
    assert {(row["OrderType"], row["Account"]) for row in rows} == {("LMT", "U1234567")}
    assert {row["Symbol"]: row["Exchange"] for row in rows if row["Exchange"] != "SMART"} == {ticker: "SMART/NASDAQ"}
    held.owner = Owner("...567")
    assert "Account" not in orders(small, held).to_ibkr()


def test_the_rebalance_file_gives_shares_of_the_whole_account(small, ideal):
    values = (ideal["shares"] * ideal["price"]).to_dict()
    held = tracking.Account(values=values | {"QQQ": 1e6})
    sent = tracking.build(
        small, n_stocks=10, holdings=held, constraints=tracking.Constraints(exclude=[ideal.index[0]])
    ).orders()
    lines = sent.to_ibkr_rebalance().splitlines()
    assert lines[0] == f"DES,{ideal.index[0]},STK,SMART,,,,,,0.0000" and len(lines) == 11
    assert 49.9 < sum(float(line.split(",")[-1]) for line in lines) <= 50


def test_the_checklist_has_the_sales_and_their_lots_first(small, ideal):
    sent = orders(small, account(ideal, cost=1.3), price_margin=0.01)
    page, (sale, purchase) = sent.to_checklist(), sent.table.iloc[[0, -1]].itertuples()
    assert (
        page.index(">Sell</h2>")
        < page.index(sale.lots)
        < page.index(">Buy</h2>")
        < page.index(f"{purchase.limit_price:.2f}")
    )
    assert page.count("☐") == len(sent.table) and "does not fill" in page and "Do not buy" in page


def test_the_checklist_keeps_cash_for_the_withdrawal_and_the_fees(small, ideal):
    sent = orders(small, account(ideal, cost=1.3), price_margin=0.01, withdraw=10_000, fee=5)
    page, purchases = sent.to_checklist(), sent.table.query("action == 'BUY'")
    needed = 10_000 + (purchases["shares"] * purchases["limit_price"]).sum() + 5 * len(purchases)
    assert len(purchases) and f"${needed:,.2f}" in page and "$10,000.00 in cash must stay" in page
    assert "withdrawal" not in orders(small, account(ideal, cost=1.3)).to_checklist()


def test_the_checklist_shows_what_the_portfolio_says_to_check(small, ideal):
    sent = orders(small, account(ideal, trades=None, cost=1.3))
    assert "recent trades are not known" in sent.to_checklist() and "unknown_trades" not in codes(sent)
