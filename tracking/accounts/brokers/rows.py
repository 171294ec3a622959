"""The cells of a table, typed and named by their roles."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import isnan, nan
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tracking.accounts.account import Owner
from tracking.accounts.brokers.columns import AMOUNTS, CURRENCIES, FIGURES, currency_in, role_of
from tracking.accounts.brokers.tables import LOTS, OTHER, POSITIONS, Table, filled, is_figure
from tracking.accounts.brokers.words import has_two_tickers, name_and_ticker, without_flag
from tracking.common import MOST_MONEY, InputError
from tracking.data.exchanges import apart, country_of
from tracking.data.securities import Security, code_in, code_in_column
from tracking.outputs.files import unguard
from tracking.tables.dates import looks_like_date, looks_like_date_number, read_dates, readings
from tracking.tables.grid import Grid
from tracking.tables.numbers import is_missing, looks_like_number, read_numbers
from tracking.tables.options import Options

_TEXTS = (
    *("ticker", "id", "name", "exchange", "account", "account name", "account type"),
    *("sector", "type", "side", "action", "status", "cancelled", "term"),
)
_OPTION_TERMS = ("expiry", "strike", "right")
_ACCOUNT_TYPES = {"cash", "margin", "short", "financing"}  # These say how a position is held, not its asset class.
_SIGNS = {"€": "EUR", "£": "GBP", "¥": "JPY", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "HK$": "HKD", "US$": "USD"}
_SMALL_PRINT = re.compile(
    r"(?i)(?:date |data |report )?(?:generated|exported|downloaded|printed|as of|copyright|©|page \d)"
)
_MARKUP = re.compile(r"</?[a-z][^<>]*>|&nbsp;|\x1b\[[\d;]*m")  # left over from a web page or a terminal
_LONGEST_NAME = 60  # A first cell with more characters, and no figure beside it, is small print.
_DAY_MONTH = re.compile(r"(?<![\d./-])(\d\d?)([/.-])(\d\d?)\2(?:\d{4}|\d\d)(?![\d./-])")
_MONTHS = 12
_ABOVE_PAR = 1.01  # A unit of cash is priced at 1.
_DATE = r"\d{1,4}[/.-]\d\d?[/.-]\d{2,4}|[^\W\d]{3,9}\.? \d\d?,? \d{4}|\d\d?[ .-]+[^\W\d]{3,9}[ .-]+\d{4}|\d{8}"
_UNTIL = r"[-–—]|to(?: ?date)?|through|thru|until|and|end(?: ?date)?|bis|au|al|tot"
_SPAN = re.compile(rf"(?i)\b({_DATE})[ ,]*(?:{_UNTIL})[ :]*({_DATE})\b")


@dataclass
class Row:
    """Text is "" and a number is NaN where the cell or the whole column is missing."""

    line: int
    cells: list[str]
    ticker: str = ""
    flagged: str = ""  # the whole cell, where the ticker had a flag or a footnote's mark beside it
    id: str = ""  # CUSIP or ISIN
    exchange: str = ""
    name: str = ""
    account: str = ""
    account_name: str = ""
    account_type: str = ""
    asset_class: str = ""
    sector: str = ""
    type: str = ""
    side: str = ""
    action: str = ""
    status: str = ""
    cancelled: str = ""  # Yes or No
    term: str = ""
    expiry: str = ""
    strike: str = ""
    right: str = ""
    currency: str = ""
    shares: float = nan
    value: float = nan
    weight: float = nan
    local_value: float = nan
    balance: float = nan
    amount: float = nan
    price: float = nan
    trade_price: float = nan
    unit_cost: float = nan
    cost: float = nan
    proceeds: float = nan
    gain: float = nan
    open_gain: float = nan  # unrealised
    short_gain: float = nan
    long_gain: float = nan
    short_loss: float = nan  # Some lists have columns of losses beside those of gains.
    long_loss: float = nan
    disallowed: float = nan
    rate: float = nan  # the exchange rate into the account's currency
    multiplier: float = nan

    @property
    def has_amount(self) -> bool:
        return not (isnan(self.shares) and isnan(self.value) and isnan(self.weight))

    @property
    def owner(self) -> Owner:
        """The account that the row names. Its type, such as Roth IRA, is part of its name."""
        account_type = self.account_type.casefold().removesuffix(" account")
        is_told = account_type in _ACCOUNT_TYPES or account_type in f"{self.account} {self.account_name}".casefold()
        if is_told or len(account_type) == 1:  # A letter or a digit is the broker's code for cash or margin.
            return Owner(self.account, self.account_name)
        return Owner(self.account, f"{self.account_name} {self.account_type}".strip())

    @property
    def security(self) -> Security:
        """What the row says of its security. A code in the column of tickers is no ticker."""
        ticker = "" if code_in(self.ticker) else self.ticker
        country = apart(ticker)[1] or country_of(self.exchange)
        return Security(ticker, self.name, code_in_column(self.id) or code_in(self.ticker), country)


def rows_of(table: Table, options: Options) -> list[Row]:
    """A Row for each row of the table. Headings and small print have no numbers."""
    fields: dict[str, Any] = {role: _words(table, role) for role in (*_TEXTS, *_OPTION_TERMS) if role in table.columns}
    tickers = fields.get("ticker", [""] * len(table.cells))
    fields["ticker"] = [" ".join(_MARKUP.sub(" ", ticker).split()) for ticker in tickers]
    fields["asset class"] = _asset_classes(table)
    fields["currency"] = _currencies(table)
    fields |= _numbers(table, options)
    rows = [
        Row(int(line), cells, **{role.replace(" ", "_"): column[i] for role, column in fields.items()})
        for i, (line, cells) in enumerate(zip(table.grid.lines, table.cells, strict=True))
    ]
    is_of_names = role_of(table.label("ticker")) != "ticker" and bool(table.label("ticker"))
    return [_with_bare_ticker(row, is_of_names) for row in rows]


def _with_bare_ticker(row: Row, is_of_names: bool) -> Row:
    """The row with only the ticker in its place, where the cell has a name or a flag as well."""
    if row.ticker.endswith("**") and not row.price > _ABOVE_PAR:  # These stars mark the account's sweep.
        return row
    if (bare := without_flag(row.ticker)) != row.ticker:
        return replace(row, ticker=bare, flagged=row.ticker)
    if parts := name_and_ticker(row.ticker):
        if not is_of_names and has_two_tickers(*parts):
            return row
        if row.name in ("", row.ticker):
            return replace(row, ticker=parts[1], name=parts[0])
        return replace(row, ticker=parts[1], flagged=row.ticker)
    if is_of_names and (" " in row.ticker or not row.ticker.isupper()):
        return replace(row, ticker="", name=row.name or row.ticker)
    return row


def is_small_print(cells: list[str]) -> bool:
    words = filled(cells) or [""]
    is_sentence = len(words[0]) > _LONGEST_NAME and not any(map(is_figure, words[1:]))
    return is_sentence or bool(_SMALL_PRINT.match(words[0]))


def number_in(cell: str, table: Table, options: Options) -> float:
    """The number in a cell outside the numeric columns, or NaN."""
    text = pa.array([cell], pa.string())
    if not looks_like_number(text)[0]:
        return nan
    grid = Grid(table.source, [text], np.array([table.line]), np.array([1]), decimal_point=table.grid.decimal_point)
    return float(read_numbers(grid, [0], options).values[0, 0])


def dates_of(table: Table, role: str, options: Options, wanted: list[bool] | None = None, *, strict: bool) -> list[Any]:
    """Each row's date. It is NaT in rows that are not `wanted` and, unless `strict`, for words such as Various."""
    if role not in table.columns:
        return [pd.NaT] * len(table.cells)
    j = table.columns[role]
    text = pa.array([_day_of(row[j]) for row in table.cells], pa.string())
    chosen = np.ones(len(text), dtype=bool) if wanted is None else np.array(wanted, dtype=bool)
    if not strict:
        chosen &= looks_like_date(text) | looks_like_date_number(text)
    dates = np.full(len(text), np.datetime64("NaT", "us"))
    if chosen.any():
        grid = replace(table.grid, columns=[*table.grid.columns[:j], text, *table.grid.columns[j + 1 :]])
        dates[chosen] = read_dates(grid.keep(chosen), j, options)
    return list(pd.DatetimeIndex(dates))


