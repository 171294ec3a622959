import io
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tracking

SHARES = {"SIM010": 100, "SIM011": 250, "SIM012": 40, "SIM013": 75}


@pytest.fixture(scope="module")
def fresh(small):
    return tracking.build(small, n_stocks=10)


@pytest.fixture(scope="module")
def rebalanced(small):
    return tracking.build(small, n_stocks=10, holdings=SHARES, constraints=tracking.Constraints(exclude=["SIM010"]))


@pytest.mark.parametrize("method", ["msp", "msp-steady"])
def test_build_makes_the_backtests_choice(small, method):
    result = tracking.backtest(small, method, 10, traded=True)
    drifted = result.holdings(method, 2).set_index("ticker")["weight"] * (1 + small.returns.iloc[120:140]).prod()
    built = tracking.build(
        small, method, 10, as_of=small.returns.index[139], holdings=drifted.dropna().rename("weight")
    )
    third = result.holdings(method, 3).set_index("ticker")["weight"]
    pd.testing.assert_series_equal(built.weights, third, atol=1e-8)
    assert built.turnover == pytest.approx(result.periods["turnover"][2])


def test_nothing_after_as_of_is_seen(small):
    day = small.returns.index[199]
    one, other = tracking.build(small, as_of=day), tracking.build(small.between(end=day))
    assert one.weights.equals(other.weights) and one.te_range == other.te_range
    assert one.orders(1e5).table.equals(other.orders(1e5).table)


def test_shares_values_and_weights_are_the_same_holdings(small, tmp_path):
    values = pd.Series(SHARES) * small.prices.iloc[-1][list(SHARES)]
    (tmp_path / "own.csv").write_text(
        "Symbol;Quantity\nsim010;60\nSIM010;40\nSIM011;250\nSIM012;40\nSIM013;75\n", "utf-8"
    )
    forms = [
        tmp_path / "own.csv",
        values.rename("value"),
        values / values.sum(),
        (100 * values / values.sum()).to_dict(),
    ]
    expected = tracking.build(small, n_stocks=5, holdings=SHARES).weights
    for form in forms:
        pd.testing.assert_series_equal(tracking.build(small, n_stocks=5, holdings=form).weights, expected)


def test_its_own_export_read_back_needs_no_trade(small, fresh, tmp_path):
    fresh.to_csv(tmp_path / "weights.csv")
    assert list(pd.read_csv(tmp_path / "weights.csv")) == ["ticker", "weight", "name", "sector", "simulated"]
    again = tracking.build(small, n_stocks=10, holdings=tmp_path / "weights.csv")
    assert again.turnover < 1e-9 and again.orders(1e6).table.empty


def test_forced_sales_over_the_cap_are_the_least_possible_and_are_reported(small):
    held = pd.Series([0.3, 0.3, 0.2, 0.15, 0.05], [f"SIM01{n}" for n in range(5)])
    built = tracking.build(small, n_stocks=3, holdings=held, constraints=tracking.Constraints(max_turnover=0.1))
    assert built.turnover == pytest.approx(0.2)
    assert any("Sales that cannot be avoided replace 20.0%" in warning for warning in built.warnings)


@pytest.mark.parametrize(
    ("holdings", "words"),
    [
        ({"SIM010": 60, "SIM011": 40}, "shares or weights"),
        ({"SIM0100": 5}, r"holds SIM0100.*it has SIM010"),
        ({"SIM010": "many"}, "not all numbers"),
        ({}, "holds nothing"),
        (pd.DataFrame({"ticker": ["SIM010"], "sector": ["Energy"]}), "a list of sectors"),
    ],
)
def test_bad_holdings(small, holdings, words):
    with pytest.raises(tracking.InputError, match=words):
        tracking.build(small, holdings=holdings)


