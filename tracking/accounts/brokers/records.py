"""Plain records of what each table holds, before the files are combined."""

from dataclasses import dataclass, field, replace
from math import nan
from typing import Any

import pandas as pd

from tracking.accounts.account import Owner
from tracking.data.securities import Security

SAME_SHARES = 1e-3  # Share counts this close are equal: files round lots, positions and sales separately.
_UNNAMED = Security("")


@dataclass(frozen=True)
class Lot:
    shares: float
    cost: float  # per share
    acquired: Any = pd.NaT


@dataclass
class Holding:
    label: str  # its ticker, or else its description
    kind: str  # "cash", one of the account's KINDS, or ""
    owner: Owner
    name: str = ""
    security: Security = _UNNAMED  # what the file says it is
    currency: str = ""
    shares: float = nan
    value: float = nan
    weight: float = nan
    rate: float = nan  # the exchange rate into the account's currency
    line: int = 0
    lots: list[Lot] = field(default_factory=list)

    @property
    def is_dated(self) -> bool:
        return any(pd.notna(lot.acquired) for lot in self.lots)


@dataclass(frozen=True)
class Total:
    value: float
    line: int
    owner: Owner
    is_whole: bool  # True for a whole account, False for a subtotal


@dataclass
class Statement:
    """The holdings in one table."""

    source: str
    kind: str
    layout: tuple[str, ...]  # the names of its columns
    holdings: list[Holding]
    totals: list[Total] = field(default_factory=list)
    date: pd.Timestamp | None = None
    sheet: int = 0  # Sheets are numbered across all the files, because file names may repeat.


@dataclass(frozen=True)
class Trade:
    date: pd.Timestamp
    security: Security
    shares: float  # negative for a sale
    price: float
    owner: Owner
    gain: float = nan
    term: str = ""
    cancels: bool = False  # whether it only takes back an earlier trade of these shares


@dataclass(frozen=True)
class Span:
    """The days that a history says it covers."""

    first: pd.Timestamp
    last: pd.Timestamp
    owner: Owner


@dataclass
class TradeList:
    """The trades in one sheet's history, or in its list of realised gains."""

    source: str
    kind: str
    trades: list[Trade]
    spans: list[Span] = field(default_factory=list)


@dataclass
class Contents:
    """All that some files hold."""

    statements: list[Statement] = field(default_factory=list)
    lists: list[TradeList] = field(default_factory=list)
    currencies: list[str] = field(default_factory=list)  # those that the files state for their accounts
    tickerless: list[Security] = field(default_factory=list)  # as in Account

    def add(self, other: "Contents") -> None:
        """Take in the contents of another sheet, or of another account in a statement."""
        sheet = len(self.statements)
        self.statements += [replace(each, sheet=sheet + each.sheet) for each in other.statements]
        self.lists += other.lists
        self.currencies += filter(None, other.currencies)


@dataclass
class Notes:
    reading: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
