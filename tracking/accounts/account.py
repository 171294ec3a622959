"""An account: what it holds, in which lots, and its recent trades."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import MOST_MONEY, InputError, require_between, some
from tracking.data.securities import Security
from tracking.tax.given import lots_table, numbers_by_ticker, trades_table

# Each table's columns, and their types.
POSITIONS = {
    "shares": "float64",  # negative for a short position; a bond's face value
    "value": "float64",  # in the position's own currency
    "currency": "str",  # missing where the file does not say, which means the account's own
    "name": "str",
    "kind": "str",  # one of KINDS; missing where the file does not say
    "weight": "float64",  # only where the file has neither shares nor values, or for lack of prices
    "code": "str",  # its CUSIP, or an ISIN from outside North America; missing where the file gives neither
    "country": "str",  # that of its exchange, as in US or GB; missing where the file does not say
}
LOTS = {"ticker": "str", "shares": "float64", "cost": "float64", "acquired": "datetime64[us]"}
TRADES = {
    "date": "datetime64[us]",
    "ticker": "str",
    "shares": "float64",  # negative for a sale
    "price": "float64",
    "gain": "float64",  # of a sale, after any disallowed loss, where a list of realised gains gave it
    "term": "str",  # "short" or "long", where known
}
KINDS = ("stock", "etf", "fund", "bond", "option", "other")
WEIGHTS_SLACK = 0.02  # weights may miss their total by this share, as rounded ones do
SHARE_DUST = 1e-6  # two numbers of shares that differ by less are the same


@dataclass(frozen=True)
class Owner:
    """An account as a file names it. Either part may be ""."""

    number: str = ""  # as it is written, which may be masked: X1234, ...123
    name: str = ""  # its name or its type: Roth IRA, Joint

    def __str__(self) -> str:
        return f"{self.name} {self.number}".strip()

    def __bool__(self) -> bool:
        return bool(self.number or self.name)


@dataclass(init=False, eq=False, repr=False)
class Account:
    """What a user holds. `read_account` makes one from a broker's files.

    Args:
        shares, values, weights: Numbers by ticker; give one of them. The ticker CASH is cash.
        lots: A table or list of ticker, shares, cost (of one share) and acquired. Alone, or beside `shares`.
        cash: Money, or beside `weights` a weight.
        trades: A table or list of recent trades: date, ticker, shares (negative for a sale), price, and perhaps gain.
    """

    positions: pd.DataFrame  # a row per holding, by ticker (by description if it has none). No cash rows
    cash: float
    lots: pd.DataFrame  # they add up to each long position in shares; cost and acquired are missing where unknown
    trades: pd.DataFrame | None  # oldest first; None if the recent trades are not known
    name: str = "The account"
    currency: str | None = None  # of the cash and of the totals, where the file says
    accounts: tuple[str, ...] = ()  # the names of the accounts that were added up, if there were several
    owner: Owner = Owner()  # its own name and number; empty if the files give none, or if several were added up
    date: pd.Timestamp | None = None  # the day that its files say they describe
    history_spans: tuple[tuple[pd.Timestamp, pd.Timestamp], ...] = ()  # first and last days that its histories state
    tickerless: tuple[Security, ...] = ()  # those that `trades` lists under a code or a name, for lack of a ticker
    earlier_orders: pd.DataFrame | None = None  # those rows of our own orders.csv that the holdings show were filled
    reading: tuple[str, ...] = ()  # how it was read
    warnings: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()  # the files that were read
    _orders_read: pd.DataFrame | None = None  # all the rows of our own orders that were read, filled or not

    def __init__(
        self,
        shares: Mapping[str, float] | pd.Series | None = None,
        *,
        values: Mapping[str, float] | pd.Series | None = None,
        weights: Mapping[str, float] | pd.Series | None = None,
        lots: Any = None,
        cash: float = 0.0,
        trades: Any = None,
    ) -> None:
        require_between("cash", cash, -MOST_MONEY, MOST_MONEY)
        offered = {"shares": shares, "value": values, "weight": weights}
        given = {column: numbers for column, numbers in offered.items() if numbers is not None}
        if len(given) > 1 or (lots is not None and set(given) - {"shares"}):
            raise InputError("Give one of shares, values and weights. Lots go with shares, or alone.", "holdings")
        known_lots = typed(pd.DataFrame() if lots is None else lots_table(lots), LOTS)
        in_lots = known_lots.groupby("ticker", sort=False)["shares"].sum()
        column, numbers = next(iter(given.items()), ("shares", {}))
        amounts, listed_cash = numbers_by_ticker(numbers)
        amounts = pd.concat([amounts, in_lots.drop(amounts.index, errors="ignore")])

        self.positions = typed(amounts[amounts != 0].to_frame(column), POSITIONS).rename_axis("ticker")
        self.cash = float(cash) + listed_cash
        if column == "weight" and self.cash > 1 and np.isclose(amounts.sum(), 1, atol=WEIGHTS_SLACK):
            raise InputError("Beside weights, cash is a weight too. For money, give values or shares.", "holdings")
        self.lots = completed_lots(self.positions, known_lots)
        self.trades = None if trades is None else typed(trades_table(trades), TRADES)

    def __repr__(self) -> str:
        shown = self.positions.dropna(axis=1, how="all")
        table = shown.to_string(na_rep="", float_format="{:,.10g}".format) if len(shown) else "No holdings."
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([f"{self.name}:", table, f"Cash: {self.cash:,.2f}", *self.reading, *warnings])

    def _repr_html_(self) -> str:
        from tracking.reports.notebook import account_card

        return account_card(self)


def assembled(positions: pd.DataFrame, cash: float, lots: pd.DataFrame, trades: pd.DataFrame | None) -> Account:
    """An account from tables that a reader made. Columns that they lack are missing throughout."""
    account = Account(cash=cash)
    account.positions = typed(positions, POSITIONS).rename_axis("ticker")
    account.lots = completed_lots(account.positions, typed(lots, LOTS))
    account.trades = None if trades is None else typed(trades, TRADES)
    return account


def typed(table: pd.DataFrame, columns: Mapping[str, str]) -> pd.DataFrame:
    return table.reindex(columns=list(columns)).astype(dict(columns))


def completed_lots(positions: pd.DataFrame, lots: pd.DataFrame) -> pd.DataFrame:
    """The lots, and one of unknown cost and date for the shares of each position that they do not cover."""
    shares = positions["shares"].clip(lower=0)
    uncovered = shares.sub(lots.groupby("ticker")["shares"].sum(), fill_value=0).dropna()
    excess = uncovered.index[uncovered < -SHARE_DUST]
    if len(excess):
        raise InputError(f"The lots of {some(excess)} have more shares than are held. Correct either.", "holdings")
    uncovered = uncovered[uncovered > SHARE_DUST]
    unknown = pd.DataFrame({"ticker": uncovered.index, "shares": uncovered.to_numpy(), "cost": np.nan})
    return pd.concat([lots, typed(unknown, LOTS)], ignore_index=True)
