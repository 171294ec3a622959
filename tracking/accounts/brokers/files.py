"""Opening a user's files, and saying why one of them cannot be used."""

from collections.abc import Iterator

import pandas as pd

from tracking.accounts.brokers.kinds import classified, is_cash_table
from tracking.accounts.brokers.records import Notes
from tracking.accounts.brokers.tables import (
    HISTORY,
    LOTS,
    ORDERS,
    POSITIONS,
    REALISED,
    UNPROVEN,
    Table,
    tables_in,
)
from tracking.common import InputError, some
from tracking.data.layouts.header import which_sheet
from tracking.data.layouts.kinds import ACCOUNT_KINDS, Kind, require_kind
from tracking.data.layouts.recognise import Source, grids_of
from tracking.tables.decode import decode
from tracking.tables.grid import Grid
from tracking.tables.ofx import SUFFIXES, is_ofx
from tracking.tables.options import Options
from tracking.tables.sources import File, gather

_NOT_HOLDINGS = {
    HISTORY: "is a history of trades, not holdings. Give the broker's file of positions, and this one beside it.",
    REALISED: "lists past sales (realised gains), not holdings. Give the file of positions, and this one beside it.",
    ORDERS: "lists orders, not holdings. Give what is held.",
    UNPROVEN: "may be a history of trades: its rows have dates, and nothing shows that it lists what is held. "
    "If it does, name its column of dates Acquired or As of. If not, give the broker's file of positions.",
}
_NO_POSITIONS = "is a history or a balance with no positions. Download it with them, or give a file of them beside it."
_WANTED = "what an account holds"


def files_in(source: Source, options: Options) -> Iterator[File | list[Grid]]:
    """Each OFX statement as it is, and any other file as its sheets."""
    if isinstance(source, pd.DataFrame | pd.Series):
        yield from (grids for _, grids in grids_of(source, options))
    else:
        yield from (file if is_ofx(file.content) else decode(file, options) for file in gather(source, SUFFIXES))


def sheets_in(files: list[list[Grid]], options: Options, notes: Notes) -> list[list[Table]]:
    """The tables of each sheet. A file in which none can be used is named."""
    sheets = []
    for grids in files:
        found = tables_by_sheet(grids, options.sheet)
        sheets += found
        tables = [table for each in found for table in each]
        if any(table.kind in (POSITIONS, LOTS) for table in tables):  # A fund's list would pass for holdings.
            require_kind(grids, (*ACCOUNT_KINDS, Kind.PRICES, Kind.SECTORS), _WANTED)
        if unproven := [table for table in tables if table.kind == UNPROVEN]:
            notes.warnings += [f"{_refusal(table)} The table in row {table.line} was left out." for table in unproven]
        elif not any(table.kind in (POSITIONS, LOTS, HISTORY, REALISED) for table in tables):
            notes.warnings.append(f"No holdings or trades were found in {name_of(grids)}, which was left out.")
    return sheets


def name_of(file: File | list[Grid]) -> str:
    if isinstance(file, File):
        return file.name
    return file[0].name if file else "The workbook"


def _refusal(table: Table) -> str:
    return f"{table.source} {_NOT_HOLDINGS[table.kind]}"


def no_holdings(files: list[File | list[Grid]], sheets: list[list[Table]]) -> InputError:
    """Why the files will not do. One of another kind is told where it goes."""
    for table in (table for tables in sheets for table in tables if table.kind in _NOT_HOLDINGS):
        return InputError(_refusal(table))
    for file in files:
        if isinstance(file, File):
            return InputError(f"{file.name} {_NO_POSITIONS}")
        require_kind(file, ACCOUNT_KINDS, _WANTED)
    return InputError(
        f"{some(map(name_of, files))} has no header that names a ticker column, or has no shares, weights or values. "
        "Start it with a row such as ticker,shares."
    )


def tables_by_sheet(grids: list[Grid], sheet: str | None) -> list[list[Table]]:
    """The tables of each sheet in a file. `sheet` may be meant for the prices, so an unknown name is ignored."""
    found = [[classified(table) for table in tables_in(grid)] for grid in grids]
    rivals = []
    for grid, tables in zip(grids, found, strict=True):
        kinds = {table.kind for table in tables}
        if kinds & {POSITIONS, LOTS} and sheet is not None and str(grid.sheet).casefold() == str(sheet).casefold():
            return [tables]
        if any(table.kind == POSITIONS and not is_cash_table(table) for table in tables):
            rivals.append(grid)
    if len(rivals) > 1:
        raise which_sheet(rivals)
    return [tables for tables in found if tables]
