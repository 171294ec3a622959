"""The past of the securities outside the index, as a window sees it."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from tracking.data.market import UNKNOWN_SECTOR, Market
from tracking.data.other_faults import on_their_own_days
from tracking.portfolio.known_weights import KnownWeights


@dataclass(frozen=True, eq=False)
class Other:
    past: np.ndarray  # Its returns on the days of the window's `past_stocks`. A missing day is NaN.
    sector: str
    listed: np.ndarray  # (p,) its weights on the window's stocks, if a list of its holdings gave them by this day


class Others:
    """Cuts the past of these `tickers` from a market's others."""

    def __init__(self, market: Market, tickers: Collection[str]) -> None:
        self._market, others = market, market.others
        self._returns = {each: others.returns[each].to_numpy() for each in tickers if others and each in others.returns}
        self._sectors = others.sectors.to_dict() if others and self._returns else {}
        funds = {ticker: fund for ticker, fund in market.others_holdings.items() if ticker in self._returns}
        self._listed = {ticker: KnownWeights(replace(market, fund=fund)) for ticker, fund in funds.items()}

    def on(self, days: slice, shown: np.ndarray) -> dict[str, Other]:
        """`shown` marks the market's stocks that are in the window."""
        index, found = self._market.index_returns.to_numpy()[days], {}
        for ticker, returns in self._returns.items():
            known = self._listed[ticker].before(days.stop, shown) if ticker in self._listed else None
            listed = known.weights[shown] if known else np.zeros(shown.sum())
            past = on_their_own_days(returns[days], index).astype(np.float32)
            found[ticker] = Other(past, self._sectors.get(ticker, UNKNOWN_SECTOR), listed)
        return found
