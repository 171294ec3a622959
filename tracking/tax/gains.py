"""Realised gains as tables."""

from collections.abc import Iterable
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import InputError
from tracking.data.tickers import key
from tracking.tax.given import splits_table, trades_table
from tracking.tax.ledger import Ledger
from tracking.tax.lots import Sale, taken

_COLUMNS = {
    "ticker": "str",
    "shares": "float64",
    "acquired": "datetime64[us]",
    "sold": "datetime64[us]",
    "proceeds": "float64",
    "cost": "float64",
    "disallowed": "float64",
    "gain": "float64",
    "term": "str",
}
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
    elif event.shares < 0:
        ledger.settle(day, before=True)  # What was bought earlier today may be among the shares sold.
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


def sales_table(sales: Iterable[Sale]) -> pd.DataFrame:
    def row(sale: Sale) -> tuple[Any, ...]:
        lot = sale.lot
        cost = np.nan if lot.cost is None else lot.shares * lot.cost
        money = lot.shares * sale.price, cost, sale.disallowed, sale.gain
        return lot.ticker, lot.shares, lot.acquired, sale.day, *money, sale.term

    return pd.DataFrame(map(row, sales), columns=list(_COLUMNS)).astype(_COLUMNS)
