"""A Market from the user's own files."""

import os
from dataclasses import replace
from pathlib import Path

from tracking.common import InputError
from tracking.data.assemble import assemble
from tracking.data.layouts.panel import Panel
from tracking.data.layouts.recognise import Source, read_panel
from tracking.data.market import Market, describe
from tracking.data.tickers import Finder, of_file
from tracking.outputs.folder import paths_among
from tracking.tables.options import Options
from tracking.tables.sources import File, is_table


def load(
    source: Source,
    index: Source | None = None,
    kind: str = "auto",
    sectors: Source | None = None,
    *,
    fund: Source | None = None,
    periods_per_year: float | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    percent: bool | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    close: str | None = None,
) -> Market:
    """Read prices or returns from a file, a folder, a zip or a DataFrame. docs/data.md lists the layouts.

    Args:
        index: The index's column or ticker, or a second file, Series or DataFrame that holds it.
        kind: "prices" or "returns", where the numbers do not tell.
        sectors: A table of tickers and sectors.
        fund: The holdings of a fund on the index, which give the index's sector weights.
        periods_per_year: Needed for undated data: 252 if daily, 52 if weekly, 12 if monthly.
        dayfirst: Whether 01/02/2024 is in February.
        decimal: "." or ",", where all the numbers are like 1,234.
        percent: Whether a return of 1.5 means 1.5%.
        sheet: The sheet to read, where a workbook has several tables.
        encoding: The code page of a text file that is not in Unicode.
        close: The name of the column of closing prices, where it is in a language that is not known.

    Raises:
        InputError: If the data is unreadable or ambiguous. The message names the cell or the option.
    """
    options = Options(kind, dayfirst, decimal, percent, periods_per_year, sheet, encoding, close)
    column = str(index) if isinstance(index, str | int) else None
    panel = read_panel(source, options, column)
    benchmark: str | Panel | None = column
    find = Finder(panel.values.columns)
    if index is not None and (column is None or (not find(column) and _is_file(column))):
        benchmark = read_panel(index, options)
    elif column is not None and not find(column) and is_table(column):  # It may name a file in the folder or zip.
        benchmark = find(of_file(File(column, b"").stem)) or column
    if close is not None and not (panel.close_found or (isinstance(benchmark, Panel) and benchmark.close_found)):
        raise InputError(
            f"There is no column {close!r}. Spell it as the header does.", "close", in_code="Correct close (--close)."
        )
    if isinstance(source, str | os.PathLike):
        panel = replace(panel, name=Path(source).resolve().name)
    market = replace(assemble(panel, benchmark, options), sources=paths_among(source, index))
    return describe(market, sectors, fund, options)


def _is_file(name: str) -> bool:
    return os.path.isfile(os.path.expanduser(name))  # noqa: PTH111, PTH113  (Path raises on names that cannot be paths)
