"""Orders in the format of Interactive Brokers' BasketTrader."""

import numpy as np
import pandas as pd

from tracking.data.companies import with_class_apart
from tracking.outputs.files import csv_text

_FIXED = {"SecType": "STK", "Exchange": "SMART", "Currency": "USD", "TimeInForce": "DAY", "OrderType": "MKT"}


def ibkr_basket(orders: pd.DataFrame) -> str:
    """Market orders for US stocks, from a table of action, shares and ticker."""
    basket = {
        "Action": orders["action"],
        "Quantity": orders["shares"].map(quantity),
        "Symbol": orders["ticker"].map(_symbol),
    }
    return csv_text(pd.DataFrame(basket).assign(**_FIXED))


def quantity(shares: float) -> str:
    """In plain digits, never with an exponent."""
    return np.format_float_positional(float(shares), precision=8, trim="-")


def _symbol(ticker: str) -> str:
    """The broker writes a share class after a space: BRK B."""
    stem, _, share_class = with_class_apart(ticker).partition("-")
    return f"{stem} {share_class}" if stem.isalpha() and share_class in ("A", "B", "C") else ticker
