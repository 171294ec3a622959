"""Parsing dates, however they are written. A time of day and a time zone are ignored."""

import re
import unicodedata
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tracking.tables.grid import Grid, matches
from tracking.tables.options import Options

# How the months start in English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = [
    "jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic",
]  # fmt: skip
_SHAPE = (
    r"(?i)^(?:\pL+,? )?(?:\d{1,4}[-/.年] ?\d{1,2}[-/.月] ?\d{1,4}[日.]?(?:[ T,].*)?|\d{4}[-/]\d\d?|\d\d?/\d{4}"
    r"|\d{4}[- ]?[qm]\d\d?|q\d[- ]?\d{4}"
    rf"|(?:\d{{1,4}}\pL{{0,2}}[-/. ]*)?(?:{'|'.join(_MONTHS)}|mär|fév|aoû|déc)\pL*[-/., ]+\d.*|\d\d[a-z]{{3}}\d{{4}})$"
)
_ISO = re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})")
_TIME = re.compile(r"[ t,]+\d{1,2}:\d\d.*?(?=(?: (?:19|20)\d\d)?$)")  # The year may come after the time.
_YEARS = range(1700, 2200)  # The longest index histories start in the 1700s.
_ORDERS = ("dmy", "mdy", "ymd")
_LONGEST_DATE = 80  # Characters beyond this many are ignored.
_CENTURY_PIVOT = 50  # The year 49 is 2049, and 50 is 1950.
_MONTHS_A_QUARTER = 3
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_UNIX_EPOCH = date(1970, 1, 1)


def looks_like_date(text: pa.Array) -> np.ndarray:
    return matches(text, _SHAPE)


def looks_like_date_number(text: pa.Array) -> np.ndarray:
    """YYYYMMDD, YYYYMM, a spreadsheet's serial number or Unix time: dates only where a date is expected."""
    return matches(text, r"^(?:(?:19|20)\d\d[01]\d(?:[0-3]\d)?|[1-7]\d{4}(?:[.,]\d+)?|\d{9,10}(?:000)?)(?:\.0)?$")


def read_dates(grid: Grid, j: int, options: Options) -> np.ndarray:
    """The column as datetime64, with one order of day and month throughout."""
    encoded = pc.dictionary_encode(grid.text(j))
    spellings = encoded.dictionary.to_pylist()
    codes = encoded.indices.to_numpy()
    parsed = [readings(spelling) for spelling in spellings]
    orders = {None: _ORDERS, True: ("dmy",), False: ("mdy",)}[options.dayfirst]
    dates = {order: np.array([each.get(order) for each in parsed], dtype="datetime64[D]") for order in orders}
    fewest = min(np.isnat(column).sum() for column in dates.values())
    possible = {order: column for order, column in dates.items() if np.isnat(column).sum() == fewest}
    best = next(iter(possible.values()))
    if fewest:
        raise grid.bad_cell(int(np.isnat(best)[codes].argmax()), j, "is not a date. Write it as in 2016-01-31.")
    # 21-01-04 could start with its year. Mistaking days for years scatters the dates, so the shortest span wins.
    if "ymd" in possible and all(np.ptp(possible["ymd"]) < np.ptp(possible[o]) for o in possible if o != "ymd"):
        best = possible["ymd"]
    elif "dmy" in possible and "mdy" in possible:
        differ = possible["dmy"] != possible["mdy"]
        if differ.any():
            raise grid.bad_cell(
                int(differ[codes].argmax()),
                j,
                "could have the day or the month first, and no other date tells which. Say which.",
                "dayfirst",
                "Pass dayfirst=True or False (--dayfirst or --monthfirst).",
            )
    return best[codes].astype("datetime64[us]")


def readings(spelling: str) -> dict[str, date]:
    """The date that the text means under each order of day, month and year that can read it."""
    if iso := _ISO.fullmatch(spelling):  # This is a fast path for the commonest spelling.
        return _any_order(_date(*iso.groups()))
    text = unicodedata.normalize("NFKD", spelling[:_LONGEST_DATE].casefold()).encode("ascii", "replace").decode()
    text = _TIME.sub("", re.sub(r"(?<=[a-z])\?", "", text))
    if whole := re.fullmatch(r"(\d{5,13})(?:[.,]\d+)?", text):
        return _any_order(_from_number(whole[1]))
    numbers = re.findall(r"\d+", text)
    month = _named_month(text)
    parts = len(numbers) + 1 if month else len(numbers)
    if parts == 2:
        return _any_order(_first_of_month(text, numbers, month))
    if month and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _any_order(_date(year, month, day))
    if month or len(numbers) != 3:
        return {}
    if len(numbers[0]) == 4:
        return _any_order(_date(*numbers))
    first, second, third = numbers
    tried = {
        "dmy": _date(year=third, month=second, day=first),
        "mdy": _date(year=third, month=first, day=second),
        "ymd": _date(year=first, month=second, day=third),
    }
    return {order: found for order, found in tried.items() if found}


def _named_month(text: str) -> str | None:
    """The number of the last month named: a weekday before it, such as mardi, can look like one."""
    month = None
    for word in re.findall("[a-z]{3,}", text):
        for number, starts in enumerate(_MONTHS, start=1):
            if re.match(starts, word):
                month = str(number)
    return month


def _first_of_month(text: str, numbers: list[str], month: str | None) -> date | None:
    """The first day of a month that is given with its year. A quarter stands for its last month."""
    if month:  # Text such as 03-Jan is a day without a year, and is refused.
        return None if re.match(r"(?:[0-2]?\d|3[01])\D", text) else _date(numbers[0], month, "1")
    year, part = sorted(numbers, key=len, reverse=True)
    letters = re.sub("[^a-z]", "", text)
    if len(year) != 4 or letters not in ("", "m", "q"):
        return None
    return _date(year, str(_MONTHS_A_QUARTER * int(part)) if letters == "q" else part, "1")


def _any_order(found: date | None) -> dict[str, date]:
    return dict.fromkeys(_ORDERS, found) if found else {}


def _from_number(digits: str) -> date | None:
    if len(digits) in (6, 8):
        return _date(digits[:4], digits[4:6], digits[6:] or "1")
    if len(digits) == 5:
        return _SPREADSHEET_EPOCH + timedelta(days=int(digits))
    if len(digits) in (9, 10):  # seconds
        return _UNIX_EPOCH + timedelta(seconds=int(digits))
    if len(digits) in (12, 13):  # milliseconds
        return _UNIX_EPOCH + timedelta(seconds=int(digits[:-3]))
    return None


def _date(year: str, month: str, day: str) -> date | None:
    full = int(year)
    if len(year) == 2:
        full += 2000 if full < _CENTURY_PIVOT else 1900
    try:
        return date(full, int(month), int(day)) if full in _YEARS else None
    except (ValueError, OverflowError):
        return None
