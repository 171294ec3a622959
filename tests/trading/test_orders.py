"""Orders for random accounts, checked with nothing but shares, prices and cash."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import tracking
from tracking import Constraints

RATE = 0.0005
OTHERS = pd.DataFrame({"ticker": ["ETFA", "ZZZZ", "SIM080"], "shares": [3.0, 7.0, -5.0], "value": [900, 70, -400]})


@pytest.fixture(scope="module")
def market(small):
    """SIM020 has no last close. The history is too short to walk, which keeps each build quick."""
    market = small.between(small.returns.index[-130])
    returns, prices = market.returns.copy(), market.prices.copy()
    returns.loc[returns.index[-1], "SIM020"] = prices.loc[prices.index[-1], "SIM020"] = np.nan
    return replace(market, returns=returns, prices=prices)


def maybe(*values):
    return st.sampled_from([None, *values])


def filled(shares, cash, orders, prices, fee):
    table = orders.table.set_index("ticker")
    signed = table["shares"].where(table["action"] == "BUY", -table["shares"])
    spent = signed @ prices[signed.index]
    costs = RATE * (signed.abs() @ prices[signed.index]) + fee * len(table)
    after = shares.add(signed, fill_value=0).round(8)
    return after[after != 0], cash - spent - costs


def random_account(seed, size, prices):
    rng = np.random.default_rng(seed)
    tickers = rng.choice(prices.index[10:40], rng.integers(1, 25), replace=False)
    shares = (size * rng.dirichlet(np.ones(len(tickers))) / prices[tickers]).round(rng.choice([0, 3])) + 1
    return shares, round(size * rng.choice([0, 0.01, 0.5]), 2)


FRACTIONS = {"fractional": True, "min_trade": None, "fee": 0}
UNSHRUNK = (Phase.explicit, Phase.generate)  # a seed has no simpler form, and looking for one takes minutes


@settings(max_examples=40, phases=UNSHRUNK)
@example(
    seed=300,
    size=3e5,
    method="msp-steady",
    flow=0.003,
    keep=1,
    limits=Constraints(min_weight=0.03, sector_band=0.06),
    terms=FRACTIONS,
)
@example(
    seed=300,
    size=3e5,
    method="msp-steady",
    flow=0,
    keep=0,
    limits=Constraints(sector_band=0.06, max_turnover=0.1),
    terms=FRACTIONS,
)
@example(
    seed=956134,
    size=3e5,
    method="msp-steady",
    flow=0,
    keep=2,
    limits=Constraints(max_weight=0.2, max_turnover=0.1),
    terms=FRACTIONS | {"fee": 1},
)
@given(
    seed=st.integers(0, 10**6),
    size=st.sampled_from([2e3, 2e4, 3e5, 1e8]),
    method=st.sampled_from(["msp-steady", "msp-steady", "msp"]),
    flow=st.sampled_from([0, 0, 0.003, 0.2, -0.003, -0.2]),
    keep=st.integers(0, 2),
    limits=st.builds(
        Constraints,
        max_weight=maybe(0.09, 0.2),
        min_weight=maybe(0.03),
        sector_band=maybe(0.06),
        max_turnover=maybe(0.1),
    ),
    terms=st.fixed_dictionaries(
        {"fractional": st.booleans(), "min_trade": maybe(0, 200), "fee": st.sampled_from([0, 1])}
    ),
)
def test_orders_are_safe_to_send(market, seed, size, method, flow, keep, limits, terms):
    prices = market.prices.ffill().iloc[-1]
    shares, cash = random_account(seed, size, prices)
    values = shares * prices[shares.index]
    limits = replace(limits, keep=values.nsmallest(min(keep, len(values) - 1)).index)
    untraded = [*limits.keep, *values.index.intersection(["SIM020"])]
    change = round(flow * (values.drop(untraded).sum() + cash), 2)
    own = pd.DataFrame({"ticker": [*shares.index, "CASH"], "shares": [*shares, np.nan], "value": [*values, cash]})
    table = pd.concat([own, OTHERS])
    money = {"deposit": change} if change > 0 else {"withdraw": -change}
    built = tracking.build(market, method, 12, holdings=table, constraints=limits, **money, **terms)
    orders = built.orders()

    assert orders.amount - change + built.set_aside["value"].sum() == pytest.approx(table["value"].sum())
    assert set(built.set_aside.index) == set(OTHERS["ticker"])
    assert not set(orders.table["ticker"]) & {*OTHERS["ticker"], *untraded, "SIM020"}
    after, left = filled(shares, cash + change, orders, prices, terms["fee"])
    assert (after > 0).all() and left == pytest.approx(orders.cash, abs=1e-6 * size) and left > -1e-9 * size
    partial = orders.table[orders.table["shares_after"] > 0]
    assert (partial["value"] >= (terms["min_trade"] or 0) - 0.01).all()
    assert terms["fractional"] or (partial["shares"] % 1 == 0).all()

    said, weights = " ".join(orders.warnings), after * prices[after.index] / (orders.amount - orders.cost)
    assert weights.max() <= (limits.max_weight or 1) + 1e-5 or "breaks max_weight" in said
    assert weights.min() >= (limits.min_weight or 0) - 1e-5 or "breaks min_weight" in said
    sold = orders.table.query("action == 'SELL'")["value"].sum()
    assert orders.turnover == pytest.approx(sold / max(orders.amount, orders.amount - change))
    replaced = (sold - max(-change - cash + orders.cost, 0) * (change < 0)) / max(orders.amount, values.sum())
    assert replaced <= (limits.max_turnover or 1) + 1e-4 or "over your limit of" in said
    if size > 1e5 and terms["fractional"] and not untraded:
        assert "breaks" not in said


@settings(max_examples=16, phases=UNSHRUNK)
@example(seed=220770, size=2e3, method="msp", limits=Constraints(max_weight=0.1), fractional=False)
@given(
    seed=st.integers(0, 10**6),
    size=st.sampled_from([2e3, 2e4, 1e6]),
    method=st.sampled_from(["msp-steady", "msp-steady", "msp"]),
    limits=st.builds(Constraints, max_weight=maybe(0.1), sector_band=maybe(0.06)),
    fractional=st.booleans(),
)
def test_filling_the_orders_and_building_again_gives_none(market, seed, size, method, limits, fractional):
    prices = market.prices.ffill().iloc[-1]
    shares, cash = random_account(seed, size, prices)

    def orders(shares, cash):
        account = tracking.Account(shares, cash=max(cash, 0))
        return tracking.build(market, method, 12, holdings=account, constraints=limits, fractional=fractional).orders()

    assert orders(*filled(shares, cash, orders(shares, cash), prices, 0)).table.empty


def test_a_year_of_the_monthly_routine(historical, tmp_path):
    shares, cash, cache = pd.Series(dtype=float), 500_000.0, {}
    flows, values, turnovers = {4: 50_000, 8: -80_000}, [], []
    for month, day in enumerate(historical.returns.loc["2016"].index[::21]):
        prices = historical.prices.loc[day]
        rows = [f'{ticker},A COMPANY,{count:g},"${count * prices[ticker]:,.2f}"' for ticker, count in shares.items()]
        rows += ['VBND,A BOND FUND,100,"$8,000.00"', f'SPAXX**,HELD IN MONEY MARKET,,"${cash:,.2f}"']
        (tmp_path / "positions.csv").write_text(
            "\n".join(["Symbol,Description,Quantity,Current Value", *rows]), "utf-8"
        )
        flow = flows.get(month, 0)
        options = {"as_of": day, "cache": cache, "deposit": max(flow, 0), "withdraw": max(-flow, 0)}
        built = tracking.build(historical, holdings=tmp_path / "positions.csv", **options)
        orders = built.orders()
        values.append((shares @ prices[shares.index] + cash, flow, (1 + historical.index_returns.loc[:day]).prod()))
        shares, cash = filled(shares, round(cash, 2) + flow, orders, prices, 0)
        assert list(built.set_aside.index) == ["VBND"] and len(shares) == 20 and (shares > 0).all()
        assert 0 <= cash < 2_000 and (orders.table["value"] >= 400).all()
        turnovers.append(orders.turnover)
    worth, flow, index = np.array(values).T
    gaps = worth[1:] / (worth + flow)[:-1] - index[1:] / index[:-1]
    assert gaps.std() * 12**0.5 < 0.05 and np.median(turnovers[1:]) < 0.1


def test_a_target_is_never_a_small_part_of_one_dear_share(historical):
    """The stock is not wanted, but selling it costs tax. Only all of its one share, or none, can be kept."""
    price = historical.prices["PCLN"].iloc[-1]
    for cost in (0.9, 0.97, 1.0):
        held = tracking.Account(lots=[("PCLN", 1, cost * price, "2014-03-03")], cash=135_000, trades=[])
        portfolio = tracking.build(historical, n_stocks=100, holdings=held, taxes=tracking.Taxes())
        after = portfolio.orders().weights
        assert portfolio.weights.get("PCLN", 0) == pytest.approx(after.get("PCLN", 0), abs=0.001)
