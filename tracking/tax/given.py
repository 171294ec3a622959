"""Holdings, lots and trades as a program gives them: dicts, lists and DataFrames."""

from typing import Any

import numpy as np
import pandas as pd

from tracking.common import MOST_MONEY, InputError, some
from tracking.data.market import parse_date


def numbers_by_ticker(given: Any) -> tuple[pd.Series, float]:
    """The holdings' numbers, and the one under CASH."""
    try:
        numbers = pd.Series(given if isinstance(given, pd.Series) else dict(given), dtype=float)
    except (ValueError, TypeError):
        raise InputError("The holdings are not all numbers. Give shares or weights by ticker.", "holdings") from None
    numbers.index = numbers.index.astype("str").str.strip()
    unusable = numbers.index[~(numbers.abs() <= MOST_MONEY)]
    if len(unusable):
        raise InputError(f"The holdings have no usable number for {some(unusable)}. Correct it.", "holdings")
    is_cash = numbers.index.str.upper() == "CASH"
    return numbers[~is_cash].groupby(level=0, sort=False).sum(), float(numbers[is_cash].sum())


def lots_table(given: Any) -> pd.DataFrame:
    table = _table(given, "lots", needed=["ticker", "shares"], optional=["cost", "acquired"])
    wrong = table["ticker"][~(table["shares"] > 0) | (table["cost"] < 0)]
    if len(wrong):
        raise InputError(f"A lot of {some(wrong)} has no shares or a negative cost. Correct it.", "lots")
    return table


def trades_table(given: Any, option: str = "trades") -> pd.DataFrame:
    """Oldest first. Trades of one day keep their order."""
    table = _table(given, option, needed=["date", "ticker", "shares"], optional=["price", "gain", "term", "acquired"])
    return table.sort_values("date", kind="stable", ignore_index=True)


def splits_table(given: Any) -> pd.DataFrame:
    table = _table(given, "splits", needed=["date", "ticker", "ratio"], optional=[])
    if not (table["ratio"] > 0).all():
        raise InputError("A split's ratio must be above 0: it is 2 where each share becomes two.", "splits")
    return table


def _table(given: Any, option: str, needed: list[str], optional: list[str]) -> pd.DataFrame:
    """From a DataFrame, a list of dicts, or a list of rows with the columns in this order."""
    columns = [*needed, *optional]
    if isinstance(given, list | tuple) and all(isinstance(row, list | tuple) for row in given):
        given = [[*row, *[None] * (len(columns) - len(row))] for row in given]  # A row may leave out the last columns.
    try:
        table = pd.DataFrame(given)
    except (ValueError, TypeError):
        raise InputError(f"{option} is not a table. Give it the columns {', '.join(columns)}.", option) from None
    if isinstance(table.columns, pd.RangeIndex):
        table = table.rename(columns=dict(enumerate(columns)))
    if table.index.name in needed and table.index.name not in table:
        table = table.reset_index()
    table = table.rename(columns=lambda name: str(name).strip().lower()).reindex(columns=columns)
    lacking = [name for name in needed if table[name].isna().any()]
    if lacking:
        raise InputError(f"Some of the {option} have no {some(lacking)}. Each needs {', '.join(needed)}.", option)
    typed = {name: _column(table[name], option) for name in columns}
    return pd.DataFrame(typed).reset_index(drop=True)


def _column(cells: pd.Series, option: str) -> pd.Series:
    if cells.name in ("ticker", "term"):
        return cells.astype("str").str.strip()
    if cells.name in ("date", "acquired"):
        dates = {cell: parse_date(cell, f"A date in {option}") for cell in cells.dropna().unique() if cell != ""}
        return pd.Series([dates.get(cell) for cell in cells], cells.index, dtype="datetime64[us]")
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    wrong = cells[cells.notna() & ~np.isfinite(numbers)]
    if len(wrong):
        raise InputError(f"In {option}, {cells.name} is {wrong.iloc[0]!r}. Use a number.", option)
    return numbers
