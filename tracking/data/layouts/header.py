"""Finding the table among titles, header rows and footers."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tracking.common import InputError, some
from tracking.data.layouts.across import turned
from tracking.data.layouts.roles import role_of
from tracking.tables.dates import looks_like_date
from tracking.tables.grid import Grid
from tracking.tables.numbers import is_missing, looks_like_number

_HEAD_ROWS = 100  # The table must start within this many rows.
_HEAD_COLUMNS = 200  # This many columns are enough to tell the header from the body.
_NAMED_SHEETS = 12  # A message names at most this many sheets.


def tables(grids: list[Grid], find: Callable[[Grid], Grid]) -> list[Grid]:
    """The table of each sheet that has one. At least one must."""
    found, failures = [], []
    for grid in grids:
        try:
            found.append(find(grid))
        except InputError as error:
            failures.append(error)
    if not found:
        raise failures[0] if failures else InputError("The workbook has no sheets. Save it again.")
    return found


def which_sheet(found: list[Grid]) -> InputError:
    sheets = some((repr(table.sheet) for table in found), _NAMED_SHEETS)
    return InputError(
        f"{found[0].name} has a table on each of {sheets}. Choose one.", "sheet", in_code="Pass sheet (--sheet)."
    )


def split_at(grid: Grid, header: int, body: int) -> Grid:
    """Rows before `body` become header rows."""
    above = tuple(grid.row(i) for i in range(body))
    note = f"Column names from row {grid.lines[header]}."
    return replace(grid.keep(np.arange(len(grid.lines)) >= body, note), above=above, header=header)


def find_numbers(grid: Grid) -> Grid:
    """The table of prices or returns: it starts where columns of dates and numbers stop holding words."""
    nothing = InputError(
        f"{grid.name} has no table of numbers under a row of names. Give it a header row, then a row for each date."
    )
    if len(grid.lines) < 2 or not grid.columns:
        raise nothing
    grid = turned(grid) or grid
    if grid.above:
        return grid
    picked = [*range(min(_HEAD_COLUMNS, len(grid.columns)) - 1), len(grid.columns) - 1]
    cells = grid.head(picked, _HEAD_ROWS)

    def as_table(flat: np.ndarray) -> np.ndarray:
        return flat.reshape(len(picked), -1).T  # (rows, columns)

    text = as_table(cells.to_numpy(zero_copy_only=False))
    value = as_table(looks_like_number(cells) | looks_like_date(cells))
    word = as_table(~is_missing(cells)) & ~value
    numeric = _numeric_columns(value, word)
    if len(grid.columns) == 1 and grid.sheet is None and (value.mean() < 0.5 or " " in text[-1, 0]):
        raise InputError(f"{grid.name} has no table of numbers. Separate its cells with commas, semicolons or tabs.")
    if not numeric.any():
        raise nothing
    values = value[:, numeric]
    words = word[:, numeric]
    clean = values[:, 0] & ~words.any(axis=1) & (values.sum(axis=1) >= min(2, numeric.sum()))
    if not clean.any() or clean[0]:  # There are no numbers, or no names above them.
        raise nothing

    first = int(clean.argmax())

    def merit(i: int) -> tuple[bool, bool, int, int]:
        spans = (text[i, numeric] != "").mean() >= 0.5
        several = (text[i] != "").sum() > 1
        dated = several and any(role_of(cell) == "date" for cell in text[i])
        distinct_words = len(set(text[i, ~value[i]]) - {""})
        return spans, dated, distinct_words, i

    header = max(range(first), key=merit)
    # A first row with a gap or a bad cell is still data, and must be reported as such.
    body = next(i for i in range(header + 1, first + 1) if values[i].sum() >= max(words[i].sum(), 1))
    return split_at(grid, header, body)


def _numeric_columns(value: np.ndarray, word: np.ndarray) -> np.ndarray:
    """The columns with more values than words. Only the later half of the rows counts, to stay clear of titles."""
    has_value = value.any(axis=1)
    late = has_value & (np.cumsum(has_value) > has_value.sum() // 2)
    return value[late].sum(axis=0) > word[late].sum(axis=0)


def names_listing(labels: list[str]) -> bool:
    """Whether a row is the header of a list of stocks."""
    roles = set(map(role_of, labels))
    return bool((roles & {"ticker", "code"} or not labels[0]) and roles & {"sector", "weight", "shares", "value"})


def find_listing(grid: Grid) -> Grid:
    """The table of a file that lists stocks: it starts at the row that names a ticker column.

    The tickers may have no name if they come first in the first row, as the index of a DataFrame does.
    """
    if grid.above and grid.labels and ("ticker" in map(role_of, grid.labels) or names_listing(grid.labels)):
        return grid
    rows = [grid.row(i) for i in range(0 if grid.above else min(len(grid.lines), _HEAD_ROWS))]
    candidates = [i for i, row in enumerate(rows) if {"ticker", "code"} & set(map(role_of, row))]
    if rows:
        candidates.append(0)
    for i in candidates:
        if names_listing(rows[i]):
            return split_at(grid, i, i + 1)
    raise InputError(
        f"{grid.name} has no header that names a ticker column and a sector, weight, shares or value column. "
        "Start it with a row such as ticker,shares or ticker,sector."
    )
