"""Whatever a user gives as holdings, as an Account."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from tracking.accounts.account import WEIGHTS_SLACK, Account
from tracking.accounts.brokers.reading import read_account
from tracking.common import InputError
from tracking.tax.given import numbers_by_ticker

_ARGUMENTS = {"shares": "shares", "value": "values", "values": "values", "weight": "weights", "weights": "weights"}


def account_of(holdings: Any) -> Account:
    """From an Account, from anything that `read_account` takes, or from a dict or Series of numbers by ticker."""
    if isinstance(holdings, Account):
        return holdings
    if not isinstance(holdings, Mapping | pd.Series):
        return read_account(holdings)
    stated = _ARGUMENTS.get(str(getattr(holdings, "name", None)))
    meaning = stated or _evident_meaning(*numbers_by_ticker(holdings))
    numbers: dict[str, Any] = {meaning: holdings}
    account = Account(**numbers)
    if meaning == "shares" and not stated:
        account.warnings = (
            "The holdings were taken as numbers of shares. If they are amounts of money, give "
            "tracking.Account(values=...) instead.",
        )
    return account


def sums_to_a_whole(total: float) -> bool:
    return any(abs(total / whole - 1) <= WEIGHTS_SLACK for whole in (1, 100))


def _evident_meaning(numbers: pd.Series, cash: float) -> str:
    total = numbers.sum() + cash
    whole = bool((numbers % 1 == 0).all())
    fractions = abs(total - 1) <= WEIGHTS_SLACK
    percentages = sums_to_a_whole(total) and not fractions
    if fractions or (percentages and not whole):
        return "weights"
    if whole and not percentages:
        return "shares"
    raise InputError(
        f"The holdings sum to {total:.6g}, so they could be shares or weights, or amounts of money. Say which, as in "
        "tracking.Account(shares=...), or values=, or weights=.",
        "holdings",
    )
