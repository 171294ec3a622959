"""One account from several tables. A holding that two of them list is counted once."""

from collections import Counter
from dataclasses import replace
from math import isclose, isnan, nan

import pandas as pd

from tracking.accounts.account import Owner
from tracking.accounts.brokers.columns import currency_in
from tracking.accounts.brokers.records import SAME_SHARES, Holding, Lot, Notes, Statement
from tracking.accounts.brokers.securities import CASH, SHARE_KINDS
from tracking.accounts.brokers.tables import LOTS, filled
from tracking.common import CENT, InputError, some
from tracking.data import tickers

_CASH_KEY = ("", "", CASH)

Key = tuple[str, str, str]  # the ticker, the currency if it is foreign, and the kind if it is not counted in shares


def account_holdings(statements: list[Statement], owner: Owner, currency: str, notes: Notes) -> list[Holding]:
    """What one account holds. Positions outrank lots, and a later day outranks an earlier one."""
    held: dict[Key, Holding] = {}
    leading: Statement | None = None
    for statement in _ranked(_joined(statements, owner)):
        own = summed(statement.holdings, currency)
        for holding in own.values():
            _fit_lots(holding, holding.lots, statement.source, notes)
        if leading is None:
            held = own
            leading = statement
            continue
        shared = [key for key in own if key in held]
        extra = {key: holding for key, holding in own.items() if key not in held}
        for key in shared:
            _reconcile(held[key], own[key], leading.source, statement.source, notes)
        is_part = statement.sheet == leading.sheet or statement.kind == leading.kind == LOTS
        is_apart = statement.kind != LOTS and not set(shared) - {_CASH_KEY}
        if is_apart and not is_part and set(extra) - {_CASH_KEY} and set(held) - {_CASH_KEY}:
            notes.warnings.append(
                f"{leading.source} and {statement.source} have no holding in common, and were read as parts of one "
                "account."
            )
        if not (is_part or is_apart):
            _note_differences(held, own, leading, statement, notes)
            extra = {key: holding for key, holding in extra.items() if key == _CASH_KEY and statement.kind == LOTS}
        held |= extra
    return list(held.values())


def summed(holdings: list[Holding], currency: str, *, net: bool = True) -> dict[Key, Holding]:
    """Rows of one holding added up. Unless `net`, a short position stays apart from a long one."""
    found: dict[Key, Holding] = {}
    for row in holdings:
        holding = _foreign_cash_apart(row, currency)
        key = _key(holding, currency)
        if not net and holding.shares < 0 and holding.kind != CASH:
            key = (key[0], key[1], f"{key[2]} short")
        if key not in found:
            found[key] = replace(holding, lots=list(holding.lots))
            continue
        total = found[key]
        if holding.kind == CASH:
            total.value = _plus(total.value, holding.value)
        elif _is_of_unknown_size(total) or _is_of_unknown_size(holding):
            total.value = nan
        elif isnan(total.shares) != isnan(holding.shares) and isnan(total.value + holding.value):
            raise InputError(f"{holding.label} is given in shares in one row and not in another. Keep to one.")
        else:
            total.value += holding.value
        total.shares += holding.shares
        total.weight = _plus(total.weight, holding.weight)
        _fill_in(total, holding)
        total.lots += holding.lots
    return found


def position_table(holdings: list[Holding], currency: str) -> tuple[pd.DataFrame, float, pd.DataFrame]:
    """The positions, each with a unique label, and the cash and the lots."""
    found = summed(holdings, currency, net=False)
    cash_row = found.pop(_CASH_KEY, None)
    held = [holding for holding in found.values() if _is_held(holding)]
    measured = [holding for holding in held if not _is_of_unknown_size(holding)]
    cash = _cash(cash_row, measured) if cash_row else 0.0
    if cash_row and isnan(cash):
        held.append(replace(cash_row, label="CASH", kind="other"))
        cash = 0.0
    labels = _distinct_labels(held, currency)
    has_values = not any(isnan(holding.value) for holding in held)
    positions = pd.DataFrame(
        {
            "shares": [holding.shares for holding in held],
            "value": [holding.value for holding in held],
            "currency": [holding.currency or None for holding in held],
            "name": [holding.name or None for holding in held],
            "kind": [holding.kind or None for holding in held],
            "code": [holding.security.code or None for holding in held],
            "country": [holding.security.country or None for holding in held],
            "weight": [None if has_values else holding.weight for holding in held],
        },
        index=pd.Index(labels, dtype="str"),
    )
    lots = [
        (label, lot.shares, lot.cost, lot.acquired)
        for label, holding in zip(labels, held, strict=True)
        for lot in holding.lots
    ]
    return positions, cash, pd.DataFrame(lots, columns=["ticker", "shares", "cost", "acquired"])