def day_comes_first(tables: Iterable[Table]) -> bool | None:
    """Whether dates put the day before the month. None if no date shows it, or if they disagree."""
    told = set()
    for table in tables:
        for row in [*table.titles, table.grid.labels, *table.cells]:
            for first, _, second in _DAY_MONTH.findall("  ".join(row)):
                if (int(first) > _MONTHS) != (int(second) > _MONTHS):
                    told.add(int(first) > _MONTHS)
    return told.pop() if len(told) == 1 else None


def decimal_mark(tables: Iterable[Table]) -> str | None:
    """The decimal mark of these tables. None if no number shows it, or if they disagree."""
    cells = [cell for table in tables for row in [*table.titles, *table.cells] for cell in row]
    found = [re.fullmatch(r"[^\w.,]*[\d.,]*?\d([.,])(?:\d\d?|\d{4,})\)?", cell) for cell in cells]
    marks = {match[1] for match in found if match and match[0].count(match[1]) == 1}
    return marks.pop() if len(marks) == 1 else None


def stated_date(table: Table, options: Options) -> pd.Timestamp | None:
    """The day that a table of holdings describes, where it says so beyond doubt."""
    for text in [*table.texts("as of")[:1], *re.findall(_DATE, table.title)]:
        if days := _beyond_doubt([text], options):
            return days[0]
    return None


