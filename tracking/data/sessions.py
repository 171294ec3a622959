"""The days on which the New York Stock Exchange is open."""

from datetime import date, timedelta
from functools import cache
from typing import Any

import pandas as pd

_LOOKING_BACK = timedelta(days=90)  # With older prices than this, the user is studying the past and not trading.


@cache
def _closures() -> Any:
    import holidays

    return holidays.financial_holidays("NYSE")


def next_session(day: date) -> date:
    """The first trading day after this one."""
    return _closures().get_nth_working_day(day, 1)


def previous_session(day: date) -> date:
    """The last trading day before this one."""
    return _closures().get_nth_working_day(day, -1)


def is_session(day: date) -> bool:
    return _closures().is_working_day(day)


def last_fill_day(price_day: date) -> date:
    """The first trading day after today. Orders that are made in the evening or at a weekend are filled then."""
    today = pd.Timestamp.now().date()
    return next_session(max(today, price_day) if today - price_day <= _LOOKING_BACK else price_day)
