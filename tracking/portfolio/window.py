"""All that a strategy may know at one rebalance."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tracking.data.market import UNKNOWN_SECTOR, Market
from tracking.data.quality import STALE_DAYS
from tracking.estimators.problem import Problem
from tracking.once import once
from tracking.portfolio.methods import MEMORY
from tracking.risk.cache import Cache, cached
from tracking.risk.index_weights import index_weights
from tracking.risk.model import Risk, factor_risk, sample_risk

LEAST_COVERAGE = 0.95  # of its training returns, for a stock to be eligible
_LEAST_MOVING = 0.5  # of the training days on which its price must have changed


@dataclass(frozen=True, eq=False)
class Window:
    """The eligible stocks and their past. The arrays are copies, so nothing in here leads to a later day."""

    date: Any  # the last training day
    tickers: np.ndarray  # (p,)
    stocks: np.ndarray  # (train, p) returns; a missing day is 0, and its move falls on the next
    index: np.ndarray  # (train,)
    past_stocks: np.ndarray  # the same over up to MEMORY days, for the risk model; a missing day is NaN
    past_index: np.ndarray
    sectors: np.ndarray  # (p,) names
    fund_sectors: dict[str, float] | None  # the index's sector weights, if a fund's holdings gave them by this day
    cache: Cache | None = None
    _problems: dict[tuple[bool, bytes], Problem] = field(default_factory=dict)

    def problem(self, columns: np.ndarray, positive: bool) -> Problem:
        """The regression of the index on these stocks, shared by all methods that ask for it."""
        key = (positive, columns.tobytes())
        if key not in self._problems:
            self._problems[key] = Problem(self.stocks[:, columns], self.index, positive)
        return self._problems[key]

    @once
    def index_weights(self) -> np.ndarray:
        return cached(self.cache, index_weights, self.past_stocks, self.past_index)

    @once
    def index_sectors(self) -> dict[str, float]:
        """The index's weight in each sector."""
        if self.fund_sectors is not None:
            return self.fund_sectors
        return {sector: float(self.index_weights[self.sectors == sector].sum()) for sector in sorted(set(self.sectors))}

    @once
    def sample_risk(self) -> Risk:
        return sample_risk(self.stocks, self.index)

    @once
    def factor_risk(self) -> Risk:
        return cached(self.cache, factor_risk, self.past_stocks, self.past_index, self.index_weights)


class Windows:
    """Cuts windows from a market."""

    def __init__(self, market: Market, train: int, cache: Cache | None = None) -> None:
        self.market, self.train, self.cache = market, train, cache
        self._returns, self._index = market.returns.to_numpy(), market.index_returns.to_numpy()
        self._tickers = market.returns.columns.to_numpy(dtype=object)
        self._sectors = sectors_of(market, market.returns.columns).to_numpy(dtype=object)
        fund, members = market.fund, market.members
        self._fund = None if fund is None else dict(fund.weights.groupby(sectors_of(market, fund.weights.index)).sum())
        self._members = None
        if members is not None:
            self._members = members.reindex(columns=market.returns.columns, fill_value=False).to_numpy()

    def coverage(self, row: int) -> dict[str, int]:
        """How many members the index had on the day before `row`, and how many of them had prices."""
        if self.market.members is None or self._members is None:
            return {}
        priced = self._members[row - 1] & ~np.isnan(self._returns[row - 1])
        return {"members": int(self.market.members.iloc[row - 1].sum()), "members_priced": int(priced.sum())}

    def before(self, row: int) -> Window:
        """The window whose last training day is the one before `row`."""
        days, past = slice(row - self.train, row), slice(max(row - max(self.train, MEMORY), 0), row)
        eligible = _eligible(self._returns[days])
        if self._members is not None:
            eligible &= self._members[row - 1]
        date = self.market.returns.index[row - 1]
        return Window(
            date=date,
            tickers=self._tickers[eligible],
            stocks=zero_gaps(self._returns[days, eligible]),
            index=self._index[days].copy(),
            past_stocks=self._returns[past, eligible],
            past_index=self._index[past].copy(),
            sectors=self._sectors[eligible],
            fund_sectors=self._fund_sectors(date),
            cache=self.cache,
        )

    def _fund_sectors(self, date: Any) -> dict[str, float] | None:
        fund = self.market.fund
        if fund is None or (self.market.dated and fund.date is not None and fund.date > date):
            return None
        return self._fund


def sectors_of(market: Market, tickers: pd.Index) -> pd.Series:
    return market.sectors.reindex(tickers).fillna(UNKNOWN_SECTOR)


def zero_gaps(returns: np.ndarray) -> np.ndarray:
    """A copy in which days without a price have no move."""
    return np.where(np.isnan(returns), 0.0, returns)


def _eligible(returns: np.ndarray) -> np.ndarray:
    priced = ~np.isnan(returns)
    moved = priced & (returns != 0)
    # Stale: it has just stood still for days, or stands still on most days.
    stale = ~moved[-STALE_DAYS:].any(axis=0) | (moved.mean(axis=0) < _LEAST_MOVING)
    return priced[-1] & (priced.sum(axis=0) >= LEAST_COVERAGE * len(returns) - 1e-9) & ~stale
