"""A fund's holdings on each of its dates: from one file, a folder of dated files, or a table with a date column."""

import re
from dataclasses import replace

import pandas as pd

from tracking.common import InputError
from tracking.data.layouts.recognise import Source, grids_of
from tracking.data.layouts.roles import columns_by_role
from tracking.data.listings import (
    TOO_SMALL_TO_PRINT,
    UNREAD_DATE,
    Listing,
    described,
    labels_of,
    latest_reading,
    listing_tables,
    read_listing,
)
from tracking.tables.dates import read_dates
from tracking.tables.grid import Grid, matches
from tracking.tables.numbers import is_missing, read_numbers
from tracking.tables.options import Options
from tracking.tables.sources import gather

_DATE_IN_NAME = re.compile(r"(?<!\d)(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d(?!\d)")
_NO_STOCK = r"(?i)^(?:-*|cash(?:[ _&].*)?|usd|total)$"


def read_snapshots(source: Source, options: Options) -> list[Listing]:
    """The fund's listings, oldest first. Each needs a date, unless there is only one."""
    parts: list[Source] = [source] if isinstance(source, pd.DataFrame | pd.Series) else list(gather(source))
    listings = [listing for part in parts for listing in _of_one(part, options)]
    if len(listings) == 1:
        return listings
    by_date: dict[pd.Timestamp, Listing] = {}
    for listing in listings:
        if listing.date is None:
            raise InputError(
                f"{listing.name} has no date, so it cannot be placed among the other fund files. Put the date in its "
                "name, as in 2024-01-31.csv.",
                "fund",
            )
        twin = by_date.setdefault(listing.date, listing)
        if not twin.stocks.equals(listing.stocks):
            raise InputError(f"{twin.name} and {listing.name} are of the same day, but differ. Keep one.", "fund")
    return [by_date[date] for date in sorted(by_date)]


def _of_one(part: Source, options: Options) -> list[Listing]:
    ((stem, grids),) = grids_of(part, replace(options, sheet=None))
    grid, *others = listing_tables(grids)
    column = columns_by_role(grid.labels)
    dated = None if others or not {"date", "ticker"} <= set(column) else _dated_rows(grid, column)
    if dated and len(set(dated.text(column["date"]).to_pylist())) > 1:
        return _by_date(dated, column, options)
    listing = read_listing(part, options)
    in_name = _DATE_IN_NAME.search(stem or "")
    if listing.date is None and dated:
        return [replace(listing, date=latest_reading(dated.text(column["date"])[0].as_py(), options.dayfirst))]
    if listing.date is None and in_name:
        findings = tuple(finding for finding in listing.findings if finding.kind != UNREAD_DATE)
        date = latest_reading(re.sub(r"\D", "", in_name[0]), options.dayfirst)
        return [replace(listing, date=date, findings=findings if date else listing.findings)]
    return [listing]


def _dated_rows(grid: Grid, column: dict[str, int]) -> Grid | None:
    stocks = ~matches(grid.text(column["ticker"]), _NO_STOCK)
    if "class" in column:
        stocks &= ~matches(grid.text(column["class"]), r"(?i)cash|money market|futures")
    stocks &= grid.widths > 1
    return grid.keep(stocks) if (stocks & ~is_missing(grid.text(column["date"]))).any() else None


def _by_date(grid: Grid, column: dict[str, int], options: Options) -> list[Listing]:
    size = next((role for role in ("weight", "value") if role in column), None)
    if size is None:
        raise InputError(f"{grid.name} has no weights. Give it the columns date, ticker and weight.", "fund")
    table = described(grid, column).assign(date=read_dates(grid, column["date"], options))
    table[size] = read_numbers(grid, [column[size]], options, TOO_SMALL_TO_PRINT).values[:, 0]
    table["ticker"] = labels_of(table)
    table = table.drop_duplicates()
    repeated = table.duplicated(["date", "ticker"]).to_numpy()
    if repeated.any():
        row = int(table.index[repeated.argmax()])
        raise grid.bad_cell(row, column["ticker"], "has a second, different row for that date. Keep one.", "fund")
    return [
        Listing(grid.name, own.drop(columns="date").set_index("ticker"), date) for date, own in table.groupby("date")
    ]
