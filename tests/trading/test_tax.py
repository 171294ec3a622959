import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tracking
from tests.trading.accounts import TODAY, account, ago, orders
from tracking import Account, Taxes


def test_a_losing_lot_of_a_winner_is_harvested_and_named(small, ideal):
    ticker = ideal.index[0]
    sent = orders(small, account(ideal, **{ticker: [(0.9, 0.2, 900), (0.1, 1.6, 100)]}))
    shares, price = round(0.1 * ideal["shares"][ticker]), ideal["price"][ticker]
    assert sent.lots[["ticker", "shares", "acquired", "term"]].to_numpy().tolist() == [
        [ticker, shares, ago(100), "short"]
    ]
    assert (sent.gains, sent.losses, sent.tax) == pytest.approx(
        (0, 0.6 * shares * price, -0.408 * 0.6 * shares * price)
    )
    assert sent.do_not_buy.to_numpy().tolist() == [[ticker, ago(-31)]]
    assert f"{shares} of 2021-07-31 at {1.6 * price:.2f}" in sent.to_csv() and "Do not buy" in repr(sent)


@pytest.mark.parametrize("where", ["history", "trades", "tickers"])
def test_a_loss_is_left_if_it_would_be_washed(small, ideal, where):
    ticker = ideal.index[3]
    losing, bought = {ticker: [(1, 1.6, 100)]}, [(ago(12), ticker, 5, 50.0)]
    assert ticker in set(orders(small, account(ideal, **losing)).lots["ticker"])
    taxes = {"history": Taxes(), "trades": Taxes(trades_elsewhere=bought), "tickers": Taxes(elsewhere=[ticker.lower()])}
    sent = orders(small, account(ideal, bought if where == "history" else (), **losing), taxes[where])
    assert ticker not in set(sent.lots["ticker"])


def test_a_stock_just_sold_at_a_loss_is_not_bought_back(small, ideal):
    ticker = ideal.index[0]

    def bought(gain):
        held = account(ideal.drop(ticker), [(ago(10), ticker, -5, 50.0, gain)])
        return orders(small, held, deposit=200_000)

    assert ticker in bought(100).weights and ticker not in bought(-100).weights and ticker not in bought(None).weights
    assert bought(-100).do_not_buy.to_numpy().tolist() == [[ticker, ago(-20)]]


def test_a_large_withdrawal_pays_hardly_more_tax_than_selling_the_cheapest_lots_first(small, ideal):
    costs = np.linspace(0.2, 0.95, len(ideal))
    held = account(ideal, **{ticker: [(1, cost, 500)] for ticker, cost in zip(ideal.index, costs, strict=True)})
    values = (ideal["shares"] * ideal["price"]).to_numpy()[::-1]
    cheapest_first = np.diff(np.minimum(values.cumsum(), 300_000), prepend=0)
    least = 0.238 * cheapest_first @ (1 - costs[::-1])
    sent, weighed = (orders(small, held, Taxes(max_gains=most), withdraw=300_000) for most in (None, 1e6))
    assert least <= sent.tax < 1.15 * least < weighed.tax  # each of the ten stocks keeps a small weight
    assert weighed.expected_te < sent.expected_te


def test_a_withdrawal_takes_the_least_tax_and_waits_for_a_lot_that_is_about_to_turn(small, ideal):
    cheap, dear = ideal.index[:2]
    held = account(ideal, cost=0.3, **{cheap: [(0.8, 0.3, 500), (0.2, 0.99, 500)]})
    assert orders(small, held, withdraw=20_000).tax < 0.2 * orders(small, held, Taxes(harvest=0), withdraw=20_000).tax

    def sold(days):
        held = account(ideal, cost=0.5, **{dear: [(1, 0.9, days)]})
        return (
            orders(small, held, withdraw=20_000)
            .lots.query("ticker == @dear", local_dict={"dear": dear})["shares"]
            .sum()
        )

    assert sold(100) > 0 == sold(360)


@pytest.mark.parametrize("lot", [(1, None, 100), (1, 1.6, None)])
def test_a_lot_of_unknown_cost_or_date_is_never_harvested(small, ideal, lot):
    ticker = ideal.index[3]
    built = tracking.build(small, n_stocks=10, holdings=account(ideal, **{ticker: [lot]}), taxes=Taxes())
    assert built.orders().lots.empty and f"of {ticker} have no known" in repr(built)


