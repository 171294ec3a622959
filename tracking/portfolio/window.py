"""All that a strategy may know at one rebalance."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tracking.accounts.counting import Model
from tracking.common import once
from tracking.data.companies import companies
from tracking.data.market import Market
from tracking.data.quality import CLOSING_DAYS, STALE_DAYS, idle_days
from tracking.estimators.problem import Problem
from tracking.portfolio.known_weights import Known, KnownWeights, sectors_of
from tracking.portfolio.methods import MEMORY
from tracking.portfolio.others import Other, Others
from tracking.risk.cache import Cache, cached
from tracking.risk.factors import factor_risk
from tracking.risk.index_weights import index_weights
from tracking.risk.look_through import RESIDUAL_DAYS, LookThrough, of_funds, of_stocks
from tracking.risk.model import Risk, sample_risk

LEAST_COVERAGE = 0.95  # An eligible stock has at least this share of its training returns.
_LEAST_MOVING = 0.5  # Its price must also have changed on this share of the training days.


@dataclass(frozen=True, eq=False)
class Window:
    """The stocks that matter on one day, and their past. The arrays are copies, so nothing leads to a later day."""

    date: Any  # the last training day
    periods_per_year: float
    tickers: np.ndarray  # (p,) the members with a recent price, and other stocks that may be held but not sold
    eligible: np.ndarray  # (p,) may be picked by a regression
    buyable: np.ndarray  # (p,) the eligible stocks and new listings, which have too few days for a regression
    member: np.ndarray  # (p,)
    frozen: np.ndarray  # (p,) has no fresh price, so it cannot be traded
    companies: np.ndarray  # (p,) numbers that share classes have in common
    stocks: np.ndarray  # (train, p) returns; a missing day is 0, and its move falls on the next
    index: np.ndarray  # (train,)
    past_stocks: np.ndarray  # Returns over up to MEMORY days, for the risk model. A missing day is NaN.
    past_index: np.ndarray  # Both are in single precision, which is exact enough for a forecast and twice as quick.
    sectors: np.ndarray  # (p,) names
    peers: np.ndarray  # (p,) numbers for the sectors as they were first known, which no later file changes
    fund_sectors: dict[str, float] | None  # the index's sector weights, if a fund's holdings gave them by this day
    known: Known | None  # Its stocks' weights, if those were known too.
    cache: Cache | None = None
    dates: np.ndarray | None = None  # (train,)
    others: Mapping[str, Other] = field(default_factory=dict)  # The securities outside the index that may be counted.
    _problems: dict[tuple[bool, bytes], Problem] = field(default_factory=dict)

    @property
    def alone(self) -> "Window":
        """The window as it is for an account with nothing counted; see `OffsetWindow`."""
        return self

    @property
    def managed_share(self) -> float:
        """Of the counted account."""
        return 1.0

    def problem(self, columns: np.ndarray, positive: bool) -> Problem:
        """The regression of the index on these stocks, shared by all methods that ask for it."""
        key = (positive, columns.tobytes())
        if key not in self._problems:
            self._problems[key] = Problem(self.stocks[:, columns], self.index, positive)
        return self._problems[key]

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves out what is only kept for speed."""
        return vars(self) | {"cache": None, "_problems": {}}

    def spread(self, values: Mapping[str, float]) -> np.ndarray:
        """(p,) each stock's value, or 0."""
        return np.array([values.get(ticker, 0.0) for ticker in self.tickers], dtype=float)

    @once
    def places(self) -> dict[str, int]:
        return {ticker: place for place, ticker in enumerate(self.tickers)}

    def among(self, tickers: Collection[str]) -> np.ndarray:
        """(p,) True for those named."""
        return among(self.tickers, tickers)

    @once
    def index_weights(self) -> np.ndarray:
        """(p,) the known weights, with the rest of the index on the stocks that best stand in for it."""
        weights = np.zeros(len(self.tickers)) if self.known is None else self.known.weights
        stand_ins = self.eligible if self.eligible.any() else self.buyable
        return cached(self.cache, index_weights, self.past_stocks, self.past_index, weights, stand_ins)

    @once
    def index_sectors(self) -> dict[str, float]:
        """The index's weight in each sector."""
        if self.fund_sectors is not None:
            return self.fund_sectors
        sectors = sorted(set(self.sectors[self.index_weights > 0]))
        return {sector: float(self.index_weights[self.sectors == sector].sum()) for sector in sectors}

    def tilt(self, weights: np.ndarray, sector: str) -> float:
        """The account's weight in a sector less the index's, if the managed stocks have these weights (p,)."""
        own = weights[np.flatnonzero(self.sectors == sector)].sum()
        return float(own - self.index_sectors.get(sector, 0.0)) * self.managed_share

    @once
    def sample_risk(self) -> Risk:
        return sample_risk(self.stocks, self.index)

    @once
    def factor_risk(self) -> Risk:
        estimated = np.array(1.0 if self.known is None else 1 - self.known.weights.sum())
        inputs = self.past_stocks, self.past_index, self.index_weights, self.peers, estimated
        return cached(self.cache, factor_risk, *inputs)

    @once
    def sector_numbers(self) -> tuple[list[str], np.ndarray]:
        """The sectors' names, and each stock's position among them."""
        numbers, names = pd.factorize(self.sectors)
        return list(names), numbers

    def look_through(self, wanted: Sequence[tuple[str, Model]]) -> list[LookThrough]:
        """What each of these securities amounts to in the window's stocks. Each is worked out only once."""
        for model in Model:
            if new := [ticker for ticker, own in wanted if own is model and (ticker, own) not in self._looks]:
                self._looks.update(zip(((each, model) for each in new), self._looked_through(new, model), strict=True))
        return [self._looks[each] for each in wanted]

    @once
    def _looks(self) -> dict[tuple[str, Model], LookThrough]:
        return {}

    def _looked_through(self, tickers: list[str], model: Model) -> list[LookThrough]:
        if model is Model.MEMBER:
            return [LookThrough(self.among([ticker]).astype(float), np.zeros(RESIDUAL_DAYS)) for ticker in tickers]
        past = np.transpose([self.others[ticker].past for ticker in tickers])
        if model is Model.OUTSIDER:
            return of_stocks(self.past_stocks, self.past_index, past, self.factor_risk)
        listed = np.transpose([self.others[ticker].listed for ticker in tickers])
        return of_funds(self.past_stocks, self.past_index, past, self.index_weights, listed)


