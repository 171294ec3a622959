"""Our own `orders.csv` as a history: what it ordered was traded, as far as today's holdings show."""

import copy
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tracking.accounts.account import SHARE_DUST, TRADES, Account, typed
from tracking.accounts.orders_file import orders_in
from tracking.common import label, some
from tracking.data.tickers import key
from tracking.outputs.files import csv_text
from tracking.tables.grid import Grid
from tracking.tax.lots import long_term_from

_LOT = re.compile(r"(?P<shares>[\d.]+) of (?:(?P<day>\d{4}-\d\d-\d\d)|an unknown date)(?: at (?P<cost>[\d.]+))?")
_SURE_GAIN = 1.05  # A sale at less than this multiple of its cost may have been filled at a loss.
_REINVESTED = 0.02  # Dividends may have added this share to a holding since.
_REMEMBERED = pd.Timedelta(days=45)


def with_earlier_orders(account: Account, files: Sequence[Grid]) -> Account:
    """The account with those orders in the files that were filled."""
    account = copy.copy(account)
    for file in files:
        name, (orders, warnings) = file.name, orders_in(file)
        account.warnings += tuple(warnings)
        if len(orders) and orders["filled"].isna().all():
            held = orders["ticker"].map(key).map(account.positions["shares"].groupby(key).sum()).fillna(0.0)
            if _is_another_accounts(orders, held):
                account.warnings += (f"{name} does not fit these holdings, so it was not used as their history.",)
                continue
            orders["filled"] = _filled(orders, held)
        if orders.empty:
            continue
        account.earlier_orders = pd.concat([account.earlier_orders, orders[orders["filled"] > 0]])
        days = some(map(label, orders["price_date"].drop_duplicates()))
        filled = int((orders["filled"] > 0).sum())
        account.reading += (f"{name}: {filled} of the {len(orders)} orders of {days} count as traded.",)
    if account.earlier_orders is not None:
        account.earlier_orders = account.earlier_orders.drop_duplicates(["ticker", "action", "price_date"], keep="last")
    return account


def record_of(account: Account, day: pd.Timestamp) -> str | None:
    """The earlier orders that still matter for wash sales or for this year's gains, as a file for the next build."""
    if account.earlier_orders is None:
        return None
    days = account.earlier_orders["send_by"]
    kept = account.earlier_orders[(days.dt.year == day.year) | (days >= day - _REMEMBERED)]
    return csv_text(kept) if len(kept) else None


def known_trades(account: Account) -> pd.DataFrame | None:
    """The account's history, and those of its earlier orders that neither the history nor the lots show."""
    if account.earlier_orders is None:
        return account.trades
    history = typed(pd.DataFrame(), TRADES) if account.trades is None else account.trades
    bought = account.lots.rename(columns={"acquired": "date"})
    shown = pd.concat([history, bought[["date", "ticker", "shares"]]])
    latest = shown["date"].groupby([shown["ticker"].map(key), shown["shares"] > 0]).max()
    rows = [
        trade
        for order in account.earlier_orders.itertuples()
        if not latest.get((key(order.ticker), order.action == "BUY"), pd.NaT) >= order.price_date
        for trade in _trades_of(order)
    ]
    trades = pd.concat([history, typed(pd.DataFrame(rows, columns=list(TRADES)), TRADES)])
    return trades.sort_values("date", kind="stable", ignore_index=True)


def _held_before(orders: pd.DataFrame) -> pd.Series:
    return orders["shares_after"] + orders["shares"].where(orders["action"] == "SELL", -orders["shares"])


def _is_another_accounts(orders: pd.DataFrame, held: pd.Series) -> bool:
    """Whether most holdings are neither what they were, nor what the orders led to, nor between the two."""
    ends = np.array([_held_before(orders), orders["shares_after"]])
    fits = held.between(ends.min(axis=0) - SHARE_DUST, ends.max(axis=0) * (1 + _REINVESTED) + SHARE_DUST)
    tells = (held > 0) | (ends.min(axis=0) > 0)  # Any account may lack a stock that was to be closed, or was new.
    return bool(fits[tells].mean() < 0.5)


def _filled(orders: pd.DataFrame, held: pd.Series) -> pd.Series:
    """The shares of each order that were traded. If a holding has moved the other way, that is taken to be all."""
    moved = (held - _held_before(orders)) * np.where(orders["action"] == "BUY", 1, -1)
    return moved.where(moved.between(-SHARE_DUST, orders["shares"]), orders["shares"]).round(6)


def _trades_of(order: Any) -> Iterator[tuple[Any, ...]]:
    """Rows of `TRADES`, on the last day on which the order could be filled. A missing gain may be a loss."""
    if order.action == "BUY":
        yield order.send_by, order.ticker, order.filled, order.price, np.nan, None
        return
    part = order.filled / order.shares
    for lot in _LOT.finditer(order.lots):
        shares, cost = part * float(lot["shares"]), float(lot["cost"] or "nan")
        gain = np.nan if cost <= order.price < _SURE_GAIN * cost else shares * (order.price - cost)
        is_long = lot["day"] and order.send_by.date() >= long_term_from(pd.Timestamp(lot["day"]).date())
        yield order.send_by, order.ticker, -shares, order.price, gain, "long" if is_long else "short"
    if not _LOT.search(order.lots):
        yield order.send_by, order.ticker, -order.filled, order.price, np.nan, None
