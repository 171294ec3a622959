"""Recognising the layout. A table is long (a column of tickers) or wide (a column for each stock)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from tracking.common import InputError, some
from tracking.data.findings import Finding
from tracking.data.layouts.body import date_columns, next_table, only_daily_closes, without_footers
from tracking.data.layouts.closes import settled
from tracking.data.layouts.header import find_numbers, tables, which_sheet
from tracking.data.layouts.kinds import PRICE_KINDS, require_kind
from tracking.data.layouts.labels import legible, with_close, without_pandas_numbers
from tracking.data.layouts.long import read_long, ticker_column
from tracking.data.layouts.panel import Panel, with_side_tables
from tracking.data.layouts.roles import SIDE_ROLES
from tracking.data.layouts.wide import join, read_wide
from tracking.data.tickers import Finder, key
from tracking.tables.decode import decode, frame_grid
from tracking.tables.grid import Grid, matches
from tracking.tables.options import Options
from tracking.tables.sources import Files, gather, require_shape

Source: TypeAlias = Files | pd.DataFrame | pd.Series


def grids_of(source: Source, options: Options) -> Iterator[tuple[str | None, list[Grid]]]:
    """Each file's name without its suffix (None for a DataFrame), and its sheets."""
    if isinstance(source, pd.DataFrame | pd.Series):
        yield None, [frame_grid(pd.DataFrame(source), "DataFrame")]
    else:
        for file in gather(source):
            yield file.stem, decode(file, options)


def read_panel(source: Source, options: Options, index: str | None = None) -> Panel:
    """All the series in a source. A long table may keep the index in a column of its own, named by `index`."""
    panels = []
    blank = {}
    for stem, grids in grids_of(source, options):
        try:
            require_kind(grids, PRICE_KINDS, "prices or returns")
            panels.append(_read_sheets(tables(grids, find_numbers), stem, options, index))
        except InputError as error:
            if any(matches(grid.text(j), r"\d").any() for grid in grids for j in range(len(grid.columns))):
                raise
            blank[grids[0].name] = error  # Downloading a delisted ticker leaves a file with no numbers.
    if not panels:
        raise next(iter(blank.values()), InputError("No file was given. Choose at least one."))
    panel = panels[0] if len(panels) == 1 else _together(panels, f"{len(panels):,} files")
    panel = settled(panel)
    skipped = Finding("empty files", f"Files with no numbers were left out: {some(blank)}.")
    return replace(panel, findings=(*panel.findings, skipped)) if blank else panel


def _read_sheets(found: list[Grid], stem: str | None, options: Options, index: str | None) -> Panel:
    """Read the sheet that has dates. Several are joined if each holds one stock, or if the others hold the index."""
    if len(found) > 1:
        found = [grid for grid in found if len(grid.lines) > 2 and date_columns(grid)] or found
    if len(found) == 1:
        return _read(found[0], stem, options, index)
    try:
        panels = [_read(grid, grid.sheet, options, index) for grid in found]
    except InputError:
        raise which_sheet(found) from None
    keys = [[key(ticker) for ticker in panel.values.columns] for panel in panels]
    stocks = [own for own in keys if index is None or own != [key(index)]]
    several_tables = len(stocks) > 1 and max(map(len, stocks)) > 1
    overlap = len(set().union(*keys)) < sum(map(len, keys))
    if several_tables or overlap:
        raise which_sheet(found)
    return _together(panels, found[0].name)


def _together(panels: list[Panel], name: str) -> Panel:
    for other in panels:
        if not isinstance(other.values.index, pd.DatetimeIndex):
            raise InputError(f"{other.name} has no dates, so it cannot be lined up with the other files. Add them.")
    kinds = {panel.kind for panel in panels} - {"auto"}
    if len(kinds) > 1:
        raise InputError("Some of the files hold prices and some hold returns. Keep to one kind.")
    dates = pd.DatetimeIndex(pd.concat([panel.values.index.to_series() for panel in panels]).unique())
    require_shape("The files together", len(dates), sum(panel.values.shape[1] for panel in panels))
    together = Panel(
        values=_joined_values(panels),
        kind=kinds.pop() if kinds else "auto",
        percent=frozenset().union(*(panel.percent for panel in panels)),
        about=pd.concat([panel.about for panel in panels]).groupby(level=0).last(),
        name=name,
        notes=(f"{name}.", *dict.fromkeys(note for panel in panels for note in panel.notes)),
        findings=tuple(dict.fromkeys(finding for panel in panels for finding in panel.findings)),
        close_found=any(panel.close_found for panel in panels),
    )
    find = Finder(together.values.columns)  # Files may spell one ticker in several ways.
    unadjusted = frozenset(find(ticker) or ticker for panel in panels for ticker in panel.unadjusted)
    sides = {}
    for side in SIDE_ROLES:
        if parts := [(panel.name, getattr(panel, side)) for panel in panels if getattr(panel, side) is not None]:
            sides[side] = parts
    together = replace(together, unadjusted=unadjusted)
    return with_side_tables(together, sides, lambda parts: join(parts).rename(columns=find))


def _joined_values(panels: list[Panel]) -> pd.DataFrame:
    try:
        return join([(panel.name, panel.values) for panel in panels])
    except InputError as error:
        if len({tuple(panel.values.columns) for panel in panels}) > 1:
            raise
        hint = "If each file holds one stock, say which column is its close."
        raise InputError(f"{error} {hint}", "close", in_code="Pass close (--close).") from None


def _read(grid: Grid, stem: str | None, options: Options, index: str | None) -> Panel:
    if len(grid.lines) < 2:
        raise InputError(f"{grid.name} has fewer than two rows of data. Give it a row for each date.")
    grid = without_pandas_numbers(grid)
    grid, close_found = with_close(grid, options.close)
    dates = date_columns(grid)
    grid, findings = only_daily_closes(grid, dates)
    end = next_table(grid, dates[0]) if dates else None
    if end is not None:
        message = f"{grid.name} has other tables from row {grid.lines[end]} on. Only the first was read."
        findings += (Finding("other tables", message),)
        grid = grid.keep(np.arange(len(grid.lines)) < end)
    grid = without_footers(grid, dates)
    named = max((j + 1 for row in grid.above[grid.header :] for j, cell in enumerate(row) if cell), default=0)
    tickers = ticker_column(grid, dates) if dates else None
    if tickers is None:
        panel = read_wide(grid, dates, stem, options)
    else:
        panel = read_long(grid, dates[0], tickers, options, index)
    grid.require_legible(panel.values.columns)
    about, doubts = legible(grid, panel.about)
    findings += panel.findings + doubts
    short = grid.lines[grid.widths < named]
    if len(short):
        message = f"{grid.name} has too few cells in row {some(short)}. The last columns were read as empty there."
        findings += (Finding("short rows", message, serious=True),)
    notes = grid.notes + panel.notes
    return replace(panel, name=grid.name, about=about, notes=notes, findings=findings, close_found=close_found)
