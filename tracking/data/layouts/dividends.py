"""Closes and cash dividends, on the calendar of a market."""

import numpy as np
import pandas as pd

from tracking.data.layouts.panel import Panel


def on_calendar(
    panel: Panel, prices: pd.DataFrame, return_dates: pd.Index, shared_dates: pd.Index
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """The panel's closes and dividends, with the rows and columns of `prices`.

    `shared_dates` are those that both the stocks and the index have.
    """
    closes = dividends = None
    if panel.closes is not None:
        closes = panel.closes.reindex_like(prices)
        closes = closes.where((closes > 0) & prices.notna())
        closes = closes if closes.notna().any(axis=None) else None
    if panel.dividends is not None:
        start = min(shared_dates[0], return_dates[0])
        kept = prices.index.isin(return_dates) | (prices.index <= start)
        dividends = booked(panel.dividends, prices, kept)
    return closes, dividends


def booked(dividends: pd.DataFrame, prices: pd.DataFrame, kept: np.ndarray | bool = True) -> pd.DataFrame:
    """Dividends shaped like `prices`. Like a price's move, each falls on the next kept row that has a price."""
    paid = dividends.reindex(columns=prices.columns).loc[prices.index[0] :]
    amounts = paid.to_numpy()
    priced = prices.notna().to_numpy()
    rows = prices.index.searchsorted(paid.index)
    table = np.zeros(prices.shape, order="F")
    for j in np.flatnonzero((amounts > 0).any(axis=0)):
        ex_dates = np.flatnonzero(amounts[:, j] > 0)
        open_rows = np.flatnonzero(priced[:, j] & kept)
        following = open_rows.searchsorted(rows[ex_dates])
        in_time = following < len(open_rows)
        np.add.at(table[:, j], open_rows[following[in_time]], amounts[ex_dates[in_time], j])
    return pd.DataFrame(table, prices.index, prices.columns, copy=False)
