"""The funds that US private investors hold most, with each one's kind and the index that it follows.

The table is model-labelled. A leveraged fund's index includes its multiple, so that it is no twin of the plain fund.
"""

import csv
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from tracking.data.tickers import key


@dataclass(frozen=True)
class CommonFund:
    ticker: str
    name: str
    kind: str  # This is the value of a Kind, such as "bonds".
    index: str  # This is empty if the fund is active, or follows no single index.


@cache
def common_funds() -> tuple[CommonFund, ...]:
    """Every row of the table."""
    with (files(__package__) / "common_funds.csv").open(encoding="utf-8") as file:
        return tuple(CommonFund(**row) for row in csv.DictReader(file))


@cache
def _by_ticker() -> dict[str, CommonFund]:
    return {key(fund.ticker): fund for fund in common_funds()}


def common_fund(ticker: str) -> CommonFund | None:
    """The table's row for a ticker in any spelling, or None."""
    return _by_ticker().get(key(ticker))


def funds_of_same_index(ticker: str) -> tuple[str, ...]:
    """The funds that follow this fund's index, itself included, in order. Empty if it is not listed or follows none."""
    fund = common_fund(ticker)
    if fund is None or not fund.index:
        return ()
    return tuple(sorted(other.ticker for other in common_funds() if other.index == fund.index))
