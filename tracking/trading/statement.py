"""A rebalance as the `Orders` that a user reads."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tracking.accounts.managed import Managed
from tracking.common import Notice, in_order, note
from tracking.data.sessions import last_fill_day
from tracking.rebalance.positions import Positions
from tracking.rebalance.result import Rebalance
from tracking.trading.cautions import on_orders
from tracking.trading.filling import limit_price
from tracking.trading.orders import Orders
from tracking.trading.reasons import order_reasons
from tracking.trading.snapshot import Snapshot
from tracking.trading.taxing import named_lots, on_gains_without_tax, on_partial_fills, on_reinvesting, tax_fields
from tracking.trading.track_record import TrackRecord

_PRICE_DECIMALS = 10  # Dividing a value by its shares leaves rounding error beyond these.
_US_SYMBOL = re.compile(r"[A-Z]{1,4}(?:[-./ ][A-Z])?|[A-Z]{4}[A-WYZ]")  # Five letters that end in X are a mutual fund.


def orders_of(snapshot: Snapshot, result: Rebalance, record: TrackRecord, notices: Iterable[Notice] = ()) -> Orders:
    before, notices = result.before, list(notices)
    no_stocks = {each.name for each in snapshot.managed.sales if each.kind not in (None, "stock", "etf")}
    sold = [each.ticker for each in before.other_sales]
    by_hand = tuple(name for name in sold if name in no_stocks or not _US_SYMBOL.fullmatch(name))
    if snapshot.ledger and not result.policy.taxes:
        notices += on_gains_without_tax(snapshot.ledger, result)
    notices += on_reinvesting(result)
    notices += on_partial_fills(result)
    weights = before.named(result.gross_weights)
    return Orders(
        _table(snapshot, result),
        before.amount,
        result.cash,
        result.cost,
        result.window.date,
        in_order([*notices, *on_orders(result, snapshot.managed, by_hand)]),
        pd.Series(weights, name="weight", dtype=float).rename_axis("ticker"),
        turnover(snapshot, result),
        **tax_fields(result),
        _forecast=record.forecaster(result),
        _not_in_basket=by_hand,
        terms=result.policy.terms,
        _routing=replace(snapshot.routing, whole_account=_whole_account(snapshot.managed, before)),
    )


def _whole_account(managed: Managed, before: Positions) -> float:
    """With any deposit, and before any withdrawal. It is missing if a part that is set aside has no known value."""
    return _counted_account(managed, before) + managed.worth_aside


def _counted_account(managed: Managed, before: Positions) -> float:
    """What is managed and what is counted, with any deposit and before any withdrawal."""
    raised = sum(each.value for each in before.gradual_sales)
    worth = max(before.amount, managed.worth + raised if managed.in_money else 0.0)
    return worth + sum(each.value for each in before.counted)


def turnover(snapshot: Snapshot, result: Rebalance) -> float:
    """The share of the account that is sold. It is missing for an account that holds only cash."""
    before, managed = result.before, snapshot.managed
    if not (before.shares.any() or before.other_sales):
        return np.nan
    if result.policy.terms is None:
        return result.window.managed_share * result.sold / max(before.amount, float(before.values.sum()))
    sales = np.append(-result.trades.clip(max=0) * before.prices, before.other_proceeds).round(2)
    return float(sales.sum()) / _counted_account(managed, before)


def _table(snapshot: Snapshot, result: Rebalance) -> pd.DataFrame:
    """A row for each order: sales first, and the largest first."""
    before, stocks, others = result.before, np.flatnonzero(result.trades), result.before.other_sales
    other_shares, other_weights = np.array([each.shares for each in others]), _weights_left(before)
    tickers = [*before.tickers[stocks], *(each.ticker for each in others)]
    trades = np.append(result.trades[stocks], -other_shares)
    prices = np.append(before.prices[stocks], (before.other_proceeds / other_shares).round(_PRICE_DECIMALS))
    after, values = (
        np.append(result.shares[stocks], [each.shares_left for each in others]),
        (np.abs(trades) * prices).round(2),
    )
    columns: dict[str, Any] = {
        "ticker": pd.array(tickers, "str"),
        "action": pd.array(np.where(trades > 0, "BUY", "SELL"), "str"),
        "shares": _whole_if_possible(np.abs(trades)),
        "price": prices,
        "value": values,
        "shares_after": _whole_if_possible(after),
        "weight_after": np.append(result.gross_weights[stocks], other_weights),
        "target_weight": np.append(result.target_weights[stocks], other_weights),
        "price_date": result.window.date,
    }
    if result.policy.terms and (margin := result.policy.terms.price_margin):
        limits = [limit_price(price, margin, trade > 0) for price, trade in zip(prices, trades, strict=True)]
        columns["limit_price"] = np.array(limits)
    if result.after.ledger and result.policy.taxes and result.policy.taxes.is_taxed:
        columns["send_by"] = pd.Timestamp(last_fill_day(before.day))
        lots = named_lots(result.after.ledger)
        columns["lots"] = pd.array(["; ".join(lots.get(ticker, ())) for ticker in tickers], "str")
    reasons = order_reasons(result, stocks)
    reasons += [note("gradual_sale" if each.is_gradual else "chosen_sale") for each in others]
    columns["reason"] = pd.array([str(reason) for reason in reasons], "str")
    if snapshot.simulated:
        columns["simulated"] = True
    order = np.lexsort((-values, trades > 0))
    return pd.DataFrame(columns).iloc[order].reset_index(drop=True)


def _weights_left(before: Positions) -> list[float]:
    """What each sale of a fund or the like leaves. It is outside `amount`, and so a share of the counted account."""
    left = {each.name: each.value for each in before.counted}
    whole = before.amount + sum(left.values())
    return [left.get(each.ticker, 0.0) / whole for each in before.other_sales]


def _whole_if_possible(shares: np.ndarray) -> np.ndarray:
    return shares.astype(int) if (shares % 1 == 0).all() else shares
