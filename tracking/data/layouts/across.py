"""Tables with the dates across the top, and a row for each stock."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from tracking.data.layouts.roles import TOTAL, columns_by_role
from tracking.tables.dates import looks_like_date
from tracking.tables.grid import Grid, matches
from tracking.tables.numbers import looks_like_number

_TITLE_ROWS = 20  # The row of dates must be among this many rows at the top.
_FEWEST_DATES = 3
_SAMPLE_COLUMNS = 30
_DAY_NUMBER = r"^(?:19|20)\d\d[01]\d[0-3]\d$"  # Only YYYYMMDD counts, because shorter numbers may be tickers.


def turned(grid: Grid) -> Grid | None:
    """The table with a row for each date, or None unless its dates run across the top."""
    header = _row_of_dates(grid)
    if header is None:
        return None
    labels = grid.labels if grid.above else grid.row(header)
    dated = _are_dates(pa.array(labels, pa.string()))
    first = int(dated.argmax())
    roles = columns_by_role(labels[:first])
    ticker = roles.get("ticker", roles.get("id", 0))
    names = grid.text(ticker)
    below = np.arange(len(grid.lines)) > header
    if first == 0 or not below.any() or _are_dates(names)[below].mean() > 0.5:
        return None
    # A mistyped date is kept so that it gets reported. A column such as Average is dropped.
    sources = [j for j in range(first, len(labels)) if dated[j] or labels[j][:1].isdigit()]
    cells = pa.concat_arrays([grid.text(j) for j in sources])
    rows = np.flatnonzero(below & ~matches(names, TOTAL))
    starts = np.arange(len(sources)) * len(grid.lines)
    dates = pa.array([labels[j] for j in sources], pa.string())
    return replace(
        grid,
        columns=[dates, *(cells.take(starts + i) for i in rows)],
        lines=np.array(sources) + 1,
        widths=np.full(len(sources), len(rows) + 1),
        above=(["Date", *names.take(rows).to_pylist()],),
        header=0,
        turned_lines=np.r_[grid.lines[max(header, 0)], grid.lines[rows]],
        notes=(*grid.notes, "The dates run across the top."),
    )


def _row_of_dates(grid: Grid) -> int | None:
    """The first row that mostly holds distinct dates, or -1 if the grid's known header does."""
    sample = range(min(len(grid.columns), _SAMPLE_COLUMNS))
    if grid.above:
        return -1 if _heads_dates(pa.array(grid.labels[: len(sample)], pa.string())) else None
    rows = min(len(grid.lines), _TITLE_ROWS)
    cells = grid.head(sample, rows)
    dated = _are_dates(cells)
    candidates = (i for i in range(rows) if dated[i::rows].sum() >= _FEWEST_DATES)  # The full test is slow.
    return next((i for i in candidates if _heads_dates(cells[i::rows])), None)


def _heads_dates(row: pa.Array) -> bool:
    dated = _are_dates(row)
    distinct = len(row.filter(dated).unique())
    return distinct >= max(_FEWEST_DATES, len(row) / 2) and not looks_like_number(row)[~dated].any()


def _are_dates(text: pa.Array) -> np.ndarray:
    return looks_like_date(text) | matches(text, _DAY_NUMBER)
