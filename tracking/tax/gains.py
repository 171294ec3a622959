"""Realised gains as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import InputError
from tracking.data.tickers import key
from tracking.tax.bill import tax_caused, years_gains
from tracking.tax.given import splits_table, trades_table
from tracking.tax.ledger import Ledger
from tracking.tax.lots import Sale, gains_of, taken
from tracking.tax.netting import netted
from tracking.tax.rates import Taxes

_OVERSOLD = 1e-6  # This share of a sale may be missing from the lots through rounding.


def realised_gains(trades: Any, *, splits: Any = None) -> pd.DataFrame:
    """The gains of a list of trades under the US federal rules, wash sales included. An estimate, and no tax advice.

    Args:
        trades: A table of date, ticker, shares (negative for a sale) and price. A sale is first in, first out, unless
            its `acquired` names the date of a purchase.
        splits: A table of date, ticker and ratio, where the trades are not already adjusted for them.

    Returns:
        A row per lot sold: ticker, shares, acquired, sold, proceeds, cost, disallowed, gain and term. `cost` is of
        those shares, with any loss washed into them, and `gain` is after `disallowed`.
    """
    if "method" in getattr(trades, "columns", ()) and trades["method"].nunique() > 1:
        raise InputError(
            "These are the trades of several methods, and each is an account of its own. Pick one.", "trades"
        )
    table = trades_table(trades)
    if not (table["price"] >= 0).all():
        raise InputError("Some of the trades have no price, or a negative one. Give each its price.", "trades")
    spellings = table["ticker"].groupby(table["ticker"].map(key)).transform("first")
    events = table.assign(ticker=spellings, ratio=np.nan)
    if splits is not None:  # A split comes before the trades of its day.
        given, spelled = splits_table(splits), dict(zip(spellings.map(key), spellings, strict=True))
        given["ticker"] = given["ticker"].map(key).map(spelled)
        events = pd.concat([given.dropna(), events]).sort_values("date", kind="stable")
    ledger, last = Ledger(), None
    for event in events.itertuples():
        day = event.date.date()
        if last and day != last:
            ledger.settle(last)
        _book(ledger, day, event)
        last = day
    if last:
        ledger.settle(last)
    return sales_table(ledger.sales)


def _book(ledger: Ledger, day: date, event: Any) -> None:
    if event.ratio > 0:
        ledger.split(event.ticker, event.ratio)
    elif event.shares > 0:
        ledger.buy(day, event.ticker, event.shares, event.price)
        ledger.settle(day, only=event.ticker)  # These shares may be sold again later in the day.
    elif event.shares < 0:
        named = None if pd.isna(event.acquired) else event.acquired.date()
        lots = [lot for lot in ledger.lots.get(event.ticker, ()) if named in (None, lot.acquired)]
        held = sum(lot.shares for lot in lots)
        if held < -event.shares * (1 - _OVERSOLD):
            which = f" bought on {named}" if named else ""
            raise InputError(
                f"On {day} the trades sell {-event.shares:,.10g} {event.ticker}, but {held:,.10g}{which} are held. "
                "Add the earlier purchases, or any split.",
                "trades",
            )
        ledger.sell(day, taken(lots, -event.shares), event.price)


def sales_table(sales: Sequence[Sale]) -> pd.DataFrame:
    """A row for each sale."""
    lots = [sale.lot for sale in sales]
    columns = {
        "ticker": pd.array([lot.ticker for lot in lots], "str"),
        "shares": np.array([lot.shares for lot in lots], float),
        "acquired": np.array([lot.acquired for lot in lots], "datetime64[us]"),
        "sold": np.array([sale.day for sale in sales], "datetime64[us]"),
        "proceeds": np.array([sale.lot.shares * sale.price for sale in sales], float),
        "cost": np.array([np.nan if lot.cost is None else lot.shares * lot.cost for lot in lots], float),
        "disallowed": np.array([sale.disallowed for sale in sales], float),
        "gain": np.array([sale.gain for sale in sales], float),
        "term": pd.array([sale.term for sale in sales], "str"),
    }
    return pd.DataFrame(columns)


def tax_by_year(sales: Sequence[Sale], dividends: Mapping[int, float], years: range, taxes: Taxes) -> pd.DataFrame:
    """A row per year. `tax` is with the user's other gains, and `tax_alone` with none. Neither is on dividends."""
    sold = {year: [sale for sale in sales if sale.day.year == year] for year in years}
    own = {year: gains_of(sold[year]) for year in years}
    alone = replace(taxes, other_short=0, other_long=0)
    carried = [netted(gains)[1] for gains in years_gains(own, taxes, years)]
    columns = {
        "year": list(years),
        "short_gains": [own[year].short for year in years],
        "long_gains": [own[year].long for year in years],
        "harvested": [sum((max(-sale.gain, 0.0) for sale in sold[year]), 0.0) for year in years],
        "disallowed": [sum((sale.disallowed for sale in sold[year]), 0.0) for year in years],
        "tax": tax_caused(own, taxes, years),
        "tax_alone": tax_caused(own, alone, years),
        "carried_forward": [-each.total + 0.0 for each in carried],
        "dividends": [dividends.get(year, 0.0) for year in years],
        "dividend_tax": [taxes.on(0.0, dividends.get(year, 0.0)) for year in years],
    }
    return pd.DataFrame(columns)
