"""The dated rows of a table, without its footers."""

import numpy as np
import pyarrow as pa

from tracking.common import InputError, some
from tracking.data.findings import Finding
from tracking.data.layouts.roles import TOTAL, role_of
from tracking.tables.dates import looks_like_date, looks_like_date_number
from tracking.tables.grid import Grid, matches
from tracking.tables.numbers import is_missing, looks_like_number

_SAMPLE_ROWS = 20
_WEAK_DATE_NAMES = ("", "day", "week", "month", "period", "time", "unnamed: 0")
_TIME_ALONE = r"(?i)^\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?(?: [a-z]{2,4})?$"
# India's exchange lists each series of a company under its ticker. An ordinary share moves between these few.
_SERIES_NAMES, _ORDINARY_SERIES = ("series", "sctysrs"), r"(?i)^(?:EQ|BE|BZ|SM|ST)$"
_MOST_ODD_ROWS = 1000  # Footers are short, so any odd rows beyond this many are left for parsing to report.


def date_columns(grid: Grid) -> list[int]:
    """The columns of dates. Numbers such as 20240131 count only in a column where a date is expected."""
    rows = min(len(grid.lines), _SAMPLE_ROWS)
    cells = grid.head(range(len(grid.columns)), rows)

    def count_by_column(marked: np.ndarray) -> np.ndarray:
        return marked.reshape(-1, rows).sum(axis=1)

    filled = count_by_column(~is_missing(cells))
    sure = count_by_column(looks_like_date(cells) & ~looks_like_number(cells))
    maybe = count_by_column(looks_like_date_number(cells))
    named = np.array([any(role_of(row[j]) == "date" for row in grid.above) for j in range(len(grid.columns))])
    expected = named.copy()
    expected[0] |= grid.labels[0].casefold() in _WEAK_DATE_NAMES or _steps_like_dates(cells[:rows])
    dated = np.where(expected, sure + maybe, sure)
    found = np.flatnonzero(dated > filled / 2)
    if not len(found):  # Falling back on the name gets bad dates reported, instead of read as undated data.
        found = np.flatnonzero(named & (filled > 0))[:1]
    # A column named as the date comes before, say, a column of listing dates.
    return sorted(found.tolist(), key=lambda j: not named[j])


def _steps_like_dates(text: pa.Array) -> bool:
    """Whether whole numbers only rise or only fall, as serial dates do and prices do not."""
    if len(text) < _SAMPLE_ROWS // 2 or not matches(text, r"^[0-9]{5,13}$").all():
        return False
    steps = np.diff(text.cast("int64").to_numpy())
    return bool((steps > 0).all() or (steps < 0).all())


def next_table(grid: Grid, date: int) -> int | None:
    """The row at which another table starts, as in Kenneth French's files. A new page of this table is not one."""
    if "ticker" in map(role_of, grid.labels):
        return None
    lead = grid.text(date)
    dated = looks_like_date(lead) | looks_like_number(lead)
    first_date = lead[int(dated.argmax())].as_py()
    for header in np.flatnonzero(~dated[:-1] & dated[1:])[:_MOST_ODD_ROWS]:
        row = grid.row(header)
        cells = pa.array(row, pa.string())
        if header == 0 or looks_like_number(cells).any() or (~is_missing(cells)).sum() < max(len(row) / 2, 2):
            continue
        set_apart = not dated[header - 1] or grid.lines[header] > grid.lines[header - 1] + 1
        next_date = lead[header + 1].as_py()
        other_step = next_date.isdecimal() and len(next_date) != len(first_date)
        if set_apart and (next_date == first_date or other_step):
            return int(header)
    return None


def only_daily_closes(grid: Grid, dates: list[int]) -> tuple[Grid, tuple[Finding, ...]]:
    """Drop quotes of a day that is not over, and rows for block deals, bonds and warrants under a share's ticker."""
    other = {"a quote from during the day": matches(grid.text(dates[0]), _TIME_ALONE)} if dates else {}
    for j, label in enumerate(grid.labels):
        if label.casefold() in _SERIES_NAMES and (ordinary := matches(grid.text(j), _ORDINARY_SERIES)).any():
            other["not of the ordinary share"] = ~ordinary & matches(grid.text(j), r"^\w\w$")
    other = {what: rows for what, rows in other.items() if rows.any()}
    if not other:
        return grid, ()
    findings = tuple(
        Finding("not closes", f"{grid.name}, row {some(grid.lines[rows])}: {what}, so left out.")
        for what, rows in other.items()
    )
    return grid.keep(~np.any(list(other.values()), axis=0)), findings


def without_footers(grid: Grid, dates: list[int]) -> Grid:
    """Drop totals and small print below the table, and repeats of the header or lone remarks inside it."""
    lead = [grid.text(j) for j in dates or [0]]
    starts_well = np.any([looks_like_date(text) | looks_like_number(text) for text in lead], axis=0)
    if dates and not starts_well.any():  # The spelling is unusual, so parsing will read it or say what is wrong.
        starts_well = matches(lead[0], r"\d")
    if not dates:
        starts_well |= is_missing(lead[0])
    if len(grid.columns) > 1:  # A row of totals can have a number in the date column, and so pass for data.
        totals = np.flatnonzero(matches(grid.text(0), TOTAL))
        if totals.tolist() == [len(starts_well) - 1]:
            starts_well[-1] = False
    last = np.flatnonzero(starts_well).max(initial=-1)
    keep = np.ones(len(starts_well), dtype=bool)
    misspelt = matches(lead[0], r"^\d" if dates else r"\d") & ~matches(grid.text(0), TOTAL)
    for i in np.flatnonzero(~starts_well)[-_MOST_ODD_ROWS:]:
        row = grid.row(i)
        filled = sum(cell not in ("", "None") for cell in row)
        remark = filled == 1 and len(row) > 1 and not any(cell[:1].isdigit() for cell in row)
        same = sum(
            cell != "" and cell.casefold() == name.casefold() for cell, name in zip(row, grid.labels, strict=True)
        )
        repeats_header = same > filled / 2
        footer = i > last and (filled == 1 or not misspelt[i])
        keep[i] = not (repeats_header or remark or footer)
    if keep.sum() < 2:
        raise InputError(f"{grid.name} has fewer than two rows of data. Give it a row for each date.")
    return grid if keep.all() else grid.keep(keep, f"Not data, so left out: row {some(grid.lines[~keep])}.")
