"""Tracking error against the number of stocks."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pandas as pd

from tracking.data.market import Market
from tracking.engine.caveats import run_caveats
from tracking.engine.settings import Settings, require_market
from tracking.engine.walk import Period, walk
from tracking.errors import InputError, require_whole
from tracking.portfolio.constraints import Constraints, matched
from tracking.portfolio.methods import STEADINESS, method_names
from tracking.progress import Progress, reporting

SIZES = (5, 10, 15, 20, 30, 40)


def frontier(
    market: Market,
    methods: str | Iterable[str] = "msp-steady",
    n_stocks: Iterable[int] = SIZES,
    train: int = 100,
    test: int = 20,
    start: Any = None,
    end: Any = None,
    traded: bool = True,
    cost_bps: float = 5,
    constraints: Constraints | None = None,
    *,
    steadiness: float = STEADINESS,
    progress: Progress = True,
) -> pd.DataFrame:
    """A backtest for each number of stocks. The other arguments are those of `backtest`.

    Returns a row per method and size: method, n_stocks, test_te, turnover, simulated, error and warnings. A size that
    the data or the limits do not allow has no figures, and the reason in `error`.
    """
    require_market(market)
    (limits, warnings), names, market = matched(constraints, market), method_names(methods), market.between(start, end)
    sizes = list(n_stocks) if isinstance(n_stocks, Iterable) and not isinstance(n_stocks, str) else [n_stocks]
    for size in sizes:
        require_whole("n_stocks", size, 1)
    runs, failures = [], {}
    for size in dict.fromkeys(sizes):
        try:
            run = Settings(names, size, train, test, traded, cost_bps, limits, steadiness)
            run.require_data(market, run.test)
            runs.append(run)
        except InputError as error:
            failures[size] = error

    walked: dict[tuple[str, int], list[Period]] = {}
    batches = [runs] if runs else []
    with reporting(progress, "Frontier") as report:
        for batch in batches:  # together they share each window's work; if that fails, each goes alone
            try:
                tracks = [(method, run.n_stocks) for run in batch for method in names]
                walked |= zip(tracks, walk(market, batch, batch[0].rebalances(market), report), strict=True)
            except InputError as error:
                if len(batch) > 1:
                    batches += [[run] for run in batch]
                else:
                    failures[batch[0].n_stocks] = error
    if not walked:
        raise next(iter(failures.values()), InputError("n_stocks lists no sizes. Give at least one.", "n_stocks"))

    def row(method: str, size: int) -> dict[str, Any]:
        periods, notes = walked.get((method, size), []), []
        facts = [period.facts for period in periods]
        if periods:
            run = next(replace(run, methods=(method,)) for run in runs if run.n_stocks == size)
            notes = run_caveats(market, run, [periods], warnings)
        means = pd.DataFrame(facts, columns=["test_te", "turnover"]).mean()
        remarks = {"error": str(failures.get(size, "")), "warnings": "\n".join(notes)}
        return {"method": method, "n_stocks": size, **means, "simulated": market.simulated, **remarks}

    return pd.DataFrame([row(method, size) for method in names for size in dict.fromkeys(sizes)])
