"""Lists, dates and amounts as people write them."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

from tracking.common.errors import InputError

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?")


def some(items: Iterable[object], most: int = 6) -> str:
    """A list for a message, cut short."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def label(day: Any) -> str:
    """A date, or the row number of undated data, as people read it."""
    return day.isoformat()[:10] if isinstance(day, date) else f"row {day}"


def dollars(amount: float, cents: bool = False) -> str:
    digits = f"{abs(amount):,.{2 if cents else 0}f}"
    return f"-${digits}" if amount < 0 and digits.strip("0.") else f"${digits}"


def plural(count: int, noun: str) -> str:
    """A count and its noun: "1 order", "2 orders"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def unit(periods_per_year: float) -> str:
    """What one row of the data is."""
    return {52: "weeks", 26: "fortnights", 12: "months", 4: "quarters"}.get(round(periods_per_year), "days")


def listed_names(option: str, given: Any) -> tuple[str, ...]:
    """Names without repeats, from a list or from text with commas."""
    if given is None:
        return ()
    if not isinstance(given, Iterable):
        raise InputError(f"`{option}` is {given!r}. Use a list of names.", option)
    names = given.split(",") if isinstance(given, str) else given
    stripped = (str(name).strip() for name in names)
    return tuple(dict.fromkeys(filter(None, stripped)))


def typed_amount(given: object) -> float:
    """Commas may group the thousands, and 10k is 10,000. Any other comma, as in 1,5, raises ValueError."""
    text = str(given).strip().removeprefix("$").lower()
    scale = 1000 if text.endswith("k") else 1
    digits = text.removesuffix("k")
    return scale * float(digits.replace(",", "") if _GROUPED.fullmatch(digits) else digits)