@pytest.mark.parametrize("fractional", [False, True])
def test_the_orders_add_up(small, rebalanced, fractional):
    orders, prices = rebalanced.orders(fractional=fractional), small.prices.iloc[-1]
    table = pd.read_csv(io.StringIO(orders.to_csv()), index_col="ticker")
    signed = table["shares"].where(table["action"] == "BUY", -table["shares"])
    spent = (signed * prices).sum() + 0.0005 * (table["shares"] * prices).sum()
    assert orders.cash == pytest.approx(-spent, abs=1e-6) and 0 <= orders.cash < (1 if fractional else 500)
    assert signed["SIM010"] == -100 and table["action"].is_monotonic_decreasing
    assert set(table["price_date"]) == {str(small.prices.index[-1].date())}
    after = signed.add(pd.Series(SHARES), fill_value=0) * prices / (orders.amount - orders.cost)
    assert (after - rebalanced.weights).abs().max() < (2e-4 if fractional else 0.01)


def test_the_basket_is_in_the_brokers_format(small):
    prices = small.prices.iloc[:, 10:13].set_axis(["BRKB", "=EVIL", "AAPL"], axis=1)
    market = tracking.load(prices.assign(IDX=prices.mean(axis=1)), "IDX")
    lines = tracking.build(market, n_stocks=3).orders(100_000).to_ibkr().splitlines()
    assert lines[0] == "Action,Quantity,Symbol,SecType,Exchange,Currency,TimeInForce,OrderType"
    cells = [line.split(",", 3) for line in lines[1:]]
    assert {symbol for _, _, symbol, _ in cells} == {"BRK B", "'=EVIL", "AAPL"}
    assert all(a == "BUY" and n.isdecimal() and rest == "STK,SMART,USD,DAY,MKT" for a, n, _, rest in cells)


def test_orders_say_what_they_lack(small, fresh, rebalanced):
    assert "too small" in fresh.orders(100).warnings[0]
    assert any("takes out" in warning for warning in rebalanced.orders(10_000).warnings)
    with pytest.raises(tracking.InputError, match="need an amount"):
        fresh.orders()
    with pytest.raises(tracking.InputError, match="need prices"):
        tracking.build(replace(small, prices=None)).orders(1000)


@pytest.mark.parametrize(
    ("text", "amount"),
    [
        ("ticker,shares,value\nSIM010,10,\nCASH,,99000", None),
        ("ticker,shares,value\nSIM010,10,\nCASH,99000,", None),
        ("ticker,shares,weight\nSIM010,10,1\nCASH,,99", None),
        ("ticker,weight\nSIM010,1\nCASH,99", 1e5),
        ("ticker,shares\nSIM010,10", 1e5),
    ],
)
def test_cash_is_invested_freely_whatever_the_cap(small, tmp_path, text, amount):
    (tmp_path / "own.csv").write_text(text, "utf-8")
    limits = tracking.Constraints(max_turnover=0)
    built = tracking.build(small, holdings=tmp_path / "own.csv", constraints=limits, amount=amount)
    assert built.weights.max() < 0.25 and built.turnover < 1e-8
    assert built.orders().amount > 40 * 10 * small.prices["SIM010"].iloc[-1]


def test_a_portfolio_tied_to_poor_holdings_is_expected_to_track_worse(small, fresh):
    tied = tracking.build(small, n_stocks=10, holdings=SHARES, constraints=tracking.Constraints(max_turnover=0.1))
    assert tied.expected_te > 1.5 * fresh.expected_te and "raised by" in tied.outlook


def test_rounding_that_breaks_a_limit_and_values_that_disagree_are_reported(small):
    equal = tracking.Constraints(min_weight=0.1, max_weight=0.1)
    orders = tracking.build(small, n_stocks=10, constraints=equal).orders(20_000)
    assert orders.table["weight_after"].min() < 0.0997 and "breaks min_weight" in orders.warnings[0]
    assert orders.table["weight_after"].max() <= 0.1
    split = pd.DataFrame({"ticker": ["SIM010"], "shares": 10, "value": 40 * small.prices["SIM010"].iloc[-1]})
    assert "or a split" in tracking.build(small, holdings=split).warnings[0]


def test_an_order_list_is_not_taken_for_holdings(small, rebalanced, tmp_path):
    rebalanced.orders().to_csv(tmp_path / "orders.csv")
    with pytest.raises(tracking.InputError, match="lists orders, not holdings"):
        tracking.build(small, holdings=tmp_path / "orders.csv")


