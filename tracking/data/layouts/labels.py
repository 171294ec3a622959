"""Mending and checking the names in a table: repeated columns, the user's close, and garbled text."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from tracking.common import InputError, some
from tracking.data.findings import Finding
from tracking.data.layouts.roles import role_of
from tracking.tables.grid import Grid

_NUMBERED = re.compile(r"(.*[^\W\d].*)\.[1-9]\d*")
_TICKER = re.compile(r"[A-Z0-9^./ -]{1,8}")
_BAR_FIELDS = 4  # open, high, low and close
_MOST_FIELDS = 12  # A file for one stock has at most this many columns.
_WIDEST_BAR = 1.25  # A high is typically less than this many times its low, even over a month.
_BAR_SHARE = 0.95  # Only this share of rows need fit, as real files have a few closes outside the day's range.


def without_pandas_numbers(grid: Grid) -> Grid:
    """pandas renames a second AAPL to AAPL.1. It is still the same column."""
    known = set(grid.labels)
    renamed = {}
    for name in grid.labels:
        numbered = _NUMBERED.fullmatch(name)
        if numbered and numbered[1] in known:
            renamed[name] = numbered[1]
    if not renamed:
        return grid
    return _renamed(grid, renamed, f"Read as repeats of the column without the number: {some(renamed)}.")


def with_close(grid: Grid, close: str | None) -> tuple[Grid, bool]:
    """The grid with the column that the user names as its only close, and whether it has such a column."""
    cells = {cell for row in grid.above for cell in row}
    named = [cell for cell in cells if close is not None and cell.casefold() == str(close).strip().casefold()]
    if not (close and named):
        return grid, bool(named)
    renamed = {cell: "" for cell in cells if role_of(cell) == "close"} | dict.fromkeys(named, "Close")
    return _renamed(grid, renamed, f"Close is the column {close}, as given."), True


def _renamed(grid: Grid, names: dict[str, str], note: str) -> Grid:
    above = tuple([names.get(cell, cell) for cell in row] for row in grid.above)
    return replace(grid, above=above, notes=(*grid.notes, note))


def legible(grid: Grid, about: pd.DataFrame) -> tuple[pd.DataFrame, tuple[Finding, ...]]:
    """Drop the names that a guessed encoding may have garbled. Sectors stay, as they still group the stocks."""
    doubtful = grid.doubtful(about.to_numpy().ravel())
    if not doubtful:
        return about, ()
    if "name" in about:
        about = about.assign(name=about["name"].mask(about["name"].isin(doubtful)))
    message = (
        f"{grid.name} is in an old code page, and does not say which. Names that depend on it are left out, and "
        f"sectors are read as {grid.guessed}. Pass encoding (--encoding), or save the file as UTF-8."
    )
    return about, (Finding("code page", message),)


def require_stocks(name: str, labels: list[str], values: pd.DataFrame) -> None:
    """Refuse to take one stock's open, high, low and close, named in an unknown language, for four stocks."""
    if not _BAR_FIELDS <= values.shape[1] <= _MOST_FIELDS or all(map(_TICKER.fullmatch, labels)):
        return
    table = values.to_numpy()
    for pair in pairwise(range(table.shape[1])):
        for high, low in (pair, pair[::-1]):
            if _is_range(table, table[:, high], table[:, low]):
                raise InputError(
                    f"{name} seems to hold one stock's open, high, low and close. Which of "
                    f"{some(labels, _MOST_FIELDS)} is the close?",
                    "close",
                    in_code="Name it with close (--close).",
                )


def _is_range(table: np.ndarray, high: np.ndarray, low: np.ndarray) -> bool:
    """Whether two columns are close together, and enclose two others."""
    priced = (low > 0) & (high > 0)
    if not priced.any() or np.median(high[priced] / low[priced]) > _WIDEST_BAR:
        return False
    inside = (low[:, None] <= table) & (table <= high[:, None])
    return bool((high > low).any() and (inside[priced].mean(axis=0) >= _BAR_SHARE).sum() >= _BAR_FIELDS)
