"""The days on which the New York Stock Exchange is open."""

from datetime import date
from functools import cache
from typing import Any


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