def test_a_dict_says_how_it_was_taken_and_may_hold_cash(small):
    built = tracking.build(small, n_stocks=5, holdings={"SIM010": 40_000, "SIM011": 30_000, "cash": 12.5})
    worth = small.prices.iloc[-1][["SIM010", "SIM011"]] @ [40_000, 30_000] + 12.5
    assert built.orders().amount == pytest.approx(worth)
    assert f"${worth:,.0f} in all" in repr(built) and "Warning: The holdings were taken as numbers of shares" in repr(
        built
    )


def test_a_blank_last_close_sells_nothing(small, fresh):
    account = fresh.orders(1e5).table.set_index("ticker")["shares"]
    blank = account.index[0]
    prices = small.prices.assign(IDX=(1 + small.index_returns).cumprod())
    prices.loc[prices.index[-1], blank] = np.nan
    built = tracking.build(tracking.load(prices, "IDX"), n_stocks=10, holdings=account, withdraw=20_000)
    assert blank in built.weights and blank not in set(built.orders().table["ticker"])
    assert f"Note: Neither bought nor sold, as they have no fresh price on 2021-11-08: {blank}" in repr(built)


def test_a_holding_whose_prices_have_ended_gets_no_order(small):
    returns = small.returns.copy()
    returns.loc[returns.index[-20:], "SIM010"] = np.nan
    built = tracking.build(replace(small, returns=returns), n_stocks=5, holdings=SHARES)
    assert "closed" in built.set_aside.loc["SIM010", "reason"] and "SIM010" not in set(built.orders().table["ticker"])


def test_an_incomplete_last_day_gives_way_to_the_last_full_one(small):
    prices = small.prices.assign(IDX=(1 + small.index_returns).cumprod())
    late = prices.copy()
    late.iloc[-1, :60:2] = np.nan
    built, before = (tracking.build(tracking.load(p, "IDX"), holdings=SHARES) for p in (late, prices.iloc[:-1]))
    assert built.orders().table.equals(before.orders().table) and "last full day" in built.warnings[0]


def test_a_deposit_only_buys_and_a_withdrawal_only_sells(small, fresh):
    first = fresh.orders(2e5)
    account = tracking.Account(first.table.set_index("ticker")["shares"], cash=first.cash)
    worth, steady = 2e5 - first.cost, {"n_stocks": 10, "holdings": account, "steadiness": 3}
    more = tracking.build(small, **steady, deposit=5_000).orders()
    assert set(more.table["action"]) == {"BUY"} and more.amount == pytest.approx(worth + 5_000) and more.cash < 200
    less = tracking.build(small, **steady, withdraw=30_000)
    assert set(less.orders().table["action"]) == {"SELL"} and less.orders().amount == pytest.approx(worth - 30_000)
    assert less.turnover == pytest.approx(0.15, abs=0.003)


def test_new_money_goes_to_what_is_short(small, fresh):
    values = 1e5 * fresh.weights
    values.iloc[2] -= 4_000
    account = tracking.Account((values / small.prices.iloc[-1]).dropna())
    table = tracking.build(small, n_stocks=10, holdings=account, deposit=4_000, steadiness=3).orders().table
    assert table["ticker"][0] == values.index[2] and table["value"][0] > 3_000


def test_an_amount_far_below_the_holdings_is_called_a_withdrawal(small):
    built = tracking.build(small, n_stocks=4, holdings=SHARES, amount=500)
    assert built.turnover > 0.95 and any("takes out" in warning and "deposit" in warning for warning in built.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"withdraw": 1e9}, "come to only"),
        ({"constraints": tracking.Constraints(keep=["SIM0100"])}, "it may be sold"),
        ({"deposit": -1}, "deposit is -1"),
        ({"deposit": 5, "amount": 1e5}, "Give one"),
        ({"sell": ["SIM077"]}, "does not hold"),
        ({"withdraw": 100, "constraints": tracking.Constraints(keep=list(SHARES))}, "keep fewer"),
    ],
)
def test_money_that_cannot_be_moved(small, options, words):
    with pytest.raises(tracking.InputError, match=words):
        tracking.build(small, n_stocks=5, holdings=SHARES, **options)


