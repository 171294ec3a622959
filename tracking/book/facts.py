"""The facts that the book keeps, as plain records. In the file they are JSON, where a missing number is null."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from tracking.accounts.account import POSITIONS, TRADES, Account, Owner
from tracking.accounts.coverage import evident_spans
from tracking.accounts.earlier_orders import known_trades
from tracking.book.store import Fact
from tracking.common import InputError, some
from tracking.data.companies import with_class_apart
from tracking.data.securities import Security

STATEMENT, ORDERS, ANSWER = "statement", "orders", "answer"
CASH = "CASH"
_DATE_IN_NAME = re.compile(r"(?<!\d)20\d\d-[01]\d-[0-3]\d|(?<![A-Za-z])[A-Z][a-z]{2}-[0-3]\d-20\d\d")


def identity(ticker: str) -> str:
    """The same for every spelling of a ticker. The book's tables are keyed by it."""
    return with_class_apart(ticker)


class Position(NamedTuple):
    ticker: str
    shares: float | None
    value: float | None
    currency: str | None
    name: str | None
    kind: str | None
    weight: float | None
    code: str | None
    country: str | None

    @property
    def units(self) -> float:
        """A holding that has only a value counts as one unit."""
        return 1.0 if self.shares is None else self.shares

    @property
    def price(self) -> float:
        return self.value / self.units if self.value is not None and self.units else math.nan

    @property
    def security(self) -> Security:
        return Security(self.ticker, self.name or "", self.code or "", self.country or "")


class StatedLot(NamedTuple):
    shares: float
    cost: float | None  # Of one share.
    acquired: date | None


class StatedTrade(NamedTuple):
    day: date
    key: str
    ticker: str
    shares: float  # This is negative for a sale.
    price: float | None
    gain: float | None
    term: str | None


class Order(NamedTuple):
    key: str
    ticker: str
    shares: float  # This is negative for a sale.
    price: float  # The last close before it was made.
    limit: float | None
    lots: tuple[StatedLot, ...]  # Those that a sale names.


@dataclass(frozen=True)
class Statement:
    """What the broker's files said on one day. Positions and lots are by `identity`."""

    id: int
    day: date
    is_dated: bool  # If not, the day is that on which it was put in the book.
    source: str
    owner: Owner
    currency: str | None
    cash: float
    positions: dict[str, Position]
    lots: dict[str, list[StatedLot]]  # Only those with a cost or a date.
    trades: list[StatedTrade] | None
    spans: list[tuple[date, date]]  # The days that `trades` covers.
    tickerless: list[Security]
    warnings: list[str]

    @classmethod
    def of(cls, fact: Fact) -> "Statement":
        content = fact.content
        positions: dict[str, Position] = {}
        for row in map(Position._make, content["positions"]):
            same = positions.setdefault(identity(row.ticker), row)
            if same is not row:  # These are two spellings of one stock.
                positions[identity(row.ticker)] = same._replace(
                    shares=_sum(same.shares, row.shares), value=_sum(same.value, row.value)
                )
        lots: dict[str, list[StatedLot]] = {}
        for ticker, shares, cost, acquired in content["lots"]:
            lots.setdefault(identity(ticker), []).append(StatedLot(shares, cost, _day(acquired)))
        trades = None
        if content["trades"] is not None:
            trades = [StatedTrade(date.fromisoformat(day), identity(row[0]), *row) for day, *row in content["trades"]]
        return cls(
            fact.id,
            fact.day,
            content["is_dated"],
            content["source"],
            Owner(*content["owner"]),
            content["currency"],
            content["cash"],
            positions,
            lots,
            trades,
            [(date.fromisoformat(first), date.fromisoformat(last)) for first, last in content["spans"]],
            [Security(*each) for each in content["tickerless"]],
            content["warnings"],
        )

    def is_abroad(self, position: Position) -> bool:
        return position.currency not in (None, self.currency or "USD")

    def units(self, key: str) -> float:
        return self.positions[key].units if key in self.positions else 0.0

    def price(self, key: str) -> float:
        return self.positions[key].price if key in self.positions else math.nan


@dataclass(frozen=True)
class Sent:
    """A list of orders that the user sent."""

    id: int
    day: date  # It follows the statements of this day that were saved before it.
    price_day: date
    fill_day: date
    flow: float  # The deposit that the orders count on, or the withdrawal that they raise.
    expected_te: float | None
    orders: tuple[Order, ...]

    @classmethod
    def of(cls, fact: Fact) -> "Sent":
        content = fact.content
        orders = []
        for ticker, shares, price, limit, lots in content["orders"]:
            named = tuple(StatedLot(count, cost, _day(acquired)) for count, cost, acquired in lots)
            orders.append(Order(identity(ticker), ticker, shares, price, limit, named))
        days = (date.fromisoformat(content[name]) for name in ("price_day", "fill_day"))
        return cls(fact.id, fact.day, next(days), next(days), content["flow"], content["expected_te"], tuple(orders))


@dataclass(frozen=True)
class Answer:
    """What the user said of a change that a statement could not explain."""

    statement: int
    about: str  # A holding's `identity`, or CASH.
    answer: str
    amount: float | None = None
    day: date | None = None

    @classmethod
    def of(cls, fact: Fact) -> "Answer":
        content = fact.content
        return cls(content["statement"], content["about"], content["answer"], content["amount"], _day(content["day"]))


def _sum(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one + other


def _day(text: str | None) -> date | None:
    return date.fromisoformat(text) if text else None


def plain(value: Any) -> Any:
    """A cell of a table as JSON can hold it."""
    if pd.isna(value):
        return None
    return value.isoformat()[:10] if isinstance(value, date) else value


def _rows(table: pd.DataFrame, columns: Iterable[str]) -> list[list[Any]]:
    cells = (table[name].tolist() if name in table else [None] * len(table) for name in columns)
    return [list(map(plain, row)) for row in zip(*cells, strict=True)]


def stated_day(account: Account) -> date | None:
    """The day that the files describe, going by their content or else by their names."""
    if account.date is not None:
        return account.date.date()
    days = pd.to_datetime(_DATE_IN_NAME.findall(account.name), format="mixed", errors="coerce").dropna()
    return days.max().date() if len(days) else None


def statement_content(account: Account, day: date, is_dated: bool) -> dict[str, Any]:
    positions, trades = account.positions, known_trades(account)
    if len(positions) and positions["shares"].isna().all():
        raise InputError(
            f"{account.name} gives no numbers of shares, and the book needs them to see what was traded. Give a file "
            "with quantities.",
            "holdings",
        )
    amounts = positions.filter(["shares", "value", "weight"])
    if blank := list(positions.index[amounts.isna().all(axis=1)]):
        raise InputError(
            f"{account.name} does not say how much of {some(blank)} is held, and the book needs that to see what was "
            "traded. Add the shares, or remove the row.",
            "holdings",
        )
    spans = account.history_spans or evident_spans(account, pd.Timestamp(day))
    lots = account.lots.dropna(subset=["cost", "acquired"], how="all")
    return {
        "is_dated": is_dated,
        "source": account.name,
        "owner": [account.owner.number, account.owner.name],
        "currency": account.currency,
        "cash": account.cash,
        "positions": _rows(positions.reset_index(), ("ticker", *POSITIONS)),
        "lots": _rows(lots, ("ticker", "shares", "cost", "acquired")),
        "trades": None if trades is None else _rows(trades, TRADES),
        "spans": [[plain(first), plain(last)] for first, last in spans],
        "tickerless": [[each.ticker, each.name, each.code] for each in account.tickerless],
        "reading": list(account.reading),
        "warnings": list(account.warnings),
    }
