"""The user's present holdings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tracking.data.listings import AMOUNTS, Listing, read_listing
from tracking.data.market import Market
from tracking.data.reader.options import Options
from tracking.data.tickers import Finder, some
from tracking.errors import InputError

_NEAR = 0.02  # weights may miss their total by this share, as rounded ones do


@dataclass(frozen=True, eq=False)
class Present:
    weights: pd.Series  # by ticker, in the market's spelling; the stocks alone sum to 1
    shares: pd.Series | None  # where they were given
    values: pd.Series | None  # in money, where shares or values were given
    worth: float | None  # the sum of those and the cash
    warnings: tuple[str, ...] = ()


def last_prices(market: Market, tickers: Any) -> pd.Series:
    """Each ticker's latest price; missing if there is none."""
    if market.prices is None:
        return pd.Series(np.nan, tickers)
    return market.prices.reindex(columns=tickers).ffill().iloc[-1]


def read_holdings(source: Any, market: Market, options: Options) -> Present:
    """From a file or DataFrame of tickers with shares, values or weights, or from a Series or dict of either."""
    listing = _of_numbers(source) if isinstance(source, Mapping | pd.Series) else read_listing(source, options)
    usable = [role for role in AMOUNTS if role in listing.stocks]
    if not usable:
        raise InputError(f"{listing.name} has no shares, weights or values. Add a column of them.", "holdings")
    if market.prices is None and usable == ["shares"]:
        raise InputError("Shares cannot be valued, as the data has returns but no prices. Give weights.", "holdings")
    role = "shares" if "shares" in usable and market.prices is not None else usable[-1]
    amounts = _matched(listing.stocks[role], listing.name, role, market)

    values = amounts * last_prices(market, amounts.index) if role == "shares" else amounts
    if len(unpriced := values.index[values.isna()]):
        raise InputError(
            f"There is no price for {some(unpriced)} by that date. Remove them, or give weights.", "holdings"
        )
    cash = float(listing.cash.get("value" if role == "shares" and "value" in listing.cash else role, 0.0))
    warnings = []
    if role == "weight" and not any(abs((values.sum() + cash) / whole - 1) <= _NEAR for whole in (1, 100)):
        warnings.append(f"The weights in {listing.name} sum to {values.sum() + cash:.4g}. They were scaled to 100%.")
    elif role == "weight" and cash:
        warnings.append(f"The cash in {listing.name} is left out, and the stocks were scaled to 100%.")
    money, worth = (None, None) if role == "weight" else (values, float(values.sum() + cash))
    return Present(values / values.sum(), amounts if role == "shares" else None, money, worth, tuple(warnings))


def _matched(amounts: pd.Series, name: str, role: str, market: Market) -> pd.Series:
    if len(bad := amounts.index[~amounts.between(0, 1e15)]):
        raise InputError(
            f"{name}: the {role} of {some(bad)} must be a number of at least 0. Short positions are not supported.",
            "holdings",
        )
    amounts, find = amounts[amounts > 0], Finder(market.returns.columns)
    if amounts.empty:
        raise InputError(f"{name} holds nothing. Leave it out to start from cash.", "holdings")
    if unknown := [ticker for ticker in amounts.index if not find(ticker)]:
        raise InputError(
            f"{name} holds {some(unknown)}, which {market.name} does not have, so they cannot be priced or modelled. "
            "Correct the spelling, remove those rows, or add their prices to the data.",
            "holdings",
        )
    return amounts.groupby(amounts.index.map(find)).sum().rename_axis("ticker")


def _of_numbers(source: Mapping[str, float] | pd.Series) -> Listing:
    """A Series says what it holds by its name. Otherwise the numbers must tell."""
    try:
        numbers = pd.Series(source, dtype=float)
    except (ValueError, TypeError):
        raise InputError("The holdings are not all numbers. Give shares or weights by ticker.", "holdings") from None
    total, whole = numbers.sum(), bool((numbers % 1 == 0).all())
    percent = abs(total / 100 - 1) <= _NEAR
    if numbers.name in AMOUNTS:
        role = str(numbers.name)
    elif abs(total - 1) <= _NEAR or (percent and not whole):
        role = "weight"
    elif (whole and not percent) or not (numbers >= 0).all():
        role = "shares"
    else:
        raise InputError(
            f"The holdings sum to {total:.6g}, so they could be shares or weights. Say which, as in "
            "pandas.Series(holdings, name='shares') or name='weight'.",
            "holdings",
        )
    return Listing("holdings", numbers.rename(role).to_frame(), pd.Series(dtype=float), None, False)
