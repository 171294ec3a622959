"""The whole book as plain CSV files."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from tracking.book.building import Saved
from tracking.book.changes import changes_of
from tracking.book.facts import ANSWER, ORDERS, STATEMENT, Position
from tracking.book.history import history_of
from tracking.book.holdings import as_stated
from tracking.book.prices import MarketPrices
from tracking.outputs.files import csv_text

# These tables are facts. Each also has the account's name as its first column.
_COLUMNS = {
    "accounts": ("household", "rules"),
    "statements": ("statement", "date", "source", "number", "name", "currency", "cash", "saved"),
    "positions": ("statement", "date", *Position._fields),
    "stated_lots": ("statement", "date", "ticker", "shares", "cost", "acquired"),
    "stated_trades": ("statement", "date", "ticker", "shares", "price", "gain", "term"),
    "orders": (
        "list",
        "price_date",
        "send_by",
        "money_in",
        "expected_te",
        "ticker",
        "shares",
        "price",
        "limit_price",
        "lots",
    ),
    "answers": ("statement", "about", "answer", "amount", "date"),
}
_DERIVED = ("lots", "trades", "changes")


def exported(accounts: list[Saved]) -> dict[str, str]:
    """Each file's text, by its name."""
    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _COLUMNS}
    derived: dict[str, list[pd.DataFrame]] = {name: [] for name in _DERIVED}
    for saved in accounts:
        name = saved.entry.name
        for table, row in _fact_rows(saved):
            rows[table].append((name, *row))
        if history := history_of(saved.facts, MarketPrices(None)):
            account = as_stated(name, history)
            for table, own in zip(_DERIVED, (account.lots, account.trades, changes_of(history)), strict=True):
                assert own is not None
                own.insert(0, "account", name)
                derived[table].append(own)
    tables = {name: pd.DataFrame(rows[name], columns=["account", *columns]) for name, columns in _COLUMNS.items()}
    tables |= {
        name: pd.concat(parts) if parts else pd.DataFrame(columns=["account"]) for name, parts in derived.items()
    }
    return {f"{name}.csv": csv_text(table) for name, table in tables.items()}


def _fact_rows(saved: Saved) -> Iterator[tuple[str, tuple[Any, ...]]]:
    yield "accounts", (saved.entry.household, json.dumps(saved.entry.rules, ensure_ascii=False))
    for fact in saved.facts:
        content, day = fact.content, fact.day.isoformat()
        if fact.kind == STATEMENT:
            about = content["source"], *content["owner"], content["currency"], content["cash"], fact.saved
            yield "statements", (fact.id, day, *about)
            yield from (("positions", (fact.id, day, *row)) for row in content["positions"])
            yield from (("stated_lots", (fact.id, day, *row)) for row in content["lots"])
            yield from (("stated_trades", (fact.id, *row)) for row in content["trades"] or ())
        elif fact.kind == ORDERS:
            about = tuple(content[name] for name in ("price_day", "fill_day", "flow", "expected_te"))
            for *order, lots in content["orders"]:
                named = "; ".join(f"{shares:g} of {acquired or 'an unknown date'}" for shares, _, acquired in lots)
                yield "orders", (fact.id, *about, *order, named)
        elif fact.kind == ANSWER:
            yield "answers", tuple(content[name] for name in ("statement", "about", "answer", "amount", "day"))
