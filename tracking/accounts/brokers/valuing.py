"""One row as a holding: its label, what it is worth and what it cost."""

import re
from dataclasses import replace
from math import isnan, nan
from typing import Any

from tracking.accounts.account import Owner
from tracking.accounts.brokers.columns import currency_in
from tracking.accounts.brokers.records import Holding, Lot, Notes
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
        label=label_of(row, kind),
        kind=kind,
        owner=owner,
        name=row.name,
        security=row.security,
        currency=currency,
        shares=row.shares,
        value=_value(row, kind, table),
        weight=row.weight,
        rate=row.rate,
        line=row.line,
    )
    if kind in SHARE_KINDS:
        _note_doubts(row, table, notes)
        holding.lots = [lot_of(row, acquired)] if row.shares > 0 else []
    return holding


def lot_of(row: Row, acquired: Any) -> Lot:
    """The row as a lot. A cost basis of zero is taken as unknown, since that is how brokers write it."""
    return Lot(row.shares, row.unit_cost if row.unit_cost > 0 else nan, acquired)


def label_of(row: Row, kind: str) -> str:
    """An option that carries its stock's ticker is named by its terms."""
    if kind == "option" and is_symbol(row.ticker):
        terms = " ".join(filled([row.expiry, row.strike, row.right])) or row.name or "option"
        return terms if terms.startswith(f"{row.ticker} ") else f"{row.ticker} {terms}"
    name = "" if row.id and is_symbol(row.name) else " ".join(row.name.split())  # FORD is also another's ticker.
    return row.ticker or name or row.id or f"Row {row.line}"


def _value(row: Row, kind: str, table: Table) -> float:
    """The market value, in the row's own currency."""
    value = row.value
    is_converted = bool(row.currency) and currency_in(table.label("value")) not in ("", row.currency)
    if row.currency and not isnan(row.local_value):
        value = row.local_value
    elif is_converted and abs(row.shares) > 0 and (row.price > 0 or kind == CASH):
        value = nan
    return worth_of(replace(row, value=value), kind)


def worth_of(row: Row, kind: str) -> float:
    """The row's value or, if it states none, what its shares and its price come to."""
    value = row.value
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


def _note_doubts(row: Row, table: Table, notes: Notes) -> None:
    place = f"{table.source}, row {row.line}"
    if row.flagged:
        notes.reading.append(f"{place}: {row.flagged!r} was read as {row.ticker}.")
    if row.shares > 0 and not (row.ticker or row.name or row.id):
        notes.warnings.append(
            f"{place} has shares of something that it does not name. Add its ticker before you trade."
        )
    if row.ticker and not row.has_amount:
        notes.warnings.append(f"{place}: {row.ticker} has a cost but no shares. Add them before you trade.")
    elif row.ticker and isnan(row.shares) and not isnan(row.value) and table.texts("shares"):
        notes.warnings.append(f"{place}: {row.ticker} has a value but no shares. Add them before you trade.")
    stated_in = currency_in(table.label("value"))
    if isnan(row.local_value) and stated_in in ("", row.currency or currency_in(table.label("price"))):
        check_value(row, place, notes)


def check_value(row: Row, place: str, notes: Notes) -> None:
    """Name a row whose value is not its shares times its price."""
    if not (abs(row.shares) > 0 and row.price > 0):
        return
    ratio = abs(row.value / row.shares / row.price)
    may_be_per_hundred = row.currency in ("GBP", "GBX") or not row.security.ticker  # It is in pence, or is a bond.
    if abs(ratio - 1) > _PRICE_GAP and not (may_be_per_hundred and abs(ratio * _PAR - 1) <= _PRICE_GAP):
        notes.warnings.append(
            f"{place}: {row.shares:,.10g} {label_of(row, '')} at {row.price:,.10g} are not worth {row.value:,.2f}. "
            "Check the row before you trade."
        )
