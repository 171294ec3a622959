"""Files that list stocks: their sectors, or a fund's holdings."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import starmap

import numpy as np
import pandas as pd
import pyarrow as pa

from tracking.common import InputError, once, some
from tracking.data import tickers
from tracking.data.companies import names_agree
from tracking.data.exchanges import US, american_exchange, country_of
from tracking.data.findings import Finding
from tracking.data.layouts.header import find_listing, names_listing, tables, which_sheet
from tracking.data.layouts.kinds import LISTING_KINDS, require_kind
from tracking.data.layouts.labels import legible
from tracking.data.layouts.recognise import Source, grids_of
from tracking.data.layouts.roles import TOTAL, columns_by_role, role_of
from tracking.data.layouts.wide import counts_rows
from tracking.data.securities import Security, code_in_column, differ
from tracking.outputs.files import unguard
from tracking.tables.dates import looks_like_date, readings
from tracking.tables.grid import Grid, matches
from tracking.tables.numbers import has_numbers, is_missing, looks_like_number, read_numbers
from tracking.tables.options import Options

AMOUNTS = ("shares", "weight", "value")
DESCRIBED = ("sector", "name", "code", "country", "exchange")
UNREAD_DATE = "fund date"
TOO_SMALL_TO_PRINT = r"^<"  # As in <0.01%.
_LARGEST = 1e18  # No count of shares or sum of money is this large.
_LONGEST_ACRONYM = 3  # A sector such as IT keeps its capitals.
# Fidelity marks a cash sweep fund with **. Beside any other ticker, stars are a footnote or emphasis.
_CASH = r"(?i)^(?:-*|cash(?:[ _&].*)?|usd cash|\$cash|us dollar|pending activity|(?:\w{3}xx|core|fcash)\*\*)$"
_NOT_STOCKS = re.compile(r"(?i)face (?:amount|value)|coupon|maturity|par value|notional|contracts")  # In a header.
_AS_OF = re.compile(r"(?i).*\b(?:as (?:of|at|on)|per|stand|au|al|op|date|datum|fecha|data)\b:?\s*")
_INCEPTION = re.compile(r"(?i)inception|launch|aufle|auflage|lancement|lanzamiento|lancio")
_DAY_AND_YEAR = re.compile(
    r"\b\d\d?\D{1,12}(?:19|20)\d\d\b|\b(?:19|20)\d\d\D{1,12}\d\d?\b"
    r"|\b(?:19|20)\d\d[01]\d[0-3]\d\b|\b\d\d?([-./])(?:\d\d?|[A-Za-z]{3})\1\d\d\b"
)
_PLACE = re.compile(r"(?i)location|country|(?:local |market )?currency|exchange|standort|land")  # In a header.
_AMERICAN_PLACE = r"(?i)united states|usa?|usd"
_QUOTED = 60  # A message quotes at most this much of a title.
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
    """A row for each stock, with its symbol and whichever of DESCRIBED and AMOUNTS the file has."""

    name: str
    stocks: pd.DataFrame
    date: pd.Timestamp | None
    findings: tuple[Finding, ...] = ()

    @property
    def has_weights(self) -> bool:
        return bool((self.stocks.reindex(columns=["weight", "value"]) > 0).any(axis=None))

    @once
    def securities(self) -> list[Security]:
        table = self.stocks.reindex(columns=["symbol", "name", "code", "country", "exchange"])
        return [Security(*row) for row in table.to_numpy(object, na_value="").tolist()]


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
    column = columns_by_role(grid.labels)
    column.setdefault("ticker", column.get("code", 0))
    grid = _stock_rows(grid, column)
    amounts = [role for role in AMOUNTS if role in column and has_numbers(grid, column[role])]
    if amounts[1:] and grid.labels[column[amounts[0]]].casefold() == "position" and counts_rows(grid, column["shares"]):
        amounts.remove("shares")  # This Position column is a rank, and not a number of shares.
    numbers = read_numbers(grid, [column[role] for role in amounts], options, TOO_SMALL_TO_PRINT)
    huge = np.argwhere(np.abs(numbers.values) > _LARGEST)
    if len(huge):
        raise grid.bad_cell(int(huge[0, 0]), column[amounts[huge[0, 1]]], "is too large to be right. Correct it.")
    table = pd.DataFrame(numbers.values, columns=amounts)
    percent = "weight" in amounts and bool(numbers.percent[amounts.index("weight")])
    if "weight" in amounts and not percent and re.search("%|pct|percent", grid.labels[column["weight"]].lower()):
        table["weight"] /= 100
    table = table.join(described(grid, column))
    spelled = table["symbol"]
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
    labels = labels_of(table[~other])
    if labels.duplicated().any():
        table, labels = _parted_by_place(grid, table, labels)
    stocks = table[~other].groupby(labels)
    if "sector" in table and len(torn := stocks["sector"].nunique().loc[lambda count: count > 1]):
        rows = grid.lines[labels.index[labels == torn.index[0]]]
        raise InputError(f"{grid.name}, rows {some(rows)}: {torn.index[0]} has two sectors. Keep one.")
    merged = stocks.first().assign(**{role: stocks[role].sum(min_count=1) for role in amounts})
    grid.require_legible(merged.index)
    merged, findings = legible(grid, merged)
    date, doubts = _as_of(grid, options)
    return Listing(grid.name, merged, date, findings + doubts)


def described(grid: Grid, column: dict[str, int]) -> pd.DataFrame:
    """Each row's symbol, and whichever of DESCRIBED the table has."""

    def cleaned(role: str, clean: Callable[[str], str]) -> pd.Series:
        text = grid.text(column[role])
        cells = text.to_pandas().mask(is_missing(text))
        return cells.map({cell: clean(cell) or None for cell in cells.dropna().unique()}).astype("str")

    places, spellings = pd.factorize(grid.text(column["ticker"]).to_pandas())
    symbols = pd.Series(tickers.tidy([unguard(cell).strip("*") for cell in spellings]), dtype="str")
    table = pd.DataFrame({"symbol": symbols.to_numpy()[places]})
    cleaners = {"sector": sector_name, "name": unguard, "code": code_in_column, "exchange": american_exchange}
    for role in cleaners.keys() & column.keys():
        table[role] = cleaned(role, cleaners[role])
    return table.assign(country=cleaned("exchange", country_of)) if "exchange" in column else table


