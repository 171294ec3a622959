"""Tables with a column for each stock, or for each field of each stock, or for each field of one stock."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from tracking.common import InputError, label, some
from tracking.data import tickers
from tracking.data.layouts.labels import require_stocks
from tracking.data.layouts.panel import Panel, merge_repeats, with_side_tables
from tracking.data.layouts.roles import SERIES_ROLES, SIDE_ROLES, rank_of, role_of
from tracking.tables.dates import read_dates
from tracking.tables.grid import Grid, matches
from tracking.tables.numbers import has_numbers, is_missing, read_numbers
from tracking.tables.options import Options

_FIELDS = {*SERIES_ROLES, *SIDE_ROLES.values(), "other"}
_FIELD = r"(?P<field>(?:(?:adj[a-z]*|stock|capital)[._ ])?[a-z]+)"
_JOINED = [
    re.compile(form, re.IGNORECASE) for form in (rf"(?P<owner>.+?)[._ ]{_FIELD}", rf"{_FIELD}[._ ](?P<owner>.+)")
]
_CALENDAR = ("year", "quarter", "month", "week", "day", "weekday")
_HEADER_DEPTH = 3  # Tickers and fields may be this many rows above the numbers, as in yfinance's files.


def read_wide(grid: Grid, dates: list[int], stem: str | None, options: Options) -> Panel:
    others = [j for j in range(len(grid.columns)) if j not in dates]
    owners, fields = _owners_and_fields(grid, others, stem or "Series")
    chosen, notes = _best_fields(grid, others, owners, fields) if fields else _stock_columns(grid, others)
    if not chosen:
        raise InputError(f"{grid.name} has no column of prices or returns. Give it a column for each stock.")
    if fields and len(set(owners)) > 2:  # Errors should name a cell's stock, and not its field.
        grid = replace(grid, above=(owners,), header=0)
    names = [owners[j] for j in chosen]
    if "" in names:
        j = chosen[names.index("")]
        problem = "is in a column with no name. Name the column, or look for a stray separator in that row."
        raise grid.bad_cell(int((~is_missing(grid.text(j))).argmax()), j, problem)
    name_of = dict(zip(names, names if stem is None else tickers.tidy(names), strict=True))

    def read(columns: list[int]) -> tuple[pd.DataFrame, frozenset[str]]:
        return _read_columns(grid, dates, {j: name_of[owners[j]] for j in columns}, options)

    values, percent = read(chosen)
    if not fields:
        require_stocks(grid.name, names, values)
        return Panel(values, percent=percent, notes=notes)
    roles = [role_of(field) for field in fields]
    unadjusted = frozenset(name_of[owners[j]] for j in chosen if roles[j] == "close")
    panel = Panel(values, _declared_kind({roles[j] for j in chosen}), percent, notes=notes, unadjusted=unadjusted)

    priced = {owners[j] for j in chosen if roles[j] != "return"}
    adjusted = {owners[j] for j in chosen if roles[j] == "adjusted"}
    sides = {}
    for side, role in SIDE_ROLES.items():
        stocks = adjusted if role == "close" else priced
        columns = [j for j in others if roles[j] == role and owners[j] in stocks]
        columns.sort(key=lambda j: rank_of(fields[j]))
        if best := {owners[j]: j for j in reversed(columns)}:
            sides[side] = sorted(best.values())
    return with_side_tables(panel, sides, lambda columns: read(columns)[0])


def _read_columns(
    grid: Grid, dates: list[int], name_of: dict[int, str], options: Options
) -> tuple[pd.DataFrame, frozenset[str]]:
    """The columns by date under their stocks' names, and the stocks that were written with percent signs."""
    groups = _group_by_dates(grid, dates, list(name_of))
    parts = []
    percent = set()
    for date, columns in groups.items():
        rows = grid
        if date is not None and len(groups) > 1:  # Each stock has its own dates, so short histories end in empty cells.
            rows = grid.keep(np.any([~is_missing(grid.text(j)) for j in (date, *columns)], axis=0))
        numbers = read_numbers(rows, columns, options)
        percent |= {name_of[j] for j, signed in zip(columns, numbers.percent, strict=True) if signed}
        index, values = _by_date(rows, date, columns, numbers.values, options)
        parts.append((grid.name, pd.DataFrame(values, index, [name_of[j] for j in columns], copy=False)))
    return join(parts), frozenset(percent)


