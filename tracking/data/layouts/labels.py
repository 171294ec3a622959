"""Names in a table that need mending before they are understood."""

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
_MOST_FIELDS = 12  # in a file of one stock
_WIDEST_BAR = 1.25  # a high is typically less than this many times its low, even over a month
_BAR_SHARE = 0.95  # of the rows; real files have a few closes outside the day's range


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
    note = f"Read as repeats of the column without the number: {some(renamed)}."
    return replace(_renamed(grid, renamed), notes=(*grid.notes, note))


def has_column(grid: Grid, name: str | None) -> bool:
    return name is not None and any(_same(cell, name) for row in grid.above for cell in row)


def with_close(grid: Grid, close: str) -> Grid:
    """The column that the user names is the close, and no other is."""
    cells = {cell for row in grid.above for cell in row}
    renamed = {cell: "" for cell in cells if role_of(cell) == "close"}
    renamed |= {cell: "Close" for cell in cells if _same(cell, close)}
    return replace(_renamed(grid, renamed), notes=(*grid.notes, f"Close is the column {close}, as given."))


def _same(cell: str, name: str) -> bool:
    return cell.casefold() == str(name).strip().casefold()


def _renamed(grid: Grid, names: dict[str, str]) -> Grid:
    return replace(grid, above=tuple([names.get(cell, cell) for cell in row] for row in grid.above))


def legible(grid: Grid, about: pd.DataFrame) -> tuple[pd.DataFrame, tuple[Finding, ...]]:
    """Without the names that a guessed code page may have garbled. A garbled sector still groups its stocks."""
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
