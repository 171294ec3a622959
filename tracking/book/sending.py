"""Orders as the book records them, from an `Orders` or from its file."""

from datetime import date
from itertools import takewhile
from typing import Any

import pandas as pd

from tracking.accounts.brokers.files import files_in
from tracking.accounts.earlier_orders import NAMED_LOT
from tracking.accounts.orders_file import lists_our_orders, orders_in
from tracking.book.facts import ORDERS, STATEMENT, plain
from tracking.book.store import Fact
from tracking.common import InputError, label, some
from tracking.data.sessions import last_fill_day
from tracking.outputs.files import unguard
from tracking.tables.options import Options
from tracking.tables.sources import File
from tracking.trading.orders import Orders


def orders_content(orders: Any, name: str, sent_on: date | None) -> dict[str, Any] | None:
    """The fact to keep for the account of this name, or None if there are no orders."""
    table = _table_of(orders) if isinstance(orders, Orders) else _read(orders)
    if table.empty:
        return None
    first = table.iloc[0]
    if (built_for := first.get("account")) and built_for != name:
        raise InputError(f"These orders were made for {built_for!r}, not for {name!r}. Nothing was recorded.", "orders")
    price_day = first["price_date"].date()
    if sent_on and sent_on < price_day:
        raise InputError(
            f"Orders at the prices of {label(price_day)} cannot have been sent on {label(sent_on)}.", "date"
        )
    return {
        "price_day": plain(price_day),
        "fill_day": plain(sent_on or last_fill_day(price_day)),
        "flow": plain(first.get("money_in")) or 0.0,
        "expected_te": plain(first.get("expected_te")),
        "orders": [_order(row) for row in table.to_dict("records")],
    }


def is_same_orders(one: dict[str, Any], other: dict[str, Any]) -> bool:
    def gist(content: dict[str, Any]) -> tuple[Any, ...]:
        return content["price_day"], sorted((ticker, round(shares, 6)) for ticker, shares, *_ in content["orders"])

    return gist(one) == gist(other)


def require_unsent(name: str, content: dict[str, Any], facts: list[Fact]) -> None:
    """Raise if a list since the latest statement has some of these orders, as it does if this one corrects it."""
    since = takewhile(lambda fact: fact.kind != STATEMENT, reversed(facts))
    own = {(ticker, round(shares, 6)) for ticker, shares, *_ in content["orders"]}
    for fact in since:
        if fact.kind != ORDERS or fact.content["price_day"] != content["price_day"]:
            continue
        if twice := [ticker for ticker, shares, *_ in fact.content["orders"] if (ticker, round(shares, 6)) in own]:
            raise InputError(
                f"{name} has the orders in {some(twice)} already, in the list with the number {fact.id}. Nothing was "
                "recorded. To correct that list, undo it first.",
                "orders",
            )


def _table_of(orders: Orders) -> pd.DataFrame:
    if orders.table.empty:
        return orders.table
    return orders.table.assign(account=orders._account, money_in=orders._flow, expected_te=orders.expected_te)


def _read(source: Any) -> pd.DataFrame:
    files = list(files_in(source, Options()))
    if len(files) != 1 or isinstance(files[0], File) or not lists_our_orders(files[0]):
        raise InputError("That is not one list of orders. Give the orders.csv of a build, or its orders().", "orders")
    table, _ = orders_in(files[0][0], for_the_book=True)
    return table.assign(account=table["account"].map(unguard)) if "account" in table else table


def _order(row: dict[Any, Any]) -> list[Any]:
    lots = [
        [float(lot["shares"]), lot["cost"] and float(lot["cost"]), lot["day"]]
        for lot in NAMED_LOT.finditer(row.get("lots") or "")
    ]
    shares = float(row["shares"]) * (1 if row["action"] == "BUY" else -1)
    return [row["ticker"], shares, row["price"], plain(row.get("limit_price")), lots]
