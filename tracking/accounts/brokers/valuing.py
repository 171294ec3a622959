"""One row as a holding: its label, what it is worth and what it cost."""

import re
from dataclasses import replace
from math import isnan, log, nan
from typing import Any

from tracking.accounts.brokers.columns import currency_in, word_of
from tracking.accounts.brokers.records import Holding, Lot, Notes, Owner
from tracking.accounts.brokers.rows import Row
from tracking.accounts.brokers.securities import CASH, SHARE_KINDS, is_symbol
from tracking.accounts.brokers.tables import Table, filled

_CONTRACT = 100  # shares to an option, unless the file says otherwise
_PAR = 100  # a bond's price is for this much face value
_PRICE_GAP = 0.1  # A larger relative gap between value and shares times price is more than a stale quote.


def holding_of(row: Row, kind: str, owner: Owner, acquired: Any, table: Table, notes: Notes) -> Holding:
    if any(re.fullmatch(r"(?i)short|s|sell short", cell) for cell in (row.side, row.type)):
        row = replace(row, shares=-abs(row.shares), value=-abs(row.value), weight=-abs(row.weight))
    currency = row.currency or currency_in(table.label("value"))
    if kind == CASH:
        currency = currency or currency_in(f"{row.ticker} {row.name}")
    holding = Holding(
        label=_label(row, kind),
        kind=kind,
        owner=owner,
        name=row.name,
        currency=currency,
        shares=row.shares,
        value=_value(row, kind, table),
        weight=row.weight,
        rate=row.rate,
        line=row.line,
    )
    if kind in SHARE_KINDS:
        _note_doubts(row, table, notes)
        holding.lots = [lot_of(row, acquired, table, notes)] if row.shares > 0 else []
    return holding


def lot_of(row: Row, acquired: Any, table: Table, notes: Notes) -> Lot:
    """The row as a lot. A cost basis of zero is taken as unknown, since that is how brokers write it."""
    cost = row.cost / row.shares if row.cost > 0 and row.shares else row.unit_cost
    if word_of(table.label("cost")) == "cost" and "unit cost" not in table.columns:
        cost = _bare_cost(row, table, notes)
    if row.currency and currency_in(table.label("cost")) not in ("", row.currency):
        cost = nan  # The cost basis was converted at an exchange rate that the file does not give.
    return Lot(row.shares, cost if cost > 0 else nan, acquired)


def _label(row: Row, kind: str) -> str:
    """An option that carries its stock's ticker is named by its terms."""
    if kind == "option" and is_symbol(row.ticker):
        terms = " ".join(filled([row.expiry, row.strike, row.right])) or row.name or "option"
        return terms if terms.startswith(f"{row.ticker} ") else f"{row.ticker} {terms}"
    return row.ticker or " ".join(row.name.split()) or row.id or f"Row {row.line}"


def _value(row: Row, kind: str, table: Table) -> float:
    """The market value, in the row's own currency."""
    value = row.value
    is_converted = bool(row.currency) and currency_in(table.label("value")) not in ("", row.currency)
    if row.currency and not isnan(row.local_value):
        value = row.local_value
    elif is_converted and abs(row.shares) > 0 and (row.price > 0 or kind == CASH):
        value = nan
    if kind == CASH:
        return value if abs(value) > 0 or isnan(row.shares) else row.shares
    if row.ticker.startswith("/") or re.fullmatch(r"(?i)futures?|fut|cfds?", row.asset_class):
        return nan  # The notional value of a future or a CFD is not money held.
    if isnan(value):
        value = row.shares * row.price * _multiplier(row, kind)
    return -abs(value) if row.shares < 0 else value


def _multiplier(row: Row, kind: str) -> float:
    if kind == "bond" and not is_symbol(row.ticker):
        return 1 / _PAR
    if row.multiplier > 0:
        return row.multiplier
    return _CONTRACT if kind == "option" else 1


def _bare_cost(row: Row, table: Table, notes: Notes) -> float:
    """The cost basis per share. A column named just Cost may be per share or in total, and the price tells which."""
    if not (row.cost > 0 and row.shares > 0):
        return nan
    if word_of(table.label("acquired")) == "acquired" and "value" not in table.columns:  # Account.lots has this layout.
        return row.cost
    price = row.price if row.price > 0 else row.value / row.shares
    if price > 0:
        cost = min(row.cost, row.cost / row.shares, key=lambda cost: abs(log(cost / price)))
        meaning = "one share" if cost == row.cost else "all the shares"
        if row.shares != 1:
            notes.reading.append(f"{table.source}: going by the prices, Cost was taken as that of {meaning}.")
        return cost
    notes.warnings.append(
        f"{table.source} does not say whether Cost is of one share or of all, so it was left out. Name the column "
        "Cost per share or Total cost."
    )
    return nan


def _note_doubts(row: Row, table: Table, notes: Notes) -> None:
    place = f"{table.source}, row {row.line}"
    if isnan(row.shares) and not isnan(row.value) and table.texts("shares"):
        notes.warnings.append(f"{place}: {row.ticker} has a value but no shares. Add them before you trade.")
    is_comparable = row.shares > 0 and row.price > 0 and not row.currency and not currency_in(table.label("value"))
    if is_comparable and abs(row.value / (row.shares * row.price) - 1) > _PRICE_GAP:
        notes.warnings.append(
            f"{place}: {row.shares:,.10g} {row.ticker} at {row.price:,.10g} are not worth {row.value:,.2f}. Check the "
            "row before you trade."
        )
