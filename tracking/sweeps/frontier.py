"""Tracking error against the number of stocks."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from tracking.common.errors import InputError
from tracking.common.progress import Progress, Report, reporting
from tracking.data.market import Market
from tracking.engine.caveats import run_caveats
from tracking.engine.walk import Period, walk
from tracking.portfolio.constraints import Constraints, matched
from tracking.portfolio.labels import Methods, chosen_methods
from tracking.portfolio.methods import STEADINESS
from tracking.portfolio.policy import Settings, require_market
from tracking.risk.cache import Cache
from tracking.sweeps import axes

SIZES = (5, 10, 15, 20, 30, 40)

Walked = dict[tuple[str, int], list[Period]]  # by method and number of stocks


def frontier(
    market: Market,
    methods: Methods = "msp-steady",
    n_stocks: Iterable[int | str] = SIZES,
    train: int = 100,
    test: int = 20,
    start: Any = None,
    end: Any = None,
    traded: bool = True,
    cost_bps: float = 5,
    constraints: Constraints | None = None,
    *,
    delay: int = 0,
    steadiness: float = STEADINESS,
    progress: Progress = True,
    cache: Cache | None = None,
) -> pd.DataFrame:
    """A backtest for each number of stocks, where "all" is every one. The other arguments are those of `backtest`.

    Returns a row per method and size: method, n_stocks, test_te, turnover, simulated, error and warnings. A size that
    the data or the limits do not allow has no figures, and the reason in `error`.
    """
    require_market(market)
    limits, warnings = matched(constraints, market)
    names, labelled = chosen_methods(methods)
    market = market.between(start, end)
    sizes = axes.sizes(n_stocks, market, least=1)
    runs, failures = {}, {}
    for size in sizes:
        try:
            run = Settings(names, size, train, test, traded, cost_bps, limits, steadiness, delay, labelled)
            run.require_data(market, run.test)
            runs[size] = run
        except InputError as error:
            failures[size] = error

    with reporting(progress, "Frontier") as report:
        walked, refused = _walk_all(market, list(runs.values()), report, cache)
    failures |= refused
    if not walked:
        raise next(iter(failures.values()))

    def row(method: str, size: int) -> dict[str, Any]:
        periods = walked.get((method, size), [])
        notes = run_caveats(market, replace(runs[size], methods=(method,)), [periods], warnings) if periods else []
        means = pd.DataFrame([period.facts for period in periods], columns=["test_te", "turnover"]).mean()
        remarks = {"error": str(failures.get(size, "")), "warnings": "\n".join(notes)}
        return {"method": method, "n_stocks": size, **means, "simulated": market.simulated, **remarks}

    return pd.DataFrame([row(method, size) for method in names for size in sizes])


def _walk_all(
    market: Market, runs: list[Settings], report: Report, cache: Cache | None
) -> tuple[Walked, dict[int, InputError]]:
    """Together the runs share each window's work. If that fails, each goes alone, to find those at fault."""
    if not runs:
        return {}, {}
    try:
        periods = walk(market, runs, runs[0].rebalances(market), report, cache=cache)
    except InputError as error:
        if len(runs) == 1:
            return {}, {runs[0].n_stocks: error}
    else:
        tracks = [(method, run.n_stocks) for run in runs for method in run.methods]
        return dict(zip(tracks, periods, strict=True)), {}
    walked: Walked = {}
    failures: dict[int, InputError] = {}
    for run in runs:
        finished, refused = _walk_all(market, [run], report, cache)
        walked |= finished
        failures |= refused
    return walked, failures
