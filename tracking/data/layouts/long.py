"""Tables with a row for each stock and date."""

import numpy as np
import pandas as pd

from tracking.common import InputError, some
from tracking.data import tickers
from tracking.data.layouts.panel import Panel, merge_repeats, with_side_tables
from tracking.data.layouts.roles import SERIES_ROLES, SIDE_ROLES, columns_by_role, rank_of, role_of
from tracking.tables.dates import read_dates
from tracking.tables.grid import Grid, matches
from tracking.tables.numbers import has_numbers, read_numbers
from tracking.tables.options import Options
from tracking.tables.sources import require_shape

_CRSP_MISSING = r"(?i)^(?:[A-Z]|-(?:44|55|66|77|88|99)(?:[.,]0*)?)$"
_LEAST_REPEATED_DATES = 0.4  # With two or more stocks, at least about half of the rows repeat a date.
_MOST_REPEATED_PAIRS = 0.1  # A stock should have each date once, but a few repeats are merged later.
_NAMED_COLUMNS = 12  # A message names at most this many columns.
_KINDS = {"return": "returns", "adjusted": "prices", "close": "prices", "price": "prices"}  # by a column's role


def ticker_column(grid: Grid, dates: list[int]) -> int | None:
    """The column that says which stock a row is for, if there is one."""
    roles = ["date" if j in dates else role_of(label) for j, label in enumerate(grid.labels)]
    has_series = bool(set(roles) & set(SERIES_ROLES))
    for role in ("id", "ticker", "name"):
        for j, own in enumerate(roles):
            if own != role:
                continue
            if (has_series and role != "name") or not has_numbers(grid, j) or matches(grid.text(j), r"^\pL").any():
                return j if matches(grid.text(j), ".").any() else None
    return _unnamed_ticker_column(grid, dates)


def _unnamed_ticker_column(grid: Grid, dates: list[int]) -> int | None:
    """Whatever its name, a column of words that tells apart the rows of one date holds the stocks."""
    days = grid.text(dates[0]).to_pandas()
    if days.duplicated().mean() < _LEAST_REPEATED_DATES:
        return None
    for j in range(len(grid.labels)):
        if j in dates or has_numbers(grid, j):
            continue
        words = grid.text(j).to_pandas()
        if words.ne("").all() and (days + words).duplicated().mean() < _MOST_REPEATED_PAIRS:
            return j
    return None


def read_long(grid: Grid, date: int, ticker: int, options: Options, index: str | None) -> Panel:
    roles = [role_of(label) for label in grid.labels]
    beside = [j for j, name in enumerate(grid.labels) if index and tickers.key(name) == tickers.key(index)]
    beside = [j for j in beside if has_numbers(grid, j)][:1]
    series = _series_columns(grid, roles, {date, ticker, *beside})
    crsp = roles[ticker] == "id"
    days, rows = np.unique(read_dates(grid, date, options), return_inverse=True)
    shown = roles.index("ticker") if crsp and "ticker" in roles else None
    names, stocks = _stocks(grid, ticker, rows, shown)
    require_shape(grid.name, len(days), len(names))

    def pivot(j: int, stocks: np.ndarray, names: list[str]) -> tuple[pd.DataFrame, list[str]]:
        numbers = read_numbers(grid, [j], options, _CRSP_MISSING if crsp else None)
        cells, values = merge_repeats(rows * len(names) + stocks, numbers.values, lambda i, _: grid.where(i, j))
        table = np.full(len(days) * len(names), np.nan)
        table[cells] = values[:, 0]
        frame = pd.DataFrame(table.reshape(len(days), -1), pd.DatetimeIndex(days, name="date"), names, copy=False)
        return frame, names if numbers.percent[0] else []

    values, percent = pivot(series[0], stocks, names)
    role = roles[series[0]]
    closes = [j for j in series if roles[j] == "close"]
    unadjusted = values.columns if role == "close" else values.columns[:0]
    prices = None
    notes = [f"Long: stocks by {grid.labels[ticker]}, values from {grid.labels[series[0]]}."]
    if role == "return" and len(series) > 1:
        prices = pivot(series[1], stocks, names)[0].abs()
    elif crsp and role != "return":
        values = values.abs()  # CRSP marks the midpoint of bid and ask with a minus sign.
    elif role == "adjusted" and closes and values.isna().all().any():
        unadjusted = values.columns[values.isna().all()]
        values[unadjusted] = pivot(closes[0], stocks, names)[0][unadjusted]
    for j in beside:
        column, signed = pivot(j, np.zeros_like(stocks), [grid.labels[j]])
        values = pd.concat([values, column], axis=1)
        percent = percent + signed

    column = columns_by_role(grid.labels)
    described = [role for role in ("sector", "name", "code") if column.get(role, ticker) != ticker]
    about = pd.DataFrame({role: grid.text(column[role]).to_pandas() for role in described})
    if not about.empty:
        about = about.replace("", None).iloc[np.argsort(rows)].groupby(pd.Series(np.array(names)[stocks])).last()
    kind = _KINDS.get(role, "auto")
    panel = Panel(values, kind, frozenset(percent), prices, about, notes=tuple(notes), unadjusted=frozenset(unadjusted))
    if kind != "prices":
        return panel
    sides = {side: column[own] for side, own in SIDE_ROLES.items() if own in column}
    if role != "adjusted":
        sides.pop("closes", None)
    return with_side_tables(panel, sides, lambda j: pivot(j, stocks, names)[0])


def _series_columns(grid: Grid, roles: list[str], taken: set[int]) -> list[int]:
    """The columns that could stand for a stock's history, best first."""
    numeric = [j for j, role in enumerate(roles) if j not in taken and role in SERIES_ROLES and has_numbers(grid, j)]
    if numeric:
        ranked = sorted(numeric, key=lambda j: rank_of(grid.labels[j]))
        return ranked[:1] + [j for j in ranked[1:] if roles[j] not in ("return", "value")]
    unnamed = [j for j, role in enumerate(roles) if j not in taken and not role and has_numbers(grid, j)]
    if len(unnamed) != 1:
        raise InputError(
            f"{grid.name} has a row for each stock and date, but no column of prices or returns among "
            f"{some(filter(None, grid.labels), _NAMED_COLUMNS)}. Name one Adj Close, Close or Return, "
            "or say which is the close.",
            "close",
            in_code="Pass close (--close).",
        )
    return unnamed


def _stocks(grid: Grid, ticker: int, rows: np.ndarray, shown: int | None) -> tuple[list[str], np.ndarray]:
    """The sorted tickers, and each row's position among them. A stock keyed by PERMNO takes its latest ticker."""
    codes, spellings = pd.factorize(grid.text(ticker).to_pandas(), sort=True)
    if "" in spellings:
        raise grid.bad_cell(int((codes == 0).argmax()), ticker, "names no stock. Fill it in or delete the row.")
    names = pd.Series(tickers.tidy(list(spellings)))
    if shown is not None:
        oldest_first = grid.text(shown).to_pandas().replace("", None).iloc[np.argsort(rows)]
        latest = oldest_first.groupby(pd.Series(codes)).last()
        latest = pd.Series(tickers.tidy(latest.fillna(names).tolist()))
        names = latest.where(~latest.map(tickers.key).duplicated(keep=False), latest + " " + names)
    first_spellings = names.groupby(names.map(tickers.key)).transform("first")
    merged, distinct = pd.factorize(first_spellings, sort=True)
    return list(distinct), merged[codes]
