"""A rebalance as the `Orders` that a user reads."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import Notice, in_order, label, note
from tracking.rebalance.result import Rebalance
from tracking.tax.gains import sales_table
from tracking.tax.ledger import WASH_WINDOW, Ledger
from tracking.tax.wash_sales import recent_losses
from tracking.trading.basket import quantity
from tracking.trading.cautions import on_orders
from tracking.trading.orders import Orders
from tracking.trading.reasons import order_reasons
from tracking.trading.snapshot import Snapshot
from tracking.trading.track_record import TrackRecord

_FRESH = pd.Timedelta(days=7)  # Prices this recent are for orders that go out today.
_US_SYMBOL = re.compile(r"[A-Z]{1,4}(?:[-./ ][A-Z])?|[A-Z]{4}[A-WYZ]")  # Five letters that end in X are a mutual fund.


def orders_of(snapshot: Snapshot, result: Rebalance, record: TrackRecord, notices: Iterable[Notice] = ()) -> Orders:
    before, ledger, taxes = result.before, result.after.ledger, result.policy.taxes
    by_hand = tuple(
        each.name
        for each in snapshot.managed.sales
        if not (each.kind in (None, "stock", "etf") and _US_SYMBOL.fullmatch(each.name))
    )
    on_tax: dict[str, Any] = {}
    if ledger and taxes:
        on_tax["lots"] = sales_table(ledger.sales).drop(columns="sold")
        on_tax["do_not_buy"] = _do_not_buy(ledger, result)
        on_tax["tax"] = taxes.on(*ledger.gains_by_term())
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
        **on_tax,
        _forecast=record.forecaster(result),
        _not_in_basket=by_hand,
        terms=result.policy.terms,
    )


def turnover(snapshot: Snapshot, result: Rebalance) -> float:
    """The share of the account that is sold. It is missing for an account that holds only cash."""
    before, managed = result.before, snapshot.managed
    if not (before.shares.any() or before.other_sales):
        return np.nan
    if result.policy.terms is None:
        return result.sold / max(before.amount, float(before.values.sum()))
    sales = np.append(-result.trades.clip(max=0) * before.prices, before.other_sales).round(2)
    return float(sales.sum()) / max(before.amount, managed.worth if managed.in_money else 0.0)


def _table(snapshot: Snapshot, result: Rebalance) -> pd.DataFrame:
    """A row for each order: sales first, and the largest first."""
    before, stocks, others = result.before, np.flatnonzero(result.trades), snapshot.managed.sales
    other_shares, nothing = np.array([each.shares for each in others]), np.zeros(len(others))
    tickers = [*before.tickers[stocks], *(each.name for each in others)]
    trades = np.append(result.trades[stocks], -other_shares)
    prices = np.append(before.prices[stocks], before.other_sales / other_shares)
    after, values = np.append(result.shares[stocks], nothing), (np.abs(trades) * prices).round(2)
    columns: dict[str, Any] = {
        "ticker": pd.array(tickers, "str"),
        "action": pd.array(np.where(trades > 0, "BUY", "SELL"), "str"),
        "shares": _whole_if_possible(np.abs(trades)),
        "price": prices,
        "value": values,
        "shares_after": _whole_if_possible(after),
        "weight_after": after * prices / before.amount,
        "target_weight": np.append(result.target_weights[stocks], nothing),
        "price_date": result.window.date,
    }
    if result.after.ledger:
        lots = _named_lots(result.after.ledger)
        columns["lots"] = pd.array(["; ".join(lots.get(ticker, ())) for ticker in tickers], "str")
    reasons = order_reasons(result, stocks) + [note("chosen_sale")] * len(others)
    columns["reason"] = pd.array([str(reason) for reason in reasons], "str")
    if snapshot.simulated:
        columns["simulated"] = True
    order = np.lexsort((-values, trades > 0))
    return pd.DataFrame(columns).iloc[order].reset_index(drop=True)


def _whole_if_possible(shares: np.ndarray) -> np.ndarray:
    return shares.astype(int) if (shares % 1 == 0).all() else shares


def _named_lots(ledger: Ledger) -> dict[str, list[str]]:
    """By ticker, the lots that were sold, as a broker knows them."""
    named: dict[str, list[str]] = {}
    for lot in (sale.lot for sale in ledger.sales):
        day = label(lot.acquired) if lot.acquired else "an unknown date"
        cost = "" if lot.cost is None else f" at {lot.cost:.2f}"
        named.setdefault(lot.ticker, []).append(f"{quantity(lot.shares)} of {day}{cost}")
    return named


def _do_not_buy(ledger: Ledger, result: Rebalance) -> pd.DataFrame:
    """ticker and until: the last day on which buying it, in any account, would wash a loss."""
    day, today = result.before.day, pd.Timestamp.now().normalize()
    sent = max(today.date(), day) if today - pd.Timestamp(day) <= _FRESH else day
    until = {
        company: (sent if sold == day else sold) + WASH_WINDOW for company, sold in recent_losses(ledger, day).items()
    }
    tickers = {*result.before.tickers, *(sale.lot.ticker for sale in ledger.sales)}
    rows = sorted((until[company], ticker) for ticker in tickers if (company := ledger.company_of(ticker)) in until)
    days = np.array([last for last, _ in rows], dtype="datetime64[us]")
    return pd.DataFrame({"ticker": pd.array([ticker for _, ticker in rows], "str"), "until": days})
