"""The market on the day of a build. Nothing here depends on the account, so many builds can share it."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from tracking.accounts.matching import last_prices
from tracking.common import Notice, once
from tracking.data.last_day import is_member, last_jumps, on_last_full_day, without_last_prices
from tracking.data.market import Fund, Market
from tracking.engine.threads import single_threaded_blas
from tracking.portfolio.window import Window, Windows
from tracking.risk.cache import Cache
from tracking.trading.sharing import shared

_FUND_GRACE = pd.Timedelta(days=7)


@dataclass(frozen=True, eq=False)
class View:
    """A window, and what a portfolio needs to know of its stocks."""

    window: Window
    about: pd.DataFrame  # Name and sector, by ticker.
    coverage: dict[str, int]


@dataclass(frozen=True, eq=False)
class Day:
    market: Market  # It ends on that day.
    doubtful: list[str]  # The stocks whose last price jumped, and was left out.
    notices: list[Notice]
    is_latest: bool  # Whether the user asked for the latest day, and not for one in the past.

    @classmethod
    def of(cls, market: Market, as_of: Any, cache: Cache | None) -> "Day":
        def compute() -> "Day":
            until, notices = on_last_full_day(market.until(as_of))
            doubtful = last_jumps(until)
            return cls(without_last_prices(until, doubtful), doubtful, notices, as_of is None)

        return shared(cache, ("day", str(as_of)), compute)

    @once
    def prices(self) -> dict[str, float]:
        return last_prices(self.market)

    @once
    def known_today(self) -> Market:
        """Today's fund file is usually a day or two newer than the last close, and is not the future."""
        market = self.market
        if not (self.is_latest and market.dated):
            return market
        today = market.returns.index[-1]
        holdings = {ticker: _as_of(today, fund) for ticker, fund in market.others_holdings.items()}
        return replace(market, fund=market.fund and _as_of(today, market.fund), others_holdings=holdings)

    def view(self, train: int, shown: Iterable[str], cache: Cache | None) -> View:
        """The window also has the stocks and the others that are `shown`, though they are no members."""
        stocks = self.market.returns.columns
        extra = frozenset(each for each in shown if not (each in stocks and is_member(self.market, each)))

        def compute() -> View:
            windows, days = Windows(self.known_today, train, cache, extra), len(self.market.returns)
            window = windows.before(days)
            if window.eligible.any():
                with single_threaded_blas():
                    window.factor_risk  # noqa: B018  (Every copy then has it.)
            return View(window, self.market.about(window.tickers), windows.coverage(days))

        view = shared(cache, ("view", self, train, extra), compute)
        window = copy.copy(view.window)  # Regressions keep their work in the window, and are not safe across threads.
        vars(window).update(cache=cache)
        return replace(view, window=window)


def _as_of(today: pd.Timestamp, fund: Fund) -> Fund:
    if fund.date is None:
        return fund
    snapshots = [(min(date, today), weights) for date, weights in fund.snapshots if date <= today + _FUND_GRACE]
    if not snapshots:
        return fund
    *earlier, (date, weights) = snapshots
    return replace(fund, date=date, weights=weights, earlier=tuple(earlier))
