"""Lists and dates as they appear in messages."""

from collections.abc import Iterable
from typing import Any

import pandas as pd


def some(items: Iterable[object], most: int = 6) -> str:
    """A list for a message, cut short."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")


def label(date: Any) -> str:
    """A date, or the row number of undated data, as people read it."""
    return date.date().isoformat() if isinstance(date, pd.Timestamp) else f"row {date}"
