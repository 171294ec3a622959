"""What one share cost. A header may not say whether a cost is of one share or of all, but the other figures can."""

import re
from dataclasses import dataclass, replace
from math import isnan, log, nan

from tracking.accounts.brokers.columns import currency_in, role_of, word_of
from tracking.accounts.brokers.records import Notes
from tracking.accounts.brokers.rows import Row
from tracking.accounts.brokers.securities import SHARE_KINDS, kind_of
from tracking.accounts.brokers.tables import REALISED, Table
from tracking.common import CENT, some
from tracking.tables.options import Options

_GAIN_ROLES = ("", "gain", "open gain", "short gain", "long gain")  # A column of no known role may hold gains too.
_PERCENT_ROUNDING = 0.06  # Percentages have at least one decimal.
_GAP = 0.02  # Commissions and a stale quote can move a gain by this share of the value,
_COMMISSION = 10.0  # or by this much money.
_NEAR = log(3)  # A cost within this factor of the price could be that of one share,
_MANY_SHARES = 10  # and with this many shares it could hardly be that of all.


@dataclass(frozen=True)
class _Meaning:
    """One way to read a table's costs."""

    role: str
    per_share: bool

    def of(self, row: Row) -> float:
        """The cost of one share, or NaN."""
        cost = row.cost if self.role == "cost" else row.unit_cost
        if not (cost > 0 and row.shares):
            return nan
        return cost if self.per_share else cost / abs(row.shares)


_TOTAL, _EACH = _Meaning("cost", False), _Meaning("cost", True)
_UNIT, _UNIT_AS_TOTAL = _Meaning("unit cost", True), _Meaning("unit cost", False)


def with_unit_costs(rows: list[Row], table: Table, options: Options, notes: Notes) -> list[Row]:
    """The rows with `unit_cost` settled. Rows that contradict their own costs are named."""
    if not {"cost", "unit cost"} & set(table.columns):
        return rows
    converted = currency_in(table.label("cost"))  # The file does not give the exchange rate of such a cost.
    rows = [replace(row, cost=nan, unit_cost=nan) if _is_foreign(row, converted) else row for row in rows]
    stocks = [row for row in rows if _has_shares(row, table) and kind_of(row) in SHARE_KINDS]
    meaning = _proved(stocks, table, options, notes) or _likeliest(stocks, table, notes)
    if meaning is None:
        return [replace(row, unit_cost=nan) for row in rows]
    if odd := [row.line for row in stocks if _contradicts(row, meaning, table)]:
        notes.warnings.append(
            f"{table.source}, row {some(odd)}: {table.label(meaning.role)} does not agree with the row's gain or its "
            "other cost. It was used as it stands; check it before you rely on the tax."
        )
    spare = _TOTAL if meaning.role == "unit cost" else _UNIT  # This is for rows that leave the other column empty.
    return [replace(row, unit_cost=(meaning if meaning.of(row) > 0 else spare).of(row)) for row in rows]


def _is_foreign(row: Row, currency: str) -> bool:
    return bool(row.currency) and currency not in ("", row.currency)


def _has_shares(row: Row, table: Table) -> bool:
    return abs(row.shares) > 0 if table.kind == REALISED else row.shares > 0


def _worth(row: Row, table: Table) -> float:
    """What the shares fetched, or would fetch."""
    worth = row.proceeds if table.kind == REALISED else row.value
    return row.price * abs(row.shares) if isnan(worth) else worth


def _proved(rows: list[Row], table: Table, options: Options, notes: Notes) -> _Meaning | None:
    """The meaning under which most rows show their own gain, in whatever column."""
    meanings = [each for each in (_TOTAL, _UNIT, _EACH, _UNIT_AS_TOTAL) if each.role in table.columns]
    telling = [row for row in rows if abs(row.shares) != 1]
    proofs = {each: sum(_shows_gain(row, each, table, options) for row in telling) for each in meanings}
    best = max(proofs, key=lambda each: proofs[each])
    checkable = sum(best.of(row) > 0 and _worth(row, table) > 0 for row in telling)
    if 2 * proofs[best] <= checkable:
        return None
    if best in (_EACH, _UNIT_AS_TOTAL):
        notes.reading.append(f"{table.source}: going by the gains, {_in_words(best, table)}.")
    return best