def stated_span(table: Table, sheet: list[Table], options: Options) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    """The first and last day that a history covers, where its title or its statement's Period says so beyond doubt."""
    periods = [" ".join(row) for other in sheet if other.kind == OTHER for row in other.cells if "Period" in row]
    for text in [table.title, *periods, sheet[0].title]:
        if (found := _SPAN.search(text)) and (days := _beyond_doubt(found.groups(), options)):
            return days[0], days[1]
    return None


def _beyond_doubt(texts: Iterable[str], options: Options) -> list[pd.Timestamp]:
    """The days that the texts mean, if they can be read in only one way that puts them in order."""
    found = [readings(text) for text in texts]
    orders = {None: ("dmy", "mdy"), True: ("dmy",), False: ("mdy",)}[options.dayfirst]
    possible = {tuple(each[order] for each in found) for order in orders if all(order in each for each in found)}
    in_order = [days for days in possible if list(days) == sorted(days)]
    return [pd.Timestamp(day) for day in in_order[0]] if len(in_order) == 1 else []


def _day_of(cell: str) -> str:
    """A trade booked late reads "03/02/2022 as of 02/28/2022". The second is the day that it took place."""
    day = re.split(r"(?i)\s+as of\s+", cell)[-1]
    return re.sub(r"^(\d{8}|\d{4}-\d\d-\d\d)[;,] ?[\d:]+$", r"\1", day)


def _words(table: Table, role: str) -> list[str]:
    text = table.grid.text(table.columns[role])
    missing = is_missing(text)
    cells = [unguard(cell) for cell in text.to_pylist()]
    kept = ("NA", "na", "NAN") if role == "ticker" else ()  # These look like missing values but are real tickers.
    return ["" if gone and cell not in kept else cell for cell, gone in zip(cells, missing, strict=True)]


