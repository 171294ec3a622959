"""Reading our own `orders.csv` back, even after it has been edited or saved by a spreadsheet."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tracking.common import InputError, some
from tracking.data.sessions import next_session
from tracking.outputs.files import unguard
from tracking.tables.dates import read_dates
from tracking.tables.grid import Grid
from tracking.tables.numbers import is_missing, read_numbers
from tracking.tables.options import Options

COLUMNS = (
    "ticker",
    "action",
    "shares",
    "price",
    "value",
    "shares_after",
    "weight_after",
    "target_weight",
    "price_date",
)
_NEEDED = ("ticker", "action", "shares", "price", "shares_after", "price_date")
_NUMBERS = ("shares", "price", "shares_after", "filled", "limit_price", "money_in", "expected_te")
_OF_THE_BOOK = ("account", "limit_price", "money_in", "expected_te")
_ONLY_OURS = {"shares_after", "weight_after", "target_weight", "price_date"}
_ENOUGH_OF_OURS = 3  # No broker's file has this many of those columns.
_HEADER_WITHIN = 20  # Titles may take up the rows before this one.
_ACTIONS = ("BUY", "SELL")
_TOTAL = r"(?i)(?:grand |sub-?)?totals?\b"


def lists_our_orders(sheets: list[Grid]) -> bool:
    return len(sheets) == 1 and _header_row(sheets[0]) is not None


def orders_in(file: Grid, for_the_book: bool = False) -> tuple[pd.DataFrame, list[str]]:
    """A row for each order, and any warnings. `filled` is missing unless the file states it."""
    header = _header_row(file)
    assert header is not None
    names = _names(file, header)
    if absent := [name for name in _NEEDED if name not in names]:
        raise InputError(
            f"{file.name} is a list of our orders, but it lacks {some(absent)}. Give the file with all its columns, or "
            "the broker's history.",
            "holdings",
        )
    body = replace(file, above=(file.row(header),)).keep(np.arange(len(file.lines)) > header)
    body = body.keep(_is_an_order(_texts(body, names)))
    texts = _texts(body, names)
    orders = texts.reindex(columns=[*COLUMNS, "send_by", "lots", "batch", "filled"])
    orders = orders.join(texts.filter(_OF_THE_BOOK)) if for_the_book else orders
    orders["ticker"] = texts["ticker"].map(unguard)
    orders["action"] = texts["action"].str.upper()
    orders["lots"] = texts.get("lots", "")
    if orders.empty:
        return orders, []

    numbers = [name for name in _NUMBERS if name in names and name in orders]
    orders[numbers] = read_numbers(body, [names.index(name) for name in numbers], Options()).values
    _require_sound(orders, body, names)
    days, warnings = _days(body, names)
    orders["price_date"] = days["price_date"]
    orders["send_by"] = days["send_by"].fillna(days["price_date"].map(_next_session))
    return orders, warnings


def _names(file: Grid, row: int) -> list[str]:
    return [re.sub(r"[\W_]+", "_", cell.casefold()).strip("_") for cell in file.row(row)]


def _header_row(file: Grid) -> int | None:
    for row in range(min(len(file.lines), _HEADER_WITHIN)):
        if len(_ONLY_OURS.intersection(_names(file, row))) >= _ENOUGH_OF_OURS:
            return row
    return None


def _texts(body: Grid, names: list[str]) -> pd.DataFrame:
    return pd.DataFrame({name: body.text(names.index(name)).to_pylist() for name in names}, dtype="str")


def _is_an_order(texts: pd.DataFrame) -> np.ndarray:
    """Totals, notes and a repeated header are not."""
    action = texts["action"].str.upper()
    is_total = np.any([texts[name].str.match(_TOTAL) for name in texts], axis=0)
    is_note = (texts != "").sum(axis=1) <= 1
    is_bare_sum = (texts[["ticker", "action"]] == "").all(axis=1)
    is_other = is_total | is_note | is_bare_sum | (action == "ACTION")
    return (action.isin(_ACTIONS) | ~is_other).to_numpy(bool)


def _require_sound(orders: pd.DataFrame, body: Grid, names: list[str]) -> None:
    faults = {
        "action": (~orders["action"].isin(_ACTIONS), "is neither BUY nor SELL"),
        "ticker": (orders["ticker"] == "", "is not a ticker"),
        "shares": (~(orders["shares"] > 0), "is not a number of shares above 0"),
        "price": (~(orders["price"] > 0), "is not a price"),
        "shares_after": (~(orders["shares_after"] >= 0), "is not a number of shares"),
    }
    for name, (is_bad, fault) in faults.items():
        if is_bad.any():
            problem = f"{fault}. Correct it, or remove the row if that order was not sent."
            raise body.bad_cell(int(is_bad.argmax()), names.index(name), problem, "holdings")


def _days(body: Grid, names: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """price_date and send_by. Orders are sent soon after their prices, which tells whether the day comes first."""
    readings, errors = [], []
    for dayfirst in (False, True):
        try:
            readings.append(_read_days(body, names, Options(dayfirst=dayfirst)))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    month_first, day_first = readings[0], readings[-1]
    if month_first.equals(day_first):
        return month_first, []
    if month_first["send_by"].notna().any():
        return min(readings, key=lambda days: (days["send_by"] - days["price_date"]).abs().sum()), []
    warning = f"The dates in {body.name} were read with the month first. If that is wrong, write them as in 2016-01-31."
    return month_first, [warning]


def _read_days(body: Grid, names: list[str], options: Options) -> pd.DataFrame:
    days = pd.DataFrame({"price_date": read_dates(body, names.index("price_date"), options)})
    days["send_by"] = pd.Series(pd.NaT, days.index, "datetime64[us]")
    if "send_by" in names:
        column = names.index("send_by")
        given = ~is_missing(body.text(column))
        if given.any():
            days.loc[given, "send_by"] = read_dates(body.keep(given), column, options)
    return days


def _next_session(day: pd.Timestamp) -> pd.Timestamp:
    return pd.Timestamp(next_session(day.date()))