def _shows_gain(row: Row, meaning: _Meaning, table: Table, options: Options) -> bool:
    cost = meaning.of(row) * abs(row.shares)
    gain = abs(_worth(row, table) - cost)
    rounding = CENT * (1 + abs(row.shares) / 2 if meaning.per_share else 1.5)
    if not gain > 2 * rounding:  # Any zero in the row would seem to prove it.
        return False
    for label, cell in zip(table.grid.labels, row.cells, strict=True):
        if role_of(label) in _GAIN_ROLES:
            size = _size_in(cell, options)
            in_percent = "%" in label + cell and abs(size - 100 * gain / cost) <= _PERCENT_ROUNDING
            if in_percent or abs(size - gain) <= rounding:
                return True
    return False


def _size_in(cell: str, options: Options) -> float:
    """The first number in a cell such as "+$5,700.00 +38.00%", without its sign."""
    decimal, thousands = (",", ".") if options.decimal == "," else (".", ",")
    found = re.search(r"\d*\.?\d+", cell.replace(thousands, "").replace(decimal, "."))
    return float(found[0]) if found else nan


def _likeliest(rows: list[Row], table: Table, notes: Notes) -> _Meaning | None:
    """The meaning that the header gives, unless it gives none or the prices speak against it."""
    if "cost" not in table.columns:
        return _UNIT
    if "unit cost" in table.columns:
        return _TOTAL
    is_bare = word_of(table.label("cost")) == "cost"
    if is_bare and word_of(table.label("acquired")) == "acquired" and not {"value", "proceeds"} & set(table.columns):
        return _EACH  # Account.lots has this layout.
    priced = [row for row in rows if row.cost > 0 and _worth(row, table) > 0]
    if is_bare and priced:
        best = min((_TOTAL, _EACH), key=lambda each: sum(_distance(row, each, table) for row in priced))
        notes.reading.append(f"{table.source}: going by the prices, {_in_words(best, table)}.")
        return best
    if is_bare and table.kind != REALISED and any(row.cost > 0 for row in rows):
        notes.warnings.append(
            f"{table.source} does not say whether Cost is of one share or of all, so it was left out. Name the column "
            "Cost per share or Total cost."
        )
        return None
    large = [row for row in priced if abs(row.shares) >= _MANY_SHARES]
    several = [row for row in priced if abs(row.shares) > 1]
    near = [row for row in large if _distance(row, _EACH, table) <= _NEAR]
    doubtful = [row for row in several if _distance(row, _EACH, table) <= _NEAR < _distance(row, _TOTAL, table)]
    most_are_near = 2 * len(near) > len(large)
    if not most_are_near and 2 * len(doubtful) <= len(several):
        return _TOTAL
    best = _EACH if most_are_near and len(near) > 1 else _TOTAL  # One stock alone may really have risen that far.
    notes.warnings.append(
        f"In {table.source}, the costs are close to the price of one share, and no gain shows what they are. "
        f"{_in_words(best, table)}. If that is wrong, name the column Cost per share, or add a column of gains."
    )
    return best


def _distance(row: Row, meaning: _Meaning, table: Table) -> float:
    """How far the cost is from the price, as the logarithm of a factor."""
    return abs(log(meaning.of(row)) + log(abs(row.shares)) - log(_worth(row, table)))


def _in_words(meaning: _Meaning, table: Table) -> str:
    return f"{table.label(meaning.role)} was taken as that of {'one share' if meaning.per_share else 'all the shares'}"


def _contradicts(row: Row, meaning: _Meaning, table: Table) -> bool:
    """Whether the row's gain, or else its other cost, is not what this cost makes it."""
    cost = meaning.of(row) * abs(row.shares)
    worth = _worth(row, table)
    gain = row.open_gain
    if isnan(gain) and (table.kind == REALISED or not word_of(table.label("gain")).startswith(("real", "fifo"))):
        gain = row.gain
    if table.kind == REALISED and (gain == 0 or abs(row.disallowed) > 0):  # A wash sale changes the gain.
        return False
    if not isnan(worth - gain):
        return abs(worth - gain - cost) > max(_GAP * worth, _COMMISSION)
    other = row.unit_cost * abs(row.shares) if meaning == _TOTAL and row.unit_cost > 0 else nan
    return abs(other - cost) > max(_GAP * cost, _COMMISSION)
