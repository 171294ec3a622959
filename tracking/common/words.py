"""Lists and dates as they appear in messages."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from tracking.common.errors import InputError


def some(items: Iterable[object], most: int = 6) -> str:
    """A list for a message, cut short."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def label(date: Any) -> str:
    """A date, or the row number of undated data, as people read it."""
    return date.date().isoformat() if isinstance(date, pd.Timestamp) else f"row {date}"


def listed_names(option: str, given: Any) -> tuple[str, ...]:
    """From a list, or from text with commas."""
    if given is None:
        return ()
    if not isinstance(given, Iterable):
        raise InputError(f"{option} is {given!r}. Use a list of names.", option)
    names = given.split(",") if isinstance(given, str) else given
    stripped = (str(name).strip() for name in names)
    return tuple(dict.fromkeys(filter(None, stripped)))
