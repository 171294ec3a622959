"""What kind of file a user has given, so that one in the wrong place is told where it goes.

A kind is named only on clear evidence. Any other file is left to the reader that it was given to.
"""

import re
from collections.abc import Collection
from enum import Enum

import pyarrow as pa

from tracking.common import InputError
from tracking.data.layouts.roles import role_of
from tracking.tables.dates import looks_like_date
from tracking.tables.grid import Grid
from tracking.tables.numbers import is_missing, looks_like_number

_HEAD_ROWS, _HEAD_COLUMNS = 30, 40  # The titles, the header and the first rows of data lie within these.
_OFX = re.compile(r"OFXHEADER|<OFX>")
_RULES = re.compile(r'\{.*"?n_stocks\b', re.DOTALL)
_FUND_TITLE = re.compile(r"(?i)fund holdings as of|fondsposition|shares outstanding|^holdings:$")
_FUND_COLUMN = re.compile(r"(?i)% of funds|fund ?ticker$")
_ACTION = re.compile(r"(?i)action|activity|side|buy ?/ ?sell|trans\w* ?(?:type|code)|type")
_BUY_OR_SELL = re.compile(r"(?i)(?:you )?(?:buy|bought|sell|sold)\b")
_QUANTITY = re.compile(r"(?i)quantity|number of shares")
_COST = re.compile(r"(?i)cost|gain|paid")


class Kind(Enum):
    """What it is called, where it goes on the dashboard, and how it is passed in code."""

    PRICES = "a table of prices or returns", "on the Data screen", "Pass it to tracking.load (--data)."
    SECTORS = "a list of sectors", "under Sectors on the Data screen", "Pass it as sectors (--sectors)."
    WEIGHTS = "a list of stocks and their sizes", "", "Pass it as holdings (--holdings) or fund (--fund)."
    FUND = "a fund's list of its holdings", "under Index fund holdings on the Data screen", "Pass it as fund (--fund)."
    POSITIONS = "a broker's list of what you hold", "on the Build screen", "Pass it as holdings (--holdings)."
    TRADES = "a history of trades", "on the Build screen, beside your positions", "Add it to holdings (--holdings)."
    STATEMENT = "a broker's OFX statement", "on the Build screen", "Pass it as holdings (--holdings)."
    RULES = "a file of saved rules", "under Load rules on the Build screen", "Pass it as rules (--rules)."


ACCOUNT_KINDS = (Kind.POSITIONS, Kind.TRADES, Kind.STATEMENT, Kind.WEIGHTS)
LISTING_KINDS = (Kind.SECTORS, Kind.FUND, Kind.WEIGHTS, Kind.POSITIONS)
PRICE_KINDS = (Kind.PRICES,)


def require_kind(grids: list[Grid], accepted: Collection[Kind], wanted: str) -> None:
    """Raise if a file is clearly of another kind. A workbook passes if any of its sheets may be right."""
    kinds = [kind_of(grid) for grid in grids if len(grid.lines)]
    if kinds and all(kind and kind not in accepted for kind in kinds):
        what, place, in_code = next(filter(None, kinds)).value
        where = f" On the dashboard it goes {place}." if place else ""
        raise InputError(f"{grids[0].name} is {what}, not {wanted}.{where}", in_code=in_code)


def kind_of(grid: Grid) -> Kind | None:
    columns = range(min(len(grid.columns), _HEAD_COLUMNS))
    count = min(len(grid.lines), _HEAD_ROWS)
    cells = grid.head(columns, count).to_pylist()
    rows = [row[:_HEAD_COLUMNS] for row in grid.above] + [cells[i::count] for i in range(count)]
    opening = " ".join(cell for row in rows for cell in row)
    if _OFX.search(opening):
        return Kind.STATEMENT
    if _RULES.match(opening):
        return Kind.RULES
    for i, header in enumerate(rows[:-1]):
        if kind := _by_header(header, rows[i + 1 :]):
            of_a_fund = any(_FUND_TITLE.search(cell) for row in rows[:i] for cell in row)
            return Kind.FUND if of_a_fund and kind == Kind.WEIGHTS else kind
    return None


def _by_header(header: list[str], body: list[list[str]]) -> Kind | None:
    roles = set(map(role_of, header))
    sizes = roles & {"shares", "weight"}
    if "ticker" in roles and sizes and any(map(_FUND_COLUMN.match, header)) and not any(map(_COST.search, header)):
        return Kind.FUND
    labels = " ".join(header)
    if ("shares" in roles or _QUANTITY.search(labels)) and re.search("(?i)date|time", labels):
        actions = [row[j] for j, label in enumerate(header) if _ACTION.fullmatch(label) for row in body]
        if any(map(_BUY_OR_SELL.match, actions)) or "proceeds" in labels.casefold():
            return Kind.TRADES
    has_history = "date" in roles and bool(roles & {"close", "adjusted", "return"})
    if has_history or (role_of(header[0]) == "date" and _is_wide(roles, body[0])):
        return None if sizes or "value" in roles else Kind.PRICES
    if "ticker" not in roles or (role_of(header[0]) == "ticker" and _is_dated(body[:3])):
        return None
    if "shares" in roles and any(map(_COST.search, header)):
        return Kind.POSITIONS
    if sizes and not ("date" in roles and roles & {"price", "value"}):
        return Kind.WEIGHTS
    return Kind.SECTORS if "sector" in roles and not roles & {"date", "value", "price"} else None


def _is_wide(roles: set[str], row: list[str]) -> bool:
    """Whether a date is followed only by numbers, under names that are those of stocks."""
    values = pa.array(row[1:], pa.string())
    numbers = looks_like_number(values)
    return roles <= {"date", "other", ""} and bool(numbers.any() and (numbers | is_missing(values)).all())


def _is_dated(rows: list[list[str]]) -> bool:
    """Whether dates run down the first column, as they do under yfinance's row of tickers."""
    return bool(looks_like_date(pa.array([row[0] for row in rows], pa.string())).any())