def test_what_tax_cannot_be_told_from(small, ideal):
    assert "trades are not known" in repr(tracking.build(small, holdings=Account(ideal["shares"]), taxes=Taxes()))
    mixed = pd.DataFrame({"Account": ["Joint", "IRA"], "Symbol": ["SIM010", "SIM011"], "Quantity": [5, 5]})
    with pytest.raises(tracking.InputError, match="name="):
        tracking.build(small, holdings=mixed, taxes=Taxes())


def test_moving_in_goes_as_fast_as_the_budget_allows(small):
    prices = small.closes.iloc[-1, 10:70]
    rng = np.random.default_rng(0)
    lots = {"shares": 1e4 * rng.lognormal(0, 1.3, 60) // prices + 1, "cost": prices * rng.uniform(0.2, 0.9, 60)}
    held = Account(lots=pd.DataFrame(lots).assign(acquired="2015-01-02"))
    built = tracking.build(small, holdings=held, taxes=Taxes(max_gains=30_000, gains_this_year=10_000))
    sent = built.orders()
    assert 15_000 < sent.gains - sent.losses <= 20_000 and 20 < len(sent.weights) < 60
    assert f"{len(sent.weights) - 20} stocks beyond the 20" in repr(built)
    table = built.tax_tradeoff()
    assert table["tax"].is_monotonic_increasing and table["n_stocks"].is_monotonic_decreasing
    assert (table["gains"] + 10_000 <= table["max_gains"].fillna(np.inf)).all() and table["n_stocks"].iloc[-1] == 20
    assert table["expected_te"].iloc[0] > table["expected_te"].iloc[-2]


@settings(max_examples=25)
@given(seed=st.integers(0, 10**6), budget=st.sampled_from([None, 0, 3_000]), flow=st.sampled_from([0, 9_000]))
def test_orders_with_lots_wash_nothing_and_keep_the_budget(small, seed, budget, flow):
    rng, prices = np.random.default_rng(seed), small.closes.iloc[-1]
    tickers = rng.choice(prices.index[10:24], 35)
    lots = pd.DataFrame({"ticker": tickers, "shares": rng.integers(1, 80, 35).astype(float)})
    lots["cost"] = prices[tickers].to_numpy() * rng.uniform(0.6, 1.4, 35)
    lots["acquired"] = [ago(days) for days in rng.choice(np.r_[1:30, 31:700:15], 35, replace=False)]
    market = small.between(small.returns.index[-130])
    sent = orders(market, Account(lots=lots, trades=[]), Taxes(max_gains=budget), deposit=flow)

    purchases = sent.table.query("action == 'BUY'")[["ticker", "shares", "price"]].assign(date=TODAY)
    sales = sent.lots.assign(date=TODAY, shares=-sent.lots["shares"], price=sent.lots["proceeds"] / sent.lots["shares"])
    earlier = lots.rename(columns={"acquired": "date", "cost": "price"})
    table = tracking.realised_gains(pd.concat([earlier, sales[[*purchases, "acquired"]], purchases]))
    assert table["disallowed"].sum() == 0 and table["gain"].sum() == pytest.approx(sent.gains - sent.losses)
    assert budget is None or table["gain"].sum() <= budget + 0.01
    sold = sent.table.query("action == 'SELL'").set_index("ticker")["shares"]
    assert sent.lots.groupby("ticker")["shares"].sum().to_dict() == pytest.approx(sold.to_dict())


def test_a_budget_of_gains_outranks_the_number_of_stocks(small, ideal):
    portfolio = tracking.build(small, n_stocks=25, holdings=account(ideal, cost=0.3), taxes=Taxes(max_gains=0))
    assert portfolio.orders().gains == 0
    assert "10 instead of 25 stocks, because paying for more" in " ".join(portfolio.warnings)


def test_a_lot_newer_than_the_prices_is_not_harvested(small, ideal):
    ticker = ideal.index[3]
    portfolio = tracking.build(
        small, n_stocks=10, holdings=account(ideal, **{ticker: [(1, 1.6, -50)]}), taxes=Taxes(elsewhere=["NOPE"])
    )
    assert portfolio.orders().losses == 0
    assert f"{ticker} were bought after" in repr(portfolio) and "elsewhere names NOPE" in repr(portfolio)


def test_a_loss_that_a_withdrawal_forces_is_named_if_another_account_may_wash_it(small, ideal):
    sent = orders(small, account(ideal, cost=1.4), Taxes(elsewhere=list(ideal.index)), withdraw=200_000)
    assert sent.losses > 0 and "your other accounts" in " ".join(sent.warnings)
