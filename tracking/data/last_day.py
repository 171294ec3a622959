"""The day to build on. The latest closes often arrive for some stocks before others."""

from dataclasses import replace

import numpy as np

from tracking.common.words import label, some
from tracking.data.market import Market
from tracking.data.quality import STALE_DAYS

_MANY = 0.05  # of the stocks, which do not all stop trading on one day
_FEWEST = 3  # stocks, for a small index
_JUMP = 1.8  # times that a price moved against the index; nearly as much as a 2-for-1 split


def on_last_full_day(market: Market) -> tuple[Market, list[str]]:
    """The market without the last days if many stocks lack a price on them, and a warning if so."""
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
    return market.until(day), [
        f"{lacking[-1]:,} of {expected[-1].sum():,} stocks have no price on {label(dates[-1])}, so this is built on "
        f"{label(day)}, the last full day. Get the prices again for a later one."
    ]


def without_last_jumps(market: Market) -> tuple[Market, list[str]]:
    """The market without last prices that jump like a bad quote or a split. No later day confirms them."""
    ratio = (1 + market.returns.iloc[-1]) / (1 + market.index_returns.iloc[-1])
    doubtful = ratio.index[(ratio > _JUMP) | (ratio < 1 / _JUMP)]
    if not len(doubtful):
        return market, []
    day = market.returns.index[-1]
    returns, prices = market.returns.copy(), None if market.prices is None else market.prices.copy()
    for table in (returns, prices):
        if table is not None:
            table.loc[day, doubtful] = np.nan
    warning = f"The price of {some(doubtful)} jumps on {label(day)}, and may be wrong. It is not traded on."
    return replace(market, returns=returns, prices=prices), [warning]