def _group_by_dates(grid: Grid, dates: list[int], chosen: list[int]) -> dict[int | None, list[int]]:
    """Each stock goes with the nearest column of dates to its left, as in Bloomberg's sheets."""
    if not dates:
        return {None: chosen}
    named_dates = sum(role_of(grid.above[-1][date]) == "date" for date in dates)
    if named_dates > 1 and chosen[0] < min(dates):
        problem = "has no column of dates to its left. Put each stock's dates before its prices."
        raise grid.bad_cell(0, chosen[0], problem)
    groups: dict[int | None, list[int]] = defaultdict(list)
    for j in chosen:
        nearest = max((date for date in dates if date < j), default=dates[0])
        groups[nearest].append(j)
    return groups


def _declared_kind(roles: set[str]) -> str:
    if roles == {"return"}:
        return "returns"
    return "auto" if roles & {"return", "value"} else "prices"


def join(parts: list[tuple[str, pd.DataFrame]]) -> pd.DataFrame:
    """Put named tables side by side. Columns for one stock are merged, and must agree where they overlap."""
    table = parts[0][1] if len(parts) == 1 else pd.concat([part for _, part in parts], axis=1, sort=True)
    keys = [tickers.key(ticker) for ticker in table.columns]
    if len(set(keys)) == len(keys):
        return table
    sources = [name for name, part in parts for _ in part.columns]
    order = pd.factorize(pd.Index(keys))[0]
    _, merged = merge_repeats(
        order, table.to_numpy().T, lambda j, i: f"{sources[j]}, column {table.columns[j]}, {label(table.index[i])}"
    )
    return pd.DataFrame(merged.T, table.index, table.columns[~pd.Index(keys).duplicated()])


def _owners_and_fields(grid: Grid, others: list[int], stem: str) -> tuple[list[str], list[str] | None]:
    """Each column's stock and, if the header has them, its field (Close, Volume and so on)."""
    top = max(min(grid.header, len(grid.above) - _HEADER_DEPTH), 0)
    rows = grid.above[top:]
    field_rows = [i for i, row in enumerate(rows) if _holds_fields([row[j] for j in others if row[j]])]
    if not field_rows:
        return _split_labels(grid, others)
    fields = rows[field_rows[-1]]
    beside = [rows[i] for i in (field_rows[0] - 1, field_rows[-1] + 1) if 0 <= i < len(rows)]
    beside += filter(_names_tickers, grid.above)
    if not beside or not _header_names_stocks(fields, beside, others):
        return [tickers.of_file(stem)] * len(fields), fields
    owners = max(beside, key=lambda row: (_names_tickers(row), len({row[j] for j in others} - {""})))
    if not all(fields[j] for j in others if owners[j]):
        fields = _filled(fields)
    return _filled(owners), fields


def _header_names_stocks(fields: list[str], beside: list[list[str]], others: list[int]) -> bool:
    """Whether a row beside the fields holds tickers, and not a title."""
    named = [fields[j] for j in others if fields[j]]
    repeated = len(set(named)) < len(named)
    merged = any(row[j] and not fields[j] for row in beside for j in others)
    complete = any(all(row[j] for j in others) for row in beside)  # Tickers under merged fields name every column.
    return repeated or any(map(_names_tickers, beside)) or (merged and complete)


