"""The user's present holdings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tracking.data.listings import AMOUNTS, Listing, read_listing
from tracking.data.market import Market
from tracking.data.tickers import Finder
from tracking.errors import InputError
from tracking.tables.options import Options
from tracking.tables.sources import File
from tracking.words import some

_NEAR = 0.02  # weights may miss their total by this share, as rounded ones do
_FAR = 1.4  # a ratio of two values for one holding that market moves hardly explain


@dataclass(frozen=True, eq=False)
class Account:
    weights: pd.Series  # by ticker, in the market's spelling; shares of the whole account, so the rest is cash
    shares: pd.Series | None  # where they were given
    values: pd.Series | None  # in money, where shares or values were given
    worth: float | None  # the sum of those and the cash
    warnings: tuple[str, ...] = ()

    def within(self, amount: float | None) -> pd.Series:
        """The weights in an account of this value. More money is cash to invest; less is taken out evenly."""
        if amount is None or self.values is None:
            return self.weights
        return self.values / max(amount, self.values.sum())


def last_prices(market: Market, tickers: Any) -> pd.Series:
    """Each ticker's latest price; missing if there is none."""
    if market.prices is None:
        return pd.Series(np.nan, tickers)
    return market.prices.reindex(columns=tickers).ffill().iloc[-1]


def read_holdings(source: Any, market: Market, options: Options) -> Account:
    """From a file or DataFrame of tickers with shares, values or weights, or from a Series or dict of either."""
    if isinstance(source, list | tuple) and not all(isinstance(each, File) for each in source):
        raise InputError("holdings is a list. Give a file, a DataFrame, or a dict of numbers by ticker.", "holdings")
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
    total, warnings = values.sum() + _cash(listing, role, values.sum()), []
    if role == "weight" and not any(abs(total / whole - 1) <= _NEAR for whole in (1, 100)):
        warnings.append(f"The weights in {listing.name} sum to {total:.4g}. They were scaled to 100%.")
    if role == "shares" and "value" in usable:
        stated = listing.stocks["value"].groupby(Finder(market.returns.columns)).sum().reindex(values.index)
        if len(odd := values.index[(stated > 0) & ~(stated / values).between(1 / _FAR, _FAR)]):
            warnings.append(
                f"The values in {listing.name} are far from shares times the data's price for {some(odd)}. Check for "
                "old prices or a split before you trade."
            )
    money, worth = (None, None) if role == "weight" else (values, float(total))
    return Account(values / total, amounts if role == "shares" else None, money, worth, tuple(warnings))


def _cash(listing: Listing, role: str, stocks: float) -> float:
    """The rows that are not stocks, in the same units as `stocks`, which is the total of the others."""
    given = {name: float(amount) for name, amount in listing.cash.dropna().items() if amount}
    cash = None if role == "weight" else given.get("value", given.get("shares"))
    if cash is None:
        share = "weight" if "weight" in given else "value"
        cash = stocks * given[share] / listing.stocks[share].sum() if share in given else 0.0
    if not -_NEAR * stocks <= cash < np.inf:
        raise InputError(f"The cash in {listing.name} is negative or unclear. Borrowing is not supported.", "holdings")
    return max(cash, 0.0)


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
    return Listing("holdings", numbers.rename(role).to_frame(), pd.Series(dtype=float), None)