def labels_of(table: pd.DataFrame) -> pd.Series:
    """A label for each row. Rows of one security share theirs, and another company with that ticker gets a number."""
    kinds = table.reindex(columns=["symbol", "name", "code", "country"]).astype("str").fillna("")
    rows = kinds.groupby(list(kinds), sort=False).ngroup().to_numpy()
    seen: dict[str, list[Security]] = {}
    labels = []
    for security in starmap(Security, kinds.drop_duplicates().to_numpy().tolist()):
        namesakes = seen.setdefault(tickers.key(security.ticker), [])
        place = next((place for place, other in enumerate(namesakes) if _are_one(security, other)), len(namesakes))
        if place == len(namesakes):
            namesakes.append(security)
        labels.append(namesakes[0].ticker + (f" ({place + 1})" if place else ""))
    return pd.Series(np.array(labels, dtype=object)[rows], table.index, dtype="str", name="ticker")


def _parted_by_place(grid: Grid, table: pd.DataFrame, labels: pd.Series) -> tuple[pd.DataFrame, pd.Series]:
    """Rows with one ticker and like names are still two companies if their countries, currencies or exchanges differ.

    Such a column need not be the place of the listing, so it is used only in a file with such a pair.
    """
    for j in (j for j, label in enumerate(grid.labels) if _PLACE.fullmatch(label)):
        text = grid.text(j)
        places = text.to_pandas().mask(is_missing(text))[labels.index].str.upper()
        places = places.mask(places.str.fullmatch(_AMERICAN_PLACE) | (places.map(_is_american_exchange)), US)
        differs = places.notna() & (places.groupby(labels).transform("nunique") > 1)
        if differs.any():
            countries = table.get("country", pd.Series(index=table.index, dtype="str"))
            table = table.assign(country=countries.fillna(places[places == US]))
            is_later = differs & (places != places.groupby(labels).transform("first"))
            labels = labels.mask(is_later, labels + " (" + places + ")")
    return table, labels


def _is_american_exchange(place: object) -> bool:
    return country_of(str(place)) == US


def _are_one(one: Security, other: Security) -> bool:
    same_code = bool(one.code) and one.code == other.code
    other_name = bool(one.name and other.name) and not names_agree(one.name, other.name)
    return not differ(one, other) and (same_code or not other_name)


def listing_tables(grids: list[Grid]) -> list[Grid]:
    require_kind(grids, LISTING_KINDS, "a list of an index's stocks")
    return tables(grids, find_listing)


def _sheet(source: Source, options: Options) -> Grid:
    """The one sheet that lists stocks. The sheet option may be meant for the prices, so it only settles a choice."""
    files = [grids for _, grids in grids_of(source, replace(options, sheet=None))]
    if len(files) != 1:
        raise InputError(f"{len(files)} files were given where one list of stocks is expected. Choose one.")
    found = listing_tables(files[0])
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
        if "date" not in roles and names_listing(list(row)) and not any(map(_NOT_STOCKS.search, row)):
            raise InputError(f"{grid.name}, row {grid.lines[i]}: a second list has other columns. Keep to one list.")
        return grid.keep(np.arange(len(wordy)) < i, f"Only the table above row {grid.lines[i]} lists stocks.")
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


def _as_of(grid: Grid, options: Options) -> tuple[pd.Timestamp | None, tuple[Finding, ...]]:
    """The date in the title rows, or on every row, and a finding if there seems to be one that cannot be read."""
    titles = [row for row in grid.above[: grid.header] if not _INCEPTION.search(" ".join(row))]
    cells = [_AS_OF.sub("", cell) for row in titles if _AS_OF.match(" ".join(row)) for cell in row]
    column = columns_by_role(grid.labels).get("date")
    on_rows = set() if column is None else set(grid.text(column).to_pylist()) - {""}
    if len(on_rows) == 1:
        cells += on_rows
    text = pa.array(cells, pa.string())
    for cell in text.filter(looks_like_date(text)).to_pylist():
        if date := latest_reading(cell, options.dayfirst):
            return date, ()
    with_a_year = [cell for cell in cells + [cell for row in titles for cell in row] if _DAY_AND_YEAR.search(cell)]
    if not with_a_year:
        return None, ()
    message = (
        f"{grid.name} seems to be dated {with_a_year[0][:_QUOTED]!r}, which cannot be read as the day of its holdings. "
        "Put the date in the file's name, as in 2024-01-31.csv."
    )
    return None, (Finding(UNREAD_DATE, message, serious=True),)


def latest_reading(text: str, dayfirst: bool | None) -> pd.Timestamp | None:
    """The date in a text. If day and month could be swapped, the later reading is taken, to avoid look-ahead bias."""
    found = readings(text)
    order = {True: "dmy", False: "mdy", None: ""}[dayfirst]
    return pd.Timestamp(found.get(order) or max(found.values())) if found else None
