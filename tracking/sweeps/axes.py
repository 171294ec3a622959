"""The lists of values that a sweep or a frontier runs through."""

from collections.abc import Iterable
from typing import Any

from tracking.common import InputError, require_whole
from tracking.data.market import Market
from tracking.portfolio.policy import SETTINGS


def whole_numbers(option: str, given: Any, least: int = 0) -> list[int]:
    """One number or several, checked and without repeats."""
    values = _listed(option, given)
    for value in values:
        require_whole(option, value, least)
    return list(dict.fromkeys(int(value) for value in values))


def sizes(given: Any, market: Market, least: int) -> list[int]:
    """Numbers of stocks, where "all" is every one of the market's."""
    numbers = [market.returns.shape[1] if str(size) == "all" else size for size in _listed("n_stocks", given)]
    return whole_numbers("n_stocks", numbers, least)


def costs(given: Any) -> list[float]:
    return list(dict.fromkeys(SETTINGS["cost_bps"].checked("cost_bps", value) for value in _listed("cost_bps", given)))


def _listed(option: str, given: Any) -> list[Any]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not values:
        raise InputError(f"{option} lists no values. Give at least one.", option)
    return values