def test_a_holding_that_is_set_aside_can_be_sold_at_its_own_price(small):
    table = pd.DataFrame({"ticker": ["SIM010", "ETFA", "FUNDX"], "shares": [10, 20, 2.5], "value": [None, 3000, 500]})
    kept, sold = (tracking.build(small, n_stocks=5, holdings=table, sell=sell) for sell in ([], ["etfa", "FUNDX"]))
    assert kept.set_aside["value"].to_dict() == {"ETFA": 3000, "FUNDX": 500} and sold.set_aside.empty
    orders = sold.orders()
    assert orders.amount == pytest.approx(kept.orders().amount + 3500)
    assert orders.table.set_index("ticker").loc["ETFA", ["action", "shares", "price"]].tolist() == ["SELL", 20, 150]
    assert "SELL,20,ETFA" in orders.to_ibkr() and "FUNDX" not in orders.to_ibkr() and "FUNDX by hand" in repr(orders)


def test_a_small_account_gets_what_it_can_afford_and_is_promised_less(sample):
    market = sample.between(end="2021-12")
    tiny, large = (tracking.build(market, amount=amount) for amount in (1_000, 1e6))
    for orders in (tiny.orders(), tracking.build(market).orders(1_000)):
        assert len(orders.weights) == 20 and orders.cash < 30
        assert orders.expected_te > 1.05 * large.expected_te
    assert tiny.expected_te == tiny.orders().expected_te
    capped = tracking.build(market, amount=20_000, constraints=tracking.Constraints(max_weight=0.06)).orders()
    assert capped.weights.max() <= 0.06 and capped.cash < 200


def test_dust_is_written_in_plain_digits(small):
    limits = tracking.Constraints(exclude=["SIM014"])
    orders = tracking.build(small, holdings=tracking.Account(SHARES | {"SIM014": 4e-5}), constraints=limits).orders()
    assert "SELL,0.00004,SIM014" in orders.to_ibkr() and "e-05" not in orders.to_csv()


def test_a_portfolio_survives_pickling(rebalanced):
    assert pickle.loads(pickle.dumps(rebalanced)).orders(min_trade=0).table.equals(rebalanced.orders(min_trade=0).table)


@pytest.mark.parametrize("factor", [100, 0.5])
def test_a_last_price_that_jumps_is_not_traded_on(small, factor):
    prices = small.prices.assign(IDX=(1 + small.index_returns).cumprod())
    prices.loc[prices.index[-1], "SIM011"] *= factor
    orders = tracking.build(tracking.load(prices, "IDX"), n_stocks=5, holdings=SHARES).orders()
    assert "SIM011" not in set(orders.table["ticker"])
    assert orders.amount == pytest.approx(small.prices.iloc[-1][list(SHARES)] @ list(SHARES.values()), rel=0.02)


def test_a_short_stock_is_not_bought_and_one_that_covers_a_call_is_not_sold(small, fresh):
    wanted = fresh.weights.index[0]
    rows = {"ticker": [wanted, "SIM011", "SIM011 10/16/2026 120.00 C", "CASH"], "shares": [-10, 900, -9, None]}
    table = pd.DataFrame(rows).assign(value=[None, None, -250, 20_000])
    traded = set(tracking.build(small, n_stocks=10, holdings=table).orders().table["ticker"])
    assert len(traded) > 5 and not traded & {wanted, "SIM011"}


def test_money_in_another_currency_buys_no_american_stock(historical):
    table = pd.DataFrame({"Symbol": ["T", "CASH"], "Quantity": [100, None], "Value": [2_400, 5_000], "Currency": "CAD"})
    built = tracking.build(historical.between("2017-06"), holdings=table)
    assert built.set_aside["value"].sum() == 7_400
    with pytest.raises(tracking.InputError, match="Everything is set aside"):
        built.orders()
