"""Tracking error against the number of stocks."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pandas as pd

from tracking.common import InputError, Progress, Report, in_order, reporting
from tracking.data.market import Market, require_market
from tracking.engine.caveats import on_backtest
from tracking.engine.walk import Period, period_starts, require_data, walk
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.labels import Methods, chosen_methods
from tracking.portfolio.matching import matched
from tracking.portfolio.policy import Policy, takes_settings
from tracking.risk.cache import Cache
from tracking.sweeps import axes

SIZES = (5, 10, 15, 20, 30, 40)


@takes_settings("sweep")
def frontier(
    market: Market,
    methods: Methods = "msp-steady",
    n_stocks: Iterable[int | str] = SIZES,
    train: int = Policy.train,
    test: int = Policy.test,
    start: Any = None,
    end: Any = None,
    traded: bool = True,
    cost_bps: float = Policy.cost_bps,
    constraints: Constraints | None = None,
    *,
    progress: Progress = True,
    cache: Cache | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """A backtest for each number of stocks, where "all" is every one. The other arguments are those of `backtest`.

    Returns a row per method and size: method, n_stocks, test_te, turnover, simulated, error and warnings. A size that
    the data or the limits do not allow has no figures, and the reason in `error`.
    """
    require_market(market)
    limits, on_limits = matched(constraints, market)
    chosen = chosen_methods(methods)
    settings |= {"train": train, "test": test, "traded": traded, "cost_bps": cost_bps, "constraints": limits}
    market = market.between(start, end)
    sizes = axes.sizes(n_stocks, market, least=1)
    runs, failures = {}, {}
    for size in sizes:
        try:
            run = [Policy(method=method, n_stocks=size, **settings) for method in chosen]
            require_data(market, run[0], run[0].test)
            runs[size] = run
        except InputError as error:
            failures[size] = error

    walked: dict[tuple[str, int], list[Period]] = {}  # The keys are the method and the number of stocks.

    def walk_together(policies: list[Policy], report: Report) -> None:
        periods = walk(market, policies, period_starts(market, policies[0]), report, cache=cache)
        walked.update(zip([(policy.method.key, policy.n_stocks) for policy in policies], periods, strict=True))

    with reporting(progress, "Frontier") as report:
        # All the sizes share each window's work. If that fails, each goes alone, to find those at fault.
        if len(runs) > 1:
            with suppress(InputError):
                walk_together([policy for run in runs.values() for policy in run], report)
        if not walked:
            for size, run in runs.items():
                try:
                    walk_together(run, report)
                except InputError as error:
                    failures[size] = error
    if not walked:
        raise next(iter(failures.values()))

    def row(place: int, size: int) -> dict[str, Any]:
        method = chosen[place].key
        periods = walked.get((method, size), [])
        notices = in_order([*on_limits, *on_backtest(market, [runs[size][place]], [periods])]) if periods else ()
        means = pd.DataFrame([period.facts for period in periods], columns=["test_te", "turnover"]).mean()
        remarks = {"error": str(failures.get(size, "")), "warnings": "\n".join(map(str, notices))}
        return {"method": method, "n_stocks": size, **means, "simulated": market.simulated, **remarks}

    return pd.DataFrame([row(place, size) for place in range(len(chosen)) for size in sizes])