def _asset_classes(table: Table) -> list[str]:
    if {cell.casefold() for cell in table.texts("class")} - _ACCOUNT_TYPES:
        return _words(table, "class")
    types = {cell.casefold() for cell in table.texts("type")}
    if table.kind in (POSITIONS, LOTS) and types - _ACCOUNT_TYPES and "margin" not in types:
        return _words(table, "type")
    return [""] * len(table.cells)


def _currencies(table: Table) -> list[str]:
    """Each row's currency, from a column of currencies or else from the code or sign beside its value."""
    if "currency" in table.columns:
        return [cell.upper() for cell in _words(table, "currency")]
    amounts = table.column("value" if "value" in table.columns else "price")
    signs = [re.sub(r"[\d\s.,()+-]", "", cell) for cell in amounts]
    told = [currency_in(sign) or _SIGNS.get(sign, "") for sign in signs]
    dollar = "USD" if any(told) else ""  # Beside other currencies $ means US dollars. Alone, it could be any country's.
    return [dollar if sign == "$" else currency for sign, currency in zip(signs, told, strict=True)]


def _numbers(table: Table, options: Options) -> dict[str, list[float]]:
    """The columns of numbers. An amount held must be readable; any other figure is missing if it is not."""
    roles = [role for role in (*AMOUNTS, *FIGURES) if role in table.columns]
    needed = set(AMOUNTS) if table.kind in (POSITIONS, LOTS) else set()
    if "value" in roles and len(table.texts("weight")) <= len(table.texts("value")):
        needed.discard("weight")
    is_data = np.array([_is_data(table, row) for row in table.cells], dtype=bool)
    _require_no_spill(table, is_data)
    columns = list(table.grid.columns)
    for role in roles:
        j = table.columns[role]
        if not pa.types.is_floating(columns[j].type):
            text = pc.replace_substring_regex(table.grid.text(j), rf"^@|\b(?:{CURRENCIES})\b|^CA\$|\*+$", "")
            readable = is_data if role in needed else is_data & looks_like_number(text)
            columns[j] = pc.if_else(pa.array(readable), pc.utf8_trim_whitespace(text), "")
    grid = replace(table.grid, columns=columns)
    numbers = read_numbers(grid, [table.columns[role] for role in roles], options)
    huge = np.argwhere(np.abs(numbers.values) > MOST_MONEY)
    if len(huge):
        raise grid.bad_cell(int(huge[0, 0]), table.columns[roles[huge[0, 1]]], "is too large to be right. Correct it.")
    found = dict(zip(roles, numbers.values.T, strict=True))
    for role, is_percent in zip(roles, numbers.percent, strict=True):
        if role == "weight" and not is_percent and re.search("(?i)%|pct|percent", table.label(role)):
            found[role] = found[role] / 100
        elif role == "shares" and is_percent:
            raise InputError(f"{table.source} has percentages under {table.label(role)}. Name that column weight.")
    return {role: column.tolist() for role, column in found.items()}


def _is_data(table: Table, cells: list[str]) -> bool:
    """Whether a row has a number, or a ticker that should have one."""
    if is_small_print(cells):
        return False
    ticker = cells[table.columns["ticker"]] if "ticker" in table.columns else ""
    is_short = all(len(cell.split()) <= 2 for cell in cells)  # a footnote may start with a letter
    return any(map(is_figure, cells)) or (bool(re.fullmatch(r"[\w./-]{1,8}", ticker)) and is_short)


def _require_no_spill(table: Table, is_data: np.ndarray) -> None:
    """A comma inside a number or a name moves every later cell into the wrong column."""
    named = max((j + 1 for j, label in enumerate(table.grid.labels) if label), default=0)
    for line, cells, counts in zip(table.grid.lines, table.cells, is_data, strict=True):
        if counts and any(map(is_figure, cells[max(named, table.width) :])):
            raise InputError(
                f"{table.source}, row {line} has more cells than its header has names. Put quotation marks around "
                "any number or name with a comma in it."
            )