def _joined(statements: list[Statement], owner: Owner) -> list[Statement]:
    """The account's rows. Tables of one sheet with the same columns are one table that was broken up."""
    joined: dict[tuple[int, tuple[str, ...]], Statement] = {}
    for statement in statements:
        own = [holding for holding in statement.holdings if holding.owner == owner]
        if own:
            joined.setdefault((statement.sheet, statement.layout), replace(statement, holdings=[])).holdings += own
    return list(joined.values())


def _ranked(statements: list[Statement]) -> list[Statement]:
    all_dated = all(each.date is not None for each in statements if each.kind != LOTS and each.layout)

    def rank(statement: Statement) -> tuple[bool, bool, bool, int]:
        age = -statement.date.toordinal() if all_dated and statement.date is not None else 0
        lacks_shares = all(isnan(holding.shares) for holding in statement.holdings)
        return not statement.layout, lacks_shares, statement.kind == LOTS, age

    return sorted(statements, key=rank)


def _key(holding: Holding, currency: str) -> Key:
    if holding.kind == CASH:
        return _CASH_KEY
    foreign = "" if holding.currency == currency else holding.currency
    is_contract = holding.kind == "option" or " " in holding.label.strip()[6:]
    spelling = holding.label if is_contract else tickers.key(holding.label)
    return spelling, foreign, "" if holding.kind in SHARE_KINDS else holding.kind


def _foreign_cash_apart(holding: Holding, currency: str) -> Holding:
    """Relabel foreign cash as a holding, since it cannot be spent without conversion."""
    if holding.kind != CASH:
        return holding
    named = [each for each in (holding.currency, currency_in(f"{holding.label} {holding.name}")) if each]
    foreign = [each for each in named if currency and each != currency]
    return replace(holding, label=f"Cash in {foreign[0]}", kind="other") if foreign else holding


def _plus(one: float, other: float) -> float:
    """A sum that is missing only if both are."""
    if isnan(one) or isnan(other):
        return other if isnan(one) else one
    return one + other


def _is_of_unknown_size(holding: Holding) -> bool:
    return isnan(holding.shares) and isnan(holding.value) and isnan(holding.weight)


def _is_held(holding: Holding) -> bool:
    if _is_of_unknown_size(holding):
        return True
    return abs(holding.shares) > 0 or abs(holding.value) > 0 or (holding.shares != 0 and abs(holding.weight) > 0)


def _cash(row: Holding, held: list[Holding]) -> float:
    """The cash: a weight if the holdings are weights, else money. NaN if its weight cannot be turned into money."""
    only_weights = bool(held) and all(isnan(holding.shares) and isnan(holding.value) for holding in held)
    if only_weights and isnan(row.weight) and row.value:
        raise InputError("The holdings are weights and the cash is money. Give the cash a weight too.")
    if only_weights or (not held and isnan(row.value)):
        return 0.0 if isnan(row.weight) else row.weight
    if not isnan(row.value) or not abs(row.weight) > 0:
        return _plus(row.value, 0.0)
    weights = sum(holding.weight for holding in held)
    return sum(holding.value for holding in held) * row.weight / weights if weights else nan


