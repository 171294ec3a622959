"""Walking forward: fit on the past, hold through the next days, move on."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tracking.common.errors import InputError
from tracking.common.progress import Report
from tracking.common.words import label
from tracking.data.market import Market
from tracking.data.quality import CLOSING_DAYS, idle_days
from tracking.engine.metrics import tracking_error
from tracking.engine.simulation import SimulatedAccount, UntaxedAccount, sold_share, turnover
from tracking.engine.threads import ahead, single_threaded_blas
from tracking.portfolio.policy import Settings
from tracking.portfolio.regression import strategy_of
from tracking.portfolio.strategy import Decide, Weights
from tracking.portfolio.window import Window, Windows, zero_gaps
from tracking.risk.cache import Cache

CAP_TOLERANCE = 1e-7
_FLAT = 1e-12  # returns that differ by less are the same but for rounding


@dataclass(frozen=True)
class Period:
    """One method over one test period."""

    facts: dict[str, Any]  # a row of `Backtest.periods`
    weights: Weights  # largest first
    final: Weights  # the weights on the last day
    returns: np.ndarray
    stopped: list[str]  # holdings with no price on the last day
    frozen: list[str]  # holdings that could not be traded at the rebalance, for lack of a fresh price
    closed: dict[str, float]  # holdings that were given up at an old price, and their move if prices ever resume
    index_sectors: dict[str, float]
    converged: bool


def study(windows: Windows, row: int, runs: Sequence[Settings]) -> tuple[Window, list[Decide]]:
    """Let every method of every run study the window that ends before `row`."""
    window = windows.before(row - runs[0].delay, runs[0].delay)
    wanted = max(run.n_stocks if run.fits_regressions else 1 for run in runs)
    if window.eligible.sum() < wanted:
        raise InputError(
            f"Only {window.eligible.sum()} stocks are eligible on {label(window.date)}, fewer than the "
            f"{wanted} asked for. The rest lack prices or are stale. Ask for fewer, or start later.",
            "n_stocks",
        )
    if np.ptp(window.index) < _FLAT:
        raise InputError(
            f"The index is flat over the training days to {label(window.date)}, so there is nothing to track. "
            "Check the index's column, or leave those dates out.",
            "index",
        )
    return window, [strategy_of(run.method(key))(window, run.mandate(key)) for run in runs for key in run.methods]


def walk(
    market: Market,
    runs: Sequence[Settings],
    rows: range,
    report: Report,
    threads: int | None = None,
    sectors: bool = False,
    volatility: bool = False,
    cache: Cache | None = None,
    accounts: Sequence[SimulatedAccount] = (),
    deposit: float = 0.0,
) -> list[list[Period]]:
    """The periods of each method of each run. The runs share their windows, and so their `train` and `test`.

    `rows` are the first test days. With `sectors`, each period also records the index's sector weights.
    With `volatility`, its facts have the risk model's. `accounts` has one for each method, by default
    untaxed and in cash, and each gets `deposit` before every rebalance but the first.
    """
    windows = Windows(market, runs[0].train, cache, runs[0].constraints.keep)
    record = _Recorder(market)
    tracks = [(method, run) for run in runs for method in run.methods]
    accounts = accounts or [UntaxedAccount(run) for _, run in tracks]
    walked: list[list[Period]] = [[] for _ in tracks]

    def prepare(row: int) -> tuple[Window, list[Decide], dict[str, float], dict[str, Any]]:
        window, deciders = study(windows, row, runs)
        facts: dict[str, Any] = {"eligible": int(window.eligible.sum()), **windows.coverage(row)}
        if volatility:
            facts["volatility"] = window.factor_risk.volatility
        if market.fund:
            facts["index_covered"] = window.known.weights.sum() if window.known else np.nan
        return window, deciders, window.index_sectors if sectors else {}, facts

    if any(run.runs_own_code for run in runs):  # it need not be thread-safe, and is called in order of date
        prepared = (prepare(row) for row in rows)
    else:
        prepared = ahead(prepare, rows, threads)
    report(0, len(rows))
    with single_threaded_blas(), closing(prepared):
        for number, (row, (window, deciders, index_sectors, coverage)) in enumerate(
            zip(rows, prepared, strict=True), start=1
        ):
            shared = {"period": number, **record.dates(row, runs[0])}
            for (method, run), decide, account, periods in zip(tracks, deciders, accounts, walked, strict=True):
                if deposit and periods:
                    account.deposit(deposit)
                period = record.period(window, row, run, account, decide, index_sectors)
                periods.append(replace(period, facts={"method": method, **shared, **period.facts, **coverage}))
            report(number, len(rows))
    return walked


class _Recorder:
    """The only part of a walk that sees the days after a window."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._returns, self._index = market.returns.to_numpy(), market.index_returns.to_numpy()
        self._position = {ticker: j for j, ticker in enumerate(market.returns.columns)}

    def dates(self, row: int, run: Settings) -> dict[str, Any]:
        dates = self._market.returns.index
        return {
            "train_start": dates[row - run.train - run.delay],
            "test_start": dates[row],
            "test_end": dates[row + run.test - 1],
        }

    def period(
        self,
        window: Window,
        row: int,
        run: Settings,
        account: SimulatedAccount,
        decide: Decide,
        index_sectors: dict[str, float],
    ) -> Period:
        held = account.weights(row - 1)
        target = account.target(decide, window, row - 1)
        weights = target.by_ticker(window)
        days = slice(row, row + run.test)
        per_year = self._market.periods_per_year
        returns = self._returns[days, [self._position[ticker] for ticker in weights]]
        outcome = account.hold(weights, window, days, returns)
        measure = sold_share if run.traded else turnover
        traded = measure(held, weights) if held else np.nan
        cap = run.constraints.max_turnover
        stopped = [ticker for ticker, last in zip(weights, returns[-1], strict=True) if np.isnan(last)]
        frozen = window.tickers[target.columns[window.frozen[target.columns]]].tolist()
        closed = self._closed([ticker for ticker in held if ticker not in weights], row, run.traded)
        if not outcome.final and run.traded:
            raise InputError(f"A portfolio chosen on {label(window.date)} lost everything. Check for returns of -100%.")
        facts = {
            "train_te": tracking_error(window.stocks[:, target.columns] @ target.weights, window.index, per_year),
            "test_te": tracking_error(outcome.returns, self._index[days], per_year),
            "n_stocks": len(weights),
            "invested": float(target.weights.sum()),
            "turnover": traded,
            "cost": outcome.cost,
            "over_cap": bool(cap is not None and traded > cap + CAP_TOLERANCE),
            "stopped": len(stopped),
            "alpha": target.search.fit.alpha if target.search else np.nan,
            "trimmed": bool(target.search and target.search.fit.trimmed),
        }
        converged = target.search is None or target.search.fit.converged
        return Period(facts, weights, outcome.final, outcome.returns, stopped, frozen, closed, index_sectors, converged)

    def _closed(self, sold: list[str], row: int, traded: bool) -> dict[str, float]:
        """Those sold at an old price, and the first move that each makes afterwards."""
        returns = self._returns[:, [self._position[ticker] for ticker in sold]]
        old = idle_days(returns[:row]) == CLOSING_DAYS if traded else np.isnan(returns[row - 1])
        closed = {}
        for j in np.flatnonzero(old):
            later = zero_gaps(returns[row:, j])
            closed[sold[j]] = float(later[(later != 0).argmax()])
        return closed
