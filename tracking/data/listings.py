"""Files that list stocks: their sectors, or a fund's holdings."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from tracking.common import InputError, some
from tracking.data import tickers
from tracking.data.findings import Finding
from tracking.data.layouts.header import find_listing, names_listing, tables, which_sheet
from tracking.data.layouts.labels import legible
from tracking.data.layouts.recognise import Source, grids_of
from tracking.data.layouts.roles import TOTAL, columns_by_role, role_of
from tracking.data.layouts.wide import counts_rows
from tracking.outputs.files import unguard
from tracking.tables.dates import looks_like_date, readings
from tracking.tables.grid import Grid, matches
from tracking.tables.numbers import has_numbers, is_missing, looks_like_number, read_numbers
from tracking.tables.options import Options

AMOUNTS = ("shares", "weight", "value")
_LARGEST = 1e18  # No count of shares or sum of money is this large.
_LONGEST_ACRONYM = 3  # A sector such as IT keeps its capitals.
# A trailing ** marks a cash sweep fund.
_CASH = r"(?i)^(?:-*|cash(?:[ _&].*)?|usd cash|\$cash|us dollar|pending activity|.*\*\*)$"
# Other names for GICS sectors.
_SECTORS = {
    "communication": "Communication Services",
    "technology": "Information Technology",
    "healthcare": "Health Care",
    "financial services": "Financials",
    "consumer cyclical": "Consumer Discretionary",
    "consumer defensive": "Consumer Staples",
    "basic materials": "Materials",
}


@dataclass(frozen=True)
class Listing:
    """A row for each stock, with whichever of sector, name, shares, weight and value the file has."""

    name: str
    stocks: pd.DataFrame
    date: pd.Timestamp | None
    findings: tuple[Finding, ...] = ()

    @property
    def has_weights(self) -> bool:
        return bool((self.stocks.reindex(columns=["weight", "value"]) > 0).any(axis=None))


def sector_name(text: str) -> str:
    """One spelling for each sector."""
    words = " ".join(text.split())
    if words.casefold() in _SECTORS:
        return _SECTORS[words.casefold()]
    if words.islower() or (words.isupper() and len(words) > _LONGEST_ACRONYM):
        return words.title()
    return words


def read_listing(source: Source, options: Options) -> Listing:
    grid = _first_table(_sheet(source, options))
    column = {"ticker": 0} | columns_by_role(grid.labels)
    grid = _stock_rows(grid, column)
    amounts = [role for role in AMOUNTS if role in column and has_numbers(grid, column[role])]
    if amounts[1:] and grid.labels[column[amounts[0]]].casefold() == "position" and counts_rows(grid, column["shares"]):
        amounts.remove("shares")  # This Position column is a rank, and not a number of shares.
    numbers = read_numbers(grid, [column[role] for role in amounts], options)
    huge = np.argwhere(np.abs(numbers.values) > _LARGEST)
    if len(huge):
        raise grid.bad_cell(int(huge[0, 0]), column[amounts[huge[0, 1]]], "is too large to be right. Correct it.")
    table = pd.DataFrame(numbers.values, columns=amounts)
    percent = "weight" in amounts and bool(numbers.percent[amounts.index("weight")])
    if "weight" in amounts and not percent and re.search("%|pct|percent", grid.labels[column["weight"]].lower()):
        table["weight"] /= 100
    for role in {"sector", "name"} & set(column):
        text = grid.text(column[role])
        cleaned = sector_name if role == "sector" else unguard
        table[role] = text.to_pandas().mask(is_missing(text)).map(cleaned, "ignore")

    spelled = pd.Series(tickers.tidy([unguard(cell) for cell in grid.text(column["ticker"]).to_pylist()]), dtype="str")
    other = matches(grid.text(column["ticker"]), _CASH)
    if "name" in column:  # CASH is also a bank's ticker.
        other &= ~(spelled == "CASH").to_numpy() | matches(grid.text(column["name"]), r"(?i)^$|cash|dollar")
        other |= matches(grid.text(column["name"]), r"(?i)money market")
    for role in {"class", "sector"} & set(column):
        other |= matches(grid.text(column[role]), r"(?i)cash|money market|geldmarkt|futures|^fx$")
    if other.all():
        raise InputError(f"{grid.name} lists no stocks. Add a row for each.")
    if any(matches(grid.text(j), "(?i)^(?:buy|sell)$")[~other].all() for j in range(len(grid.columns))):
        raise InputError(f"{grid.name} lists orders, not holdings. Give what is held.")
    if "date" in column and "weight" in amounts:
        # Rows for one stock are summed as lots, which would be wrong across dates.
        dated = pd.Series(grid.text(column["date"]).to_pylist())[~other].groupby(spelled).nunique()
        if dated.max() > 1:
            raise InputError(f"{grid.name} has weights of {dated.idxmax()} on several dates. Keep one date.")
    stocks = table[~other].groupby(spelled.groupby(spelled.map(tickers.key)).transform("first").rename("ticker"))
    if "sector" in table and len(torn := stocks["sector"].nunique().loc[lambda count: count > 1]):
        rows = grid.lines[(spelled.map(tickers.key) == tickers.key(torn.index[0])).to_numpy()]
        raise InputError(f"{grid.name}, rows {some(rows)}: {torn.index[0]} has two sectors. Keep one.")
    merged = stocks.first().assign(**{role: stocks[role].sum(min_count=1) for role in amounts})
    grid.require_legible(merged.index)
    merged, findings = legible(grid, merged)
    return Listing(grid.name, merged, _as_of(grid, options), findings)


def _sheet(source: Source, options: Options) -> Grid:
    """The one sheet that lists stocks. The sheet option may be meant for the prices, so it only settles a choice."""
    files = [grids for _, grids in grids_of(source, replace(options, sheet=None))]
    if len(files) != 1:
        raise InputError(f"{len(files)} files were given where one list of stocks is expected. Choose one.")
    found = tables(files[0], find_listing)
    found = [grid for grid in found if str(grid.sheet).casefold() == str(options.sheet).casefold()] or found
    if len(found) > 1:
        raise which_sheet(found)
    return found[0]


def _first_table(grid: Grid) -> Grid:
    """Other tables may follow the holdings. A different header ends the list."""
    texts = [grid.text(j) for j in range(len(grid.columns))]
    wordy = ~np.any([matches(text, r"^\W*\d") for text in texts], axis=0)
    rows = zip(*(text.filter(wordy).to_pylist() for text in texts), strict=True)
    own = list(map(role_of, grid.labels))
    for i, row in zip(np.flatnonzero(wordy), rows, strict=True):
        roles = list(map(role_of, row))
        if len(set(roles) - {""}) < 2 or roles == own:
            continue
        if "date" not in roles and names_listing(list(row)):
            raise InputError(f"{grid.name}, row {grid.lines[i]}: a second list has other columns. Keep to one list.")
        return grid.keep(np.arange(len(wordy)) < i)
    return grid


def _stock_rows(grid: Grid, column: dict[str, int]) -> Grid:
    """The grid without totals, small print and rows of units."""
    texts = [grid.text(j) for j in range(len(grid.columns))]
    filled = np.sum([matches(text, ".") for text in texts], axis=0)
    ticker = texts[column["ticker"]]
    counted = np.any([looks_like_number(text) for text in texts], axis=0)
    totals = np.any([matches(text, TOTAL) for text in texts], axis=0) & (matches(ticker, TOTAL) | is_missing(ticker))
    remark = ~matches(ticker, r"^[\w.^/-]{1,12}$") & ((filled == 1) | (matches(ticker, r"(?s).{60}") & ~counted))
    repeat = np.array([role_of(cell) == "ticker" and len(cell) > 5 for cell in ticker.to_pylist()], dtype=bool)
    remark[:-1] |= repeat[1:] & (filled[:-1] == 1)  # A lone cell above a repeated header is the next account's title.
    return grid.keep(~(totals | remark | repeat | (matches(ticker, "^$") & ~counted)))


def _as_of(grid: Grid, options: Options) -> pd.Timestamp | None:
    """The date in the title rows, or on every row. Where day and month could be swapped it is the later reading."""
    cells = []
    for row in grid.above[: grid.header]:
        if "as of" in " ".join(row).casefold():
            cells += [re.sub(r"(?i).*as of:?\s*", "", cell) for cell in row]
    column = columns_by_role(grid.labels).get("date")
    on_rows = set() if column is None else set(grid.text(column).to_pylist()) - {""}
    if len(on_rows) == 1:
        cells += on_rows
    text = pa.array(cells, pa.string())
    for cell in text.filter(looks_like_date(text)).to_pylist():
        if date := latest_reading(cell, options.dayfirst or None):
            return date
    return None


def latest_reading(text: str, dayfirst: bool | None) -> pd.Timestamp | None:
    """The date in a text. If day and month could be swapped, the later reading is taken, to avoid look-ahead bias."""
    found = readings(text)
    order = {True: "dmy", False: "mdy", None: ""}[dayfirst]
    return pd.Timestamp(found.get(order) or max(found.values())) if found else None