def _distinct_labels(held: list[Holding], currency: str) -> list[str]:
    """Unique labels. Of holdings with one ticker, the long stock keeps it and the others get a suffix."""
    counts = Counter(tickers.key(holding.label) for holding in held)
    labels: dict[str, None] = {}
    for holding in held:
        label = holding.label
        _, foreign, kind = _key(holding, currency)
        marks = filled([foreign, kind, "short" if holding.shares < 0 else ""])
        if counts[tickers.key(label)] > 1 and marks:
            label = f"{label} ({', '.join(marks)})"
        while label in labels:
            label += "'"
        labels[label] = None
    return list(labels)


def _reconcile(kept: Holding, other: Holding, first: str, second: str, notes: Notes) -> None:
    """Name any disagreement about a holding that two tables have, and take the better lots."""
    if kept.kind == CASH or isnan(kept.shares) or isnan(other.shares):
        if abs(kept.value - other.value) > CENT:
            label = "The cash" if kept.kind == CASH else kept.label
            notes.warnings.append(
                f"{label} is {kept.value:,.2f} in {first} and {other.value:,.2f} in {second}. The first was used."
            )
        return
    agree = isclose(kept.shares, other.shares, abs_tol=SAME_SHARES)
    if not agree:
        notes.warnings.append(
            f"{kept.label} has {kept.shares:,.10g} shares in {first} and {other.shares:,.10g} in {second}. The first "
            "was used."
        )
    if agree and isnan(kept.value):
        kept.value = other.value
    _fill_in(kept, other)
    kept.currency = kept.currency or other.currency
    if other.shares <= kept.shares + SAME_SHARES and _knowledge(other.lots) > _knowledge(kept.lots):
        _fit_lots(kept, other.lots, second, notes, quiet=True)


def _fill_in(kept: Holding, other: Holding) -> None:
    """Take from another row of the same holding what this one does not say."""
    kept.kind = kept.kind or other.kind
    kept.name = kept.name or other.name
    code = kept.security.code or other.security.code
    kept.security = replace(kept.security, code=code, country=kept.security.country or other.security.country)


def _knowledge(lots: list[Lot]) -> tuple[float, float]:
    """How many shares have a date, and how many a cost."""
    return sum(lot.shares for lot in lots if pd.notna(lot.acquired)), sum(lot.shares for lot in lots if lot.cost > 0)


def _fit_lots(holding: Holding, lots: list[Lot], source: str, notes: Notes, *, quiet: bool = False) -> None:
    """Give a holding these lots. If they exceed its shares, drop them all, since we cannot tell which were sold."""
    lots = [lot for lot in lots if lot.shares > 0 and holding.shares > 0 and holding.kind in SHARE_KINDS]
    in_lots = sum(lot.shares for lot in lots)
    gap = in_lots - holding.shares
    if lots and abs(gap) <= SAME_SHARES:
        lots[-1] = replace(lots[-1], shares=lots[-1].shares - gap)
    elif lots and not quiet and any(_knowledge(lots)):
        outcome = "They were left out" if gap > 0 else "The rest have no known cost or date"
        notes.warnings.append(
            f"The lots of {holding.label} in {source} have {in_lots:,.10g} shares, but {holding.shares:,.10g} are "
            f"held. {outcome}."
        )
    holding.lots = [] if gap > SAME_SHARES else [lot for lot in lots if lot.shares > 0]


def _note_differences(
    held: dict[Key, Holding], own: dict[Key, Holding], leading: Statement, other: Statement, notes: Notes
) -> None:
    """Name the holdings that only one of two lists of the whole account has."""
    extra = [holding for key, holding in own.items() if key not in held and (key != _CASH_KEY or other.kind != LOTS)]
    if extra:
        named = some(each.label if isnan(each.value) else f"{each.label} ({each.value:,.2f})" for each in extra)
        notes.warnings.append(f"{other.source} has {named}, which {leading.source} does not. They were left out.")
    lacking = [holding.label for key, holding in held.items() if key not in own and key != _CASH_KEY]
    if lacking and other.kind != LOTS:
        notes.warnings.append(f"{leading.source} has {some(lacking)}, which {other.source} does not. They were kept.")
