"""Walking forward: fit on the past, hold through the next days, move on."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from joblib import cpu_count

from tracking.data.market import Market, label
from tracking.engine.metrics import tracking_error, turnover
from tracking.engine.settings import Settings
from tracking.errors import InputError
from tracking.portfolio.regression import strategy_of
from tracking.portfolio.strategy import Decide, Holdings
from tracking.portfolio.window import Window, Windows, zero_gaps
from tracking.progress import Report

T = TypeVar("T")


@dataclass(frozen=True)
class Period:
    """One method over one test period."""

    facts: dict[str, Any]  # a row of `Backtest.periods`
    weights: Holdings
    returns: np.ndarray
    notes: dict[str, list[str]]  # what went wrong, and the tickers concerned


def study(windows: Windows, row: int, settings: Settings) -> tuple[Window, list[Decide]]:
    """Let every method study the window that ends before `row`."""
    window = windows.before(row)
    if len(window.tickers) < settings.n_stocks:
        raise InputError(
            f"Only {len(window.tickers)} stocks are eligible on {label(window.date)}, fewer than the "
            f"{settings.n_stocks} asked for. The rest lack prices or are stale. Ask for fewer, or start later.",
            "n_stocks",
        )
    if np.ptp(window.index) < 1e-12:
        raise InputError(
            f"The index is flat over the training days to {label(window.date)}, so there is nothing to track. "
            "Check the index's column, or leave those dates out.",
            "index",
        )
    return window, [strategy_of(method)(window, settings.mandate) for method in settings.methods]


def walk(market: Market, settings: Settings, report: Report, threads: int | None = None) -> list[Period]:
    """Every method's periods, in order of time."""
    dates, index = market.returns.index, market.index_returns.to_numpy()
    returns, position = (
        market.returns.to_numpy(),
        {ticker: j for j, ticker in enumerate(market.returns.columns)},
    )
    windows = Windows(market, settings.train)
    rows = range(settings.train, len(dates) - settings.test + 1, settings.test)
    held: dict[str, Holdings] = {method: {} for method in settings.methods}
    periods = []

    report(0, len(rows))
    studied = _ahead(lambda row: study(windows, row, settings), rows, threads or cpu_count())
    for number, (row, (window, deciders)) in enumerate(zip(rows, studied, strict=True), start=1):
        days = slice(row, row + settings.test)
        shared = {
            "period": number,
            "train_start": dates[row - settings.train],
            "test_start": dates[row],
            "test_end": dates[days.stop - 1],
        }
        for method, decide in zip(settings.methods, deciders, strict=True):
            target = decide(held[method])
            tickers = window.tickers[target.columns]
            weights = dict(zip(tickers, target.weights.tolist(), strict=True))
            ahead = returns[days, [position[ticker] for ticker in tickers]]
            earned = zero_gaps(ahead) @ target.weights
            fitted = window.stocks[:, target.columns] @ target.weights
            facts = {
                "method": method,
                **shared,
                "train_te": tracking_error(fitted, window.index, market.periods_per_year),
                "test_te": tracking_error(earned, index[days], market.periods_per_year),
                "n_stocks": len(weights),
                "invested": target.weights.sum(),
                "turnover": turnover(held[method], weights) if number > 1 else np.nan,
                "alpha": target.search.fit.alpha if target.search else np.nan,
                "trimmed": bool(target.search and target.search.fit.trimmed),
                "eligible": len(window.tickers),
                **windows.coverage(row),
            }
            periods.append(Period(facts, weights, earned, {"stopped": list(tickers[np.isnan(ahead[-1])])}))
            held[method] = weights
        report(number, len(rows))
    return periods


def _ahead(work: Callable[[int], T], rows: Sequence[int], threads: int) -> Iterator[T]:
    """`map` on threads, only a few items ahead of the reader, so that memory does not grow with the run."""
    with ThreadPoolExecutor(threads) as pool:
        queue: deque[Future[T]] = deque()
        for row in rows:
            queue.append(pool.submit(work, row))
            if len(queue) > 2 * threads:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
