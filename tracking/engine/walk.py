"""Walking forward: fit on the past, hold through the next days, move on."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tracking.data.market import Market
from tracking.engine.metrics import tracking_error
from tracking.engine.settings import Settings
from tracking.engine.simulation import hold_on_paper, hold_traded, turnover
from tracking.engine.threads import ahead, single_threaded_blas
from tracking.errors import InputError
from tracking.portfolio.regression import strategy_of
from tracking.portfolio.strategy import Decide, Holdings, Target
from tracking.portfolio.window import Window, Windows
from tracking.progress import Report
from tracking.risk.cache import Cache
from tracking.words import label

CAP_TOLERANCE = 1e-7
_FLAT = 1e-12  # returns that differ by less are the same but for rounding


@dataclass(frozen=True)
class Period:
    """One method over one test period."""

    facts: dict[str, Any]  # a row of `Backtest.periods`
    weights: Holdings  # largest first
    final: Holdings  # the weights on the last day
    returns: np.ndarray
    stopped: dict[str, float]  # holdings with no price on the last day, and their move if prices ever resume
    index_sectors: dict[str, float]
    converged: bool


def study(windows: Windows, row: int, runs: Sequence[Settings]) -> tuple[Window, list[Decide]]:
    """Let every method of every run study the window that ends before `row`."""
    window = windows.before(row)
    wanted = max(run.n_stocks for run in runs)
    if len(window.tickers) < wanted:
        raise InputError(
            f"Only {len(window.tickers)} stocks are eligible on {label(window.date)}, fewer than the "
            f"{wanted} asked for. The rest lack prices or are stale. Ask for fewer, or start later.",
            "n_stocks",
        )
    if np.ptp(window.index) < _FLAT:
        raise InputError(
            f"The index is flat over the training days to {label(window.date)}, so there is nothing to track. "
            "Check the index's column, or leave those dates out.",
            "index",
        )
    return window, [strategy_of(method)(window, run.mandate) for run in runs for method in run.methods]


def weights_of(window: Window, target: Target) -> Holdings:
    order = np.argsort(-target.weights, kind="stable")
    return dict(zip(window.tickers[target.columns[order]], target.weights[order].tolist(), strict=True))


def walk(
    market: Market,
    runs: Sequence[Settings],
    rows: range,
    report: Report,
    threads: int | None = None,
    sectors: bool = False,
    cache: Cache | None = None,
) -> list[list[Period]]:
    """The periods of each method of each run. The runs share their windows, and so their `train` and `test`.

    `rows` are the first test days. With `sectors`, each period also records the index's sector weights.
    """
    windows = Windows(market, runs[0].train, cache)
    record = _Recorder(market)
    tracks = [(method, run) for run in runs for method in run.methods]
    walked: list[list[Period]] = [[] for _ in tracks]

    def prepare(row: int) -> tuple[Window, list[Decide], dict[str, float]]:
        window, deciders = study(windows, row, runs)
        return window, deciders, window.index_sectors if sectors else {}

    report(0, len(rows))
    with single_threaded_blas(), closing(ahead(prepare, rows, threads)) as prepared:
        for number, (row, (window, deciders, index_sectors)) in enumerate(zip(rows, prepared, strict=True), start=1):
            shared = {"period": number, **record.dates(row, runs[0])}
            coverage = {"eligible": len(window.tickers), **windows.coverage(row)}
            for (method, run), decide, periods in zip(tracks, deciders, walked, strict=True):
                held = periods[-1].final if periods else {}
                period = record.period(window, row, run, held, decide(held), index_sectors)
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
        return {"train_start": dates[row - run.train], "test_start": dates[row], "test_end": dates[row + run.test - 1]}

    def period(
        self, window: Window, row: int, run: Settings, held: Holdings, target: Target, index_sectors: dict[str, float]
    ) -> Period:
        weights = weights_of(window, target)
        days = slice(row, row + run.test)
        per_year = self._market.periods_per_year
        returns = self._returns[days, [self._position[ticker] for ticker in weights]]
        outcome = hold_traded(held, weights, returns, run.cost_bps) if run.traded else hold_on_paper(weights, returns)
        traded = turnover(held, weights) if held else np.nan
        cap = run.constraints.max_turnover
        unpriced = (ticker for ticker, last in zip(weights, returns[-1], strict=True) if np.isnan(last))
        stopped = {ticker: self._next_move(ticker, days.stop) for ticker in unpriced}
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
        return Period(facts, weights, outcome.final, outcome.returns, stopped, index_sectors, converged)

    def _next_move(self, ticker: str, row: int) -> float:
        later = self._returns[row:, self._position[ticker]]
        return float(next(iter(later[~np.isnan(later)]), 0.0))
