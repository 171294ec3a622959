"""The day to build on. The latest closes often arrive for some stocks before others."""

from dataclasses import replace

import numpy as np

from tracking.common import Notice, act, label
from tracking.data.market import Market
from tracking.data.quality import STALE_DAYS

_MANY = 0.05  # A larger share of the stocks does not stop trading on one day, so their prices are late.
_FEWEST = 3  # In a small index, at least this many must lack a price.
_JUMP = 1.8  # A move by this factor against the index is nearly that of a 2-for-1 split.


def on_last_full_day(market: Market) -> tuple[Market, list[Notice]]:
    """The market without the last days if many stocks lack a price on them, and a notice if so."""
    priced = ~np.isnan(market.returns.to_numpy()[-STALE_DAYS - 1 :])
    if market.members is not None:
        priced = priced[:, market.members.iloc[-1].reindex(market.returns.columns, fill_value=False).to_numpy()]
    expected = np.logical_or.accumulate(priced)
    lacking = (expected & ~priced).sum(axis=1)
    full = (lacking < _FEWEST) | (lacking <= _MANY * expected.sum(axis=1))
    if full[-1]:
        return market, []
    dates = market.returns.index[-len(full) :]
    day = dates[full][-1]
    counts = {"lacking": int(lacking[-1]), "stocks": int(expected[-1].sum())}
    return market.until(day), [act("incomplete_last_day", last=label(dates[-1]), day=label(day), **counts)]


def is_member(market: Market, ticker: str) -> bool:
    """Whether the stock is a member on the last day. Without a list of members, every stock is."""
    return market.members is None or ticker in market._last_members


def last_jumps(market: Market, row: int = -1) -> list[str]:
    """The stocks whose price jumps on that row like a bad quote or a split. On the day, nothing can confirm it."""
    ratio = (1 + market.returns.to_numpy()[row]) / (1 + market.index_returns.to_numpy()[row])
    return market.returns.columns[(ratio > _JUMP) | (ratio < 1 / _JUMP)].tolist()


def without_last_prices(market: Market, tickers: list[str]) -> Market:
    """The market without these stocks' last prices, which freezes them."""
    if not tickers:
        return market
    returns, prices = market.returns.copy(), None if market.prices is None else market.prices.copy()
    for table in (returns, prices):
        if table is not None:
            table.loc[returns.index[-1], tickers] = np.nan
    return replace(market, returns=returns, prices=prices)