def _split_labels(grid: Grid, others: list[int]) -> tuple[list[str], list[str] | None]:
    """Stocks and fields from labels such as AAPL.Close or Close_AAPL. Other labels name only a stock."""
    for form in _JOINED:
        pairs = [form.fullmatch(label) for label in grid.labels]
        owners = [pair["owner"] if pair else "" for pair in pairs]
        fields = [pair["field"] if pair else "" for pair in pairs]
        misfits = [j for j in others if role_of(fields[j]) not in _FIELDS]
        if len(misfits) < len(others) and not any(has_numbers(grid, j) for j in misfits):
            return owners, fields
    return grid.labels, None


def _holds_fields(labels: list[str]) -> bool:
    """Whether these name fields, and not stocks: LOW and OPEN are tickers too."""
    roles = [role_of(label) for label in labels]
    mostly = 2 * sum(role in _FIELDS for role in roles) > len(roles)
    return bool({"adjusted", "close"} & set(roles) or (mostly and set(SERIES_ROLES) & set(roles)))


def _names_tickers(row: list[str]) -> bool:
    """Whether a header row says outright that it holds tickers."""
    return role_of(row[0]) == "ticker" or any(cell.casefold().endswith(" equity") for cell in row)


def _filled(row: list[str]) -> list[str]:
    """The row with each label copied into the empty cells to its right, which undoes merged cells."""
    return pd.Series([cell or None for cell in row], dtype=object).ffill().fillna("").tolist()


def _best_fields(
    grid: Grid, others: list[int], owners: list[str], fields: list[str]
) -> tuple[list[int], tuple[str, ...]]:
    """For each stock, the best of its fields that holds numbers. Prices are preferred: orders need them."""
    ranks = {role: rank for rank, role in enumerate((*SERIES_ROLES[1:], SERIES_ROLES[0]))}
    candidates = [j for j in others if role_of(fields[j]) in ranks]
    candidates.sort(key=lambda j: (ranks[role_of(fields[j])], rank_of(fields[j])))
    best: dict[str, str] = {}
    for j in candidates:
        if owners[j] not in best and has_numbers(grid, j):
            best[owners[j]] = fields[j]
    chosen = sorted(j for j in candidates if best.get(owners[j]) == fields[j])
    notes = [f"Used the field {some(dict.fromkeys(best.values()))}."]
    empty = dict.fromkeys(owners[j] for j in candidates if owners[j] not in best)
    if empty:
        notes.append(f"No numbers, so left out: {some(empty)}.")
    return chosen, tuple(notes)


def _stock_columns(grid: Grid, others: list[int]) -> tuple[list[int], tuple[str, ...]]:
    """Every column of numbers, except those that count the rows or hold a part of the date."""
    chosen = []
    skipped = []
    for j in others:
        calendar = grid.labels[j].casefold() in _CALENDAR and matches(grid.text(j), r"^\d{1,4}$").all()
        at_an_edge = j in (others[0], others[-1])
        if has_numbers(grid, j) and not calendar and not (at_an_edge and counts_rows(grid, j)):
            chosen.append(j)
        elif grid.labels[j]:
            skipped.append(grid.labels[j])
    notes = ["Wide: a column for each stock."]
    if skipped:
        notes.append(f"Neither prices nor returns, so left out: column {some(skipped)}.")
    return chosen, tuple(notes)


def counts_rows(grid: Grid, j: int) -> bool:
    text = grid.text(j)
    if not matches(text, r"^\d{1,9}(?:\.0)?$").all():
        return False
    numbers = np.sort(text.cast("float64").to_numpy())
    return numbers[0] <= 1 and bool((np.diff(numbers) == 1).all())


def _by_date(
    grid: Grid, date: int | None, columns: list[int], values: np.ndarray, options: Options
) -> tuple[pd.Index, np.ndarray]:
    if date is None:
        return pd.RangeIndex(1, len(values) + 1, name="row"), values
    days, values = merge_repeats(read_dates(grid, date, options), values, lambda i, at: grid.where(i, columns[at]))
    return pd.DatetimeIndex(days, name="date"), values
