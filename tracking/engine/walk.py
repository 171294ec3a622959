"""Walking forward: fit on the past, rebalance, hold through the next days, and move on."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from tracking.common import InputError, Notice, Report, label, unit
from tracking.data.last_day import last_jumps, without_last_prices
from tracking.data.market import Market, columns_of
from tracking.data.quality import CLOSING_DAYS, idle_days
from tracking.engine.metrics import tracking_error
from tracking.engine.simulation import SimulatedAccount, accounts_in_cash
from tracking.engine.threads import ahead, single_threaded_blas
from tracking.portfolio.policy import Policy
from tracking.portfolio.study import study
from tracking.portfolio.target import Decide
from tracking.portfolio.window import Window, Windows
from tracking.rebalance.breaches import on_limits
from tracking.rebalance.result import Rebalance
from tracking.rebalance.step import rebalance
from tracking.risk.cache import Cache

_NOTHING_LEFT = 1e-9  # An account that keeps a smaller share of its value has lost everything.


@dataclass(frozen=True)
class Period:
    """One method over one test period."""

    facts: dict[str, Any]  # A row of `Backtest.periods`.
    weights: dict[str, float]  # Largest first.
    returns: np.ndarray
    notices: list[Notice]  # On the limits that the rebalance did not meet.
    stopped: list[str]  # Holdings with no price on the last day.
    frozen: list[str]  # Holdings that could not be traded at the rebalance, for lack of a fresh price.
    closed: dict[str, float]  # Holdings that were given up at an old price, and their move if prices ever resume.
    index_sectors: dict[str, float]
    converged: bool


@dataclass(frozen=True)
class _Studied:
    """All of one rebalance that does not depend on the accounts, and so can be prepared ahead on a thread."""

    window: Window
    doubtful: list[str]  # Stocks whose last price jumped, and is not trusted.
    deciders: list[Decide]
    facts: dict[str, Any]
    index_sectors: dict[str, float]


def require_data(market: Market, policy: Policy, test: int) -> None:
    """Raise unless the market has the stocks, and the days for one fit and `test` days after it."""
    days, stocks = market.returns.shape
    if policy.n_stocks > stocks:
        raise InputError(
            f"{policy.n_stocks} stocks are asked for, but the data has only {stocks}. Ask for fewer.", "n_stocks"
        )
    test += policy.delay
    if days < policy.train + test:
        dates = market.returns.index
        parts = f" ({policy.train} to train, {test} to test)" if test else ""
        raise InputError(
            f"Too few {unit(market.periods_per_year)}: {label(dates[0])} to {label(dates[-1])} has {days} returns, and "
            f"{policy.train + test} are needed{parts}. Use a longer range or shorter windows.",
            "train",
        )


def period_starts(market: Market, policy: Policy) -> range:
    """The row of each period's first test day. A short last period is left out."""
    return range(policy.train + policy.delay, len(market.returns) - policy.test + 1, policy.test)