class Windows:
    """Cuts windows from a market. The stocks and the others in `keep` are in them, though they are no members."""

    def __init__(self, market: Market, train: int, cache: Cache | None = None, keep: Collection[str] = ()) -> None:
        self.market, self.train, self.cache = market, train, cache
        self._returns, self._index = market.returns.to_numpy(), market.index_returns.to_numpy()
        self._tickers = market.returns.columns.to_numpy(dtype=object)
        self._sectors = sectors_of(market, market.returns.columns).to_numpy(dtype=object)
        first = market.fund.first_sectors if market.fund and market.fund.first_sectors is not None else market.sectors
        self._peers = pd.factorize(first.combine_first(market.sectors).reindex(self._tickers))[0]
        self._kept = among(self._tickers, keep)
        self._companies = pd.factorize(pd.Series(companies(self._tickers, market.names)))[0]
        self._known = KnownWeights(market)
        self._others = Others(market, keep)
        self._timeless_sectors = self._known.sectors_at_any_time()
        self._members = None
        if market.members is not None:
            self._members = market.members.reindex(columns=market.returns.columns, fill_value=False).to_numpy()

    def coverage(self, row: int) -> dict[str, int]:
        """How many members the index had on the day before `row`, and how many of them had prices."""
        if self.market.members is None or self._members is None:
            return {}
        priced = self._members[row - 1] & ~np.isnan(self._returns[row - 1])
        return {"members": int(self.market.members.iloc[row - 1].sum()), "members_priced": int(priced.sum())}

    def before(self, row: int, delay: int = 0) -> Window:
        """The window whose last training day is the one before `row`. Its trades are made `delay` days later."""
        days = slice(row - self.train, row)
        past = slice(max(row - max(self.train, MEMORY), 0), row)
        member = np.ones(len(self._tickers), dtype=bool) if self._members is None else self._members[row - 1]
        idle = idle_days(self._returns[:row])
        frozen = np.isnan(self._returns[row - 1]) | (idle >= STALE_DAYS)
        frozen |= np.isnan(self._returns[row - 1 + delay])  # An order for it would not be filled.
        eligible = member & ~frozen & _eligible(self._returns[days])
        shown = (idle < CLOSING_DAYS) & (member | frozen | self._kept)
        date = self.market.returns.index[row - 1]
        known = self._known.before(row, member & shown)
        return Window(
            date=date,
            periods_per_year=self.market.periods_per_year,
            tickers=self._tickers[shown],
            eligible=eligible[shown],
            buyable=(eligible | (member & ~frozen & _newly_listed(self._returns[days])))[shown],
            member=member[shown],
            frozen=frozen[shown],
            companies=self._companies[shown],
            stocks=np.nan_to_num(self._returns[days, shown]),
            index=self._index[days].copy(),
            past_stocks=self._returns[past, shown].astype(np.float32),
            past_index=self._index[past].astype(np.float32),
            sectors=self._sectors[shown],
            peers=self._peers[shown],
            fund_sectors=self._timeless_sectors or (known.sectors if known else None),
            known=replace(known, weights=known.weights[shown]) if known and known.whole else None,
            cache=self.cache,
            dates=self.market.returns.index.to_numpy()[days].copy(),
            others=self._others.on(past, shown),
        )


def among(names: np.ndarray, wanted: Collection[str]) -> np.ndarray:
    if not wanted:
        return np.zeros(len(names), dtype=bool)
    return np.fromiter(map(frozenset(wanted).__contains__, names), dtype=bool, count=len(names))


def _eligible(returns: np.ndarray) -> np.ndarray:
    priced = ~np.isnan(returns)
    moved = priced & (returns != 0)
    # Stale: it has just stood still for days, or stands still on most days.
    stale = ~moved[-STALE_DAYS:].any(axis=0) | (moved.mean(axis=0) < _LEAST_MOVING)
    return priced[-1] & (priced.sum(axis=0) >= LEAST_COVERAGE * len(returns) - 1e-9) & ~stale


def _newly_listed(returns: np.ndarray) -> np.ndarray:
    """Its prices start within these days, and have come regularly since."""
    priced = ~np.isnan(returns)
    age = len(returns) - priced.argmax(axis=0)
    regular = (priced.sum(axis=0) >= LEAST_COVERAGE * age) & ((np.abs(returns) > 0).sum(axis=0) >= _LEAST_MOVING * age)
    return ~priced[0] & regular
