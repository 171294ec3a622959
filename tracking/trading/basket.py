"""Orders in the two formats that Interactive Brokers' Trader Workstation imports."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tracking.data.companies import with_class_apart
from tracking.outputs.files import csv_text

_PERCENT_DIGITS = 4


@dataclass(frozen=True)
class Routing:
    """What a broker's file needs to know beyond the orders."""

    account: str = ""  # Its number, if the holdings gave it in full.
    exchanges: Mapping[str, str] = field(default_factory=dict)  # Each ticker's primary exchange, where it is known.
    whole_account: float = np.nan  # Its value with all that is set aside, before any money is taken out.

    def exchange(self, ticker: str) -> str:
        """The broker picks the venue. The primary exchange only says which of two stocks with one symbol is meant."""
        return f"SMART/{self.exchanges[ticker]}" if self.exchanges.get(ticker) else "SMART"


def ibkr_basket(orders: pd.DataFrame, routing: Routing) -> str:
    """For BasketTrader, from a table of action, shares and ticker. They are limit orders if it has a limit_price."""
    basket = {
        "Action": orders["action"],
        "Quantity": orders["shares"].map(quantity),
        "Symbol": orders["ticker"].map(_symbol),
        "SecType": "STK",
        "Exchange": orders["ticker"].map(routing.exchange),
        "Currency": "USD",
        "TimeInForce": "DAY",
        "OrderType": "MKT",
    }
    if "limit_price" in orders:
        basket |= {"OrderType": "LMT", "LmtPrice": orders["limit_price"].map(price_text)}
    if routing.account:
        basket["Account"] = routing.account
    return csv_text(pd.DataFrame(basket))


def ibkr_rebalance(values: pd.Series, routing: Routing) -> str:
    """For the Rebalance window, from what each ticker is to be worth. Rounding down keeps the sum within 100."""
    percents = np.floor(values / routing.whole_account * 10 ** (2 + _PERCENT_DIGITS)) / 10**_PERCENT_DIGITS
    rows = [
        ["DES", _symbol(ticker), "STK", routing.exchange(ticker), *[""] * 5, f"{percent:.{_PERCENT_DIGITS}f}"]
        for ticker, percent in percents.items()
    ]
    _header, _, lines = csv_text(pd.DataFrame(rows).rename(columns=str)).partition("\n")
    return lines


def quantity(shares: float) -> str:
    """In plain digits, never with an exponent."""
    return np.format_float_positional(float(shares), precision=8, trim="-")


def price_text(price: float) -> str:
    return f"{price:.{tick_digits(price)}f}"


def tick_digits(price: float) -> int:
    """US stocks are quoted in cents, and in hundredths of a cent below a dollar."""
    return 2 if price >= 1 else 4


def _symbol(ticker: str) -> str:
    """The broker writes a share class after a space: BRK B."""
    stem, _, share_class = with_class_apart(ticker).partition("-")
    return f"{stem} {share_class}" if stem.isalpha() and share_class in ("A", "B", "C") else ticker