def walk(
    market: Market,
    policies: list[Policy],
    rows: range,
    report: Report,
    *,
    accounts: Sequence[SimulatedAccount] = (),
    deposit: float = 0.0,
    sectors: bool = False,
    volatility: bool = False,
    threads: int | None = None,
    cache: Cache | None = None,
) -> list[list[Period]]:
    """The periods of each policy. The policies share their windows, so they may differ only in method and size.

    Args:
        rows: The first test day of each period.
        accounts: One for each policy. By default they are untaxed, and start in cash.
        deposit: Added to each account before every rebalance but the first.
        sectors, volatility: Whether to record the index's sector weights, and the risk model's volatility.
    """
    shared = policies[0]
    accounts = accounts or accounts_in_cash(market, policies)
    shown = (*shared.constraints.keep, *(each.source for each in accounts[0].counted))
    windows = Windows(market, shared.train, cache, shown)
    dates = market.returns.index

    def prepare(row: int) -> _Studied:
        window, doubtful = windows.before(row - shared.delay, shared.delay), []
        if shared.terms and not shared.delay and (doubtful := last_jumps(market, row - 1)):
            trusted = without_last_prices(market.until(dates[row - 1]), doubtful)
            window = Windows(trusted, shared.train, cache, shown).before(row)
        deciders = [study(window, policy) for policy in policies]
        facts: dict[str, Any] = {"eligible": int(window.eligible.sum()), **windows.coverage(row)}
        if volatility:
            facts["volatility"] = window.factor_risk.volatility
        if market.fund:
            facts["index_covered"] = window.known.weights.sum() if window.known else np.nan
        return _Studied(window, doubtful, deciders, facts, window.index_sectors if sectors else {})

    # A user's code need not be thread-safe, and may count on being called in order of date.
    in_turn = any(policy.method.is_own for policy in policies)
    prepared = (prepare(row) for row in rows) if in_turn else ahead(prepare, rows, threads)
    walked: list[list[Period]] = [[] for _ in policies]
    report(0, len(rows))
    with single_threaded_blas(), closing(prepared):
        for number, (row, studied) in enumerate(zip(rows, prepared, strict=True), start=1):
            days = slice(row, row + shared.test)
            for policy, decide, account, periods in zip(policies, studied.deciders, accounts, walked, strict=True):
                account.cash += deposit if periods else 0.0
                positions = account.positions(studied.window, row - 1, studied.doubtful)
                result = rebalance(studied.window, positions, policy, decide)
                periods.append(_recorded(market, number, days, studied, result, account.hold(result, days)))
            report(number, len(rows))
    return walked


def _recorded(
    market: Market, number: int, days: slice, studied: _Studied, result: Rebalance, returns: np.ndarray
) -> Period:
    window, policy, before, search = result.window, result.policy, result.before, result.target.search
    if policy.traded and np.prod(1 + returns) < _NOTHING_LEFT:
        raise InputError(f"A portfolio chosen on {label(window.date)} lost everything. Check for returns of -100%.")
    weights, dates, per_year = result.weights, market.returns.index, market.periods_per_year
    held = np.flatnonzero(weights[: len(window.tickers)])
    last_returns = market.returns.to_numpy()[days.stop - 1, columns_of(market, window.tickers[held])]
    stopped = window.tickers[held[np.isnan(last_returns)]].tolist()
    share = window.managed_share  # The figures are of the counted account, but the weights are of what is managed.
    sold = (result.sold + sum(before.other_proceeds)) / before.amount
    turnover = share * sold if policy.traded else np.abs(weights - before.weights).sum() / 2
    notices = list(on_limits(result))
    facts = {
        "method": policy.method.key,
        "period": number,
        "train_start": dates[days.start - policy.train - policy.delay],
        "test_start": dates[days.start],
        "test_end": dates[days.stop - 1],
        "train_te": share * tracking_error(window.stocks[:, held] @ weights[held], window.index, per_year),
        "test_te": tracking_error(returns, market.index_returns.to_numpy()[days], per_year),
        "n_stocks": len(held),
        "invested": float(weights.sum()),
        "turnover": turnover if before.shares.any() or before.other_sales else np.nan,
        "cost": share * result.cost / before.amount if policy.traded else 0.0,
        "over_cap": any(notice.code == "over_turnover_cap" for notice in notices),
        "stopped": len(stopped),
        "alpha": search.fit.alpha if search else np.nan,
        "trimmed": bool(search and search.fit.trimmed),
        **studied.facts,
    }
    return Period(
        facts,
        before.named(weights),
        returns,
        notices,
        stopped,
        frozen=window.tickers[held[window.frozen[held]]].tolist(),
        closed=_closed(market, before.tickers[(before.shares != 0) & (weights == 0)], days.start, policy.traded),
        index_sectors=studied.index_sectors,
        converged=search is None or search.fit.converged,
    )


def _closed(market: Market, sold: np.ndarray, row: int, traded: bool) -> dict[str, float]:
    """Those that were sold at an old price, and the first move that each makes afterwards."""
    returns = market.returns.to_numpy()[:, columns_of(market, sold)]
    old = idle_days(returns[:row]) == CLOSING_DAYS if traded else np.isnan(returns[row - 1])
    closed = {}
    for place in np.flatnonzero(old):
        later = np.nan_to_num(returns[row:, place])
        closed[sold[place]] = float(later[(later != 0).argmax()])
    return closed
