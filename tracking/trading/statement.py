"""A plan as the user reads it: the table of orders, and what to check before sending them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tracking.common.errors import CENT
from tracking.common.words import label, some
from tracking.data.market import UNKNOWN_SECTOR
from tracking.portfolio.bounds import untradable
from tracking.rebalance.sizing import LIMIT_SLACK
from tracking.rebalance.step import Plan, Planner
from tracking.trading.basket import quantity
from tracking.trading.orders import Orders
from tracking.trading.reasons import order_reasons
from tracking.trading.track_record import Expectation

_OLD_PRICES = pd.Timedelta(days=5)
_ROUNDING = 0.005  # how far whole shares may move a weight without a warning
_IDLE_CASH = 0.01  # of the account, from which cash left over gets a warning
_DEAR = 0.01  # and from which costs do
_FIX = "Raise the amount, or use fractional shares."
_BASKET_KINDS = ("stock", "etf")
_US_SYMBOL = r"[A-Z]{1,4}(?:[-./ ][A-Z])?|[A-Z]{4}[A-WYZ]"  # five letters that end in X are a mutual fund's


def orders_of(planner: Planner, plan: Plan, expectation: Expectation, simulated: bool, notes: list[str]) -> Orders:
    """`notes` come first among the warnings."""
    weights = (plan.shares * planner.prices / plan.amount)[plan.shares > 0].sort_values(ascending=False)
    sales = planner.managed.sales
    traded_as_stock = sales["kind"].isin(_BASKET_KINDS) | sales["kind"].isna()
    by_hand = tuple(sales.index[~(traded_as_stock & sales.index.astype("str").str.fullmatch(_US_SYMBOL))])
    table = _table(planner, plan)
    sold = float(table.loc[table["action"] == "SELL", "value"].sum())
    held = float((plan.held * planner.prices).sum())
    before = max(plan.amount, planner.managed.worth) if planner.managed.in_money else plan.amount
    warnings = [*notes, *_on_limits(planner, plan, weights), *_on_rounding(planner, plan, weights)]
    warnings += _on_account(planner, by_hand)
    on_tax: dict[str, Any] = {}
    if planner.tax:
        after = planner.tax.after(plan.trades, planner.prices)
        lots, taxes = after.lots, after.taxable.taxes
        gains = lots.groupby("term")["gain"].sum()
        on_tax = {"lots": lots, "do_not_buy": after.do_not_buy(planner.prices.index)}
        on_tax["tax"] = taxes.on(gains.get("short", 0.0), gains.get("long", 0.0))
        table["lots"] = table["ticker"].map(_named_lots(lots)).astype("str").fillna("")
        warnings += after.warnings(planner.tax)
    table["reason"] = pd.Series(order_reasons(planner, plan, table, on_tax.get("lots")), dtype="str")
    return Orders(
        table.assign(simulated=True) if simulated else table,
        plan.amount,
        plan.cash,
        plan.cost,
        planner.window.date,
        tuple(warnings),
        weights.rename("weight"),
        sold / before if held or sold else np.nan,
        **on_tax,
        _expectation=expectation,
        _not_in_basket=by_hand,
    )


def _named_lots(lots: pd.DataFrame) -> dict[str, str]:
    named: dict[str, list[str]] = {}
    for lot in lots.itertuples():
        day = "an unknown date" if pd.isna(lot.acquired) else label(lot.acquired)
        cost = "" if np.isnan(lot.cost) else f" at {lot.cost / lot.shares:.2f}"
        named.setdefault(lot.ticker, []).append(f"{quantity(lot.shares)} of {day}{cost}")
    return {ticker: "; ".join(parts) for ticker, parts in named.items()}


def _table(planner: Planner, plan: Plan) -> pd.DataFrame:
    sales = planner.managed.sales.astype({"shares": float, "value": float})
    trades = pd.concat([plan.trades[plan.trades != 0], -sales["shares"]])
    prices = pd.concat([planner.prices[plan.trades != 0], sales["value"] / sales["shares"]])
    after = pd.concat([plan.shares[plan.trades != 0], sales["shares"] * 0])
    table = pd.DataFrame(
        {
            "ticker": trades.index.astype("str"),
            "action": np.where(trades > 0, "BUY", "SELL"),
            "shares": trades.abs().to_numpy(),
            "price": prices.to_numpy(),
            "value": (trades.abs() * prices).round(2).to_numpy(),
            "shares_after": after.to_numpy(),
            "weight_after": (after * prices / plan.amount).to_numpy(),
            "target_weight": _target(planner, plan).reindex(trades.index, fill_value=0.0).to_numpy(),
            "price_date": planner.window.date,
        }
    )
    table = table.sort_values(["action", "value"], ascending=False, kind="stable", ignore_index=True)
    return table.astype({column: int for column in ("shares", "shares_after") if (table[column] % 1 == 0).all()})


def _target(planner: Planner, plan: Plan) -> pd.Series:
    return pd.Series(plan.target.by_ticker(planner.window))


def _on_limits(planner: Planner, plan: Plan, weights: pd.Series) -> Iterator[str]:
    """Each limit that does not hold once the orders are filled and paid for."""
    window, limits = planner.window, planner.settings.constraints
    weights = weights * plan.amount / (plan.amount - plan.cost)
    slack = 2 * LIMIT_SLACK
    stocks = pd.DataFrame({"company": window.companies, "sector": window.sectors}, window.tickers).reindex(
        weights.index
    )
    fixed = weights.index.isin(window.tickers[untradable(window, planner.mandate)])
    fix = "Holdings that are kept or frozen outrank the limits." if fixed.any() else _FIX

    of_company = weights.groupby(stocks["company"]).transform("sum")
    if limits.max_weight is not None and (of_company > limits.max_weight + slack).any():
        yield f"The result breaks max_weight: {_listed(of_company[of_company > limits.max_weight + slack])}. {fix}"
    if limits.min_weight is not None and (weights < limits.min_weight - slack).any():
        yield f"The result breaks min_weight: {_listed(weights[weights < limits.min_weight - slack])}. {fix}"
    if limits.sector_band is not None:
        tilts = weights.groupby(stocks["sector"]).sum().sub(pd.Series(window.index_sectors), fill_value=0)
        if limits.exclude_sectors:
            tilts = tilts.drop([*limits.exclude_sectors, UNKNOWN_SECTOR], errors="ignore")
        outside = tilts[tilts.abs() > limits.sector_band + slack]
        if len(outside):
            yield f"The result breaks sector_band: against the index, {_listed(outside, '+.2%')}. {fix}"
    if banned := [ticker for ticker in limits.exclude if ticker in weights.index]:
        yield f"The result breaks exclude: {some(banned)} cannot be sold in full today."
    if absent := [ticker for ticker in limits.include if ticker not in weights.index]:
        yield f"The result breaks include: {some(absent)} cannot be bought. {fix}"
    yield from over_cap(planner, plan)


def over_cap(planner: Planner, plan: Plan) -> Iterator[str]:
    limits = planner.settings.constraints
    if limits.max_turnover is not None:
        held = float((plan.held * planner.prices).sum())
        sold = float(-(plan.trades.clip(upper=0) * planner.prices).sum())
        owed = max(held + plan.cost - plan.amount, 0.0) if held > plan.amount + CENT else 0.0
        replaced = (sold - owed) / max(plan.amount, held)
        if replaced > limits.max_turnover + 2 * LIMIT_SLACK:
            yield (
                f"Forced sales take turnover to {replaced:.1%}, over the cap (max_turnover) of "
                f"{limits.max_turnover:.1%}. No less would reach the number of stocks and the other limits."
            )


def _on_rounding(planner: Planner, plan: Plan, weights: pd.Series) -> Iterator[str]:
    target = _target(planner, plan)
    missed = target.index.difference(weights.index)
    if len(missed):
        yield f"The amount is too small for {some(missed)}. {_FIX}"
    moved = weights[(weights - target.reindex(weights.index)).abs() > _ROUNDING]
    if len(moved):
        places = some(
            (f"{ticker} at {weight:.2%} instead of {target[ticker]:.2%}" for ticker, weight in moved.items()), 3
        )
        yield f"Rounding to shares and leaving out small orders puts {places}."
    if plan.cost > _DEAR * plan.amount:
        yield f"Costs and fees take {plan.cost / plan.amount:.1%} of the account. Fewer stocks would take less."
    if plan.cash > _IDLE_CASH * plan.amount:
        yield f"{plan.cash / plan.amount:.1%} of the account stays in cash, as no further order fits."


def _on_account(planner: Planner, by_hand: tuple[str, ...]) -> Iterator[str]:
    managed, date = planner.managed, planner.window.date
    if len(managed.shares) < len(managed.values):
        yield "The holdings give no shares, so those were estimated. Check each sale against the account."
    if len(managed.sales):
        yield f"{some(managed.sales.index)} is sold at the price in the account's file, which may be out of date."
    if by_hand:
        yield f"The basket takes only stocks and ETFs. Sell {some(by_hand)} by hand first: it pays for the rest."
    if isinstance(date, pd.Timestamp) and pd.Timestamp.now() - date > _OLD_PRICES:
        yield f"The prices are of {label(date)}. At today's, these orders may cost more."


def _listed(weights: pd.Series, form: str = ".2%") -> str:
    return some((f"{name} is at {weight:{form}}" for name, weight in weights.items()), 3)
