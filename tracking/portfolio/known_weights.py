"""The index's weights as a fund's holdings gave them, on any day."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tracking.data.market import FORMER_SECTOR, UNKNOWN_SECTOR, Market

_WHOLE_LIST = 0.5  # A file that lists a smaller share of the members gives only the largest stocks, not the index.


@dataclass(frozen=True, eq=False)
class Known:
    """The latest weights on or before a day, drifted by the returns since."""

    date: Any
    weights: np.ndarray  # (p,) they sum to less than 1 where the data lacks members
    sectors: dict[str, float]  # of the whole index
    whole: bool  # whether they list most members, and so can stand for the index in the risk model


class KnownWeights:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._returns = market.returns.to_numpy()
        self._columns = {ticker: column for column, ticker in enumerate(market.returns.columns.tolist())}
        self._sectors = sectors_of(market, market.returns.columns.union(market.sectors.index)).to_dict()
        snapshots = market.fund.snapshots if market.fund else []
        if snapshots and not market.dated:
            snapshots = [(market.fund and market.fund.read_at, snapshots[-1][1])]
        self._snapshots = [(date, weights) for date, weights in snapshots if date is not None]
        self._dates = [date for date, _ in self._snapshots]
        self._parsed: dict[int, tuple[np.ndarray, np.ndarray, list[str]]] = {}

    def before(self, row: int, member: np.ndarray) -> Known | None:
        """As of the day before `row`, over all the market's stocks. `member` (p,) marks those that count."""
        returns, index = self._market.returns, self._market.index_returns.to_numpy()
        place = bisect_right(self._dates, returns.index[row - 1]) - 1
        if place < 0:
            return None
        date, weights = self._snapshots[place]
        since = slice(returns.index.searchsorted(date, side="right"), row)
        columns, sector, sectors = self._positions(place)
        priced = columns >= 0
        growth = np.full(len(weights), np.prod(1 + index[since]))  # what the data lacks moves with the index
        growth[priced] = np.nanprod(1 + self._returns[since, columns[priced]], axis=0)
        values = weights.to_numpy() * growth
        values[priced] *= member[columns[priced]]
        if not values.sum() > 0:
            return None
        values /= values.sum()
        own = np.bincount(columns[priced], values[priced], minlength=len(member))
        by_sector = dict(zip(sectors, np.bincount(sector, values).tolist(), strict=True))
        return Known(date, own, by_sector, bool(np.count_nonzero(own) >= _WHOLE_LIST * member.sum()))

    def sectors_at_any_time(self) -> dict[str, float] | None:
        """Sector weights from a file that cannot be placed in time. They serve every day, with a warning."""
        market, fund = self._market, self._market.fund
        if fund is None or (market.dated and fund.date is not None):
            return None
        return dict(fund.weights.groupby(sectors_of(market, fund.weights.index)).sum())

    def _positions(self, place: int) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """For each stock of a snapshot, its column (or -1) and the number of its sector; and the sectors' names."""
        if place not in self._parsed:
            tickers = self._snapshots[place][1].index.tolist()
            columns = np.array([self._columns.get(ticker, -1) for ticker in tickers], dtype=np.int64)
            sectors = [self._sectors.get(ticker, UNKNOWN_SECTOR) for ticker in tickers]
            names, numbers = np.unique(sectors, return_inverse=True)
            self._parsed[place] = columns, numbers, names.tolist()
        return self._parsed[place]


def sectors_of(market: Market, tickers: pd.Index) -> pd.Series:
    """Former members of unknown sector are a group apart. To exclude them would leave a backtest only survivors."""
    sectors = market.sectors.reindex(tickers)
    if market.members is not None:
        members = market.members.to_numpy()
        former = market.members.columns[members.any(axis=0) & ~members[-1]].intersection(market.returns.columns)
        sectors = sectors.mask(sectors.isna() & tickers.isin(former), FORMER_SECTOR)
    return sectors.fillna(UNKNOWN_SECTOR)
