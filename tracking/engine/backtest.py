"""The rolling backtest."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from tracking.data.market import Market
from tracking.engine.metrics import summarise
from tracking.engine.result import Backtest
from tracking.engine.settings import Settings
from tracking.engine.walk import walk
from tracking.portfolio.methods import PAPER_METHODS, method_names
from tracking.progress import Progress, reporting


def backtest(
    market: Market,
    methods: str | Iterable[str] = PAPER_METHODS,
    n_stocks: int = 20,
    train: int = 100,
    test: int = 20,
    start: Any = None,
    end: Any = None,
    *,
    progress: Progress = True,
) -> Backtest:
    """Fit each method on `train` days, hold its `n_stocks` for the next `test` days, and move on by `test`."""
    settings = Settings(method_names(methods), n_stocks, train, test)
    market = market.between(start, end)
    settings.require_room(market, test)
    with reporting(progress, "Backtest") as report:
        walked = walk(market, settings, report)
    by_method = {method: [p for p in walked if p.facts["method"] == method] for method in settings.methods}
    ordered = [period for periods in by_method.values() for period in periods]
    periods = pd.DataFrame([period.facts for period in ordered])
    weights = pd.DataFrame(
        [(p.facts["method"], p.facts["period"], *holding) for p in ordered for holding in p.weights.items()],
        columns=["method", "period", "ticker", "weight"],
    )
    earned = {method: np.concatenate([p.returns for p in own]) for method, own in by_method.items()}
    index = market.index_returns.iloc[train : train + test * periods["period"].max()]
    returns = pd.DataFrame({"index": index, **earned})
    stopped = sorted({ticker for period in walked for ticker in period.notes["stopped"]})
    warnings: tuple[str, ...] = (
        (f"Held at their last value after their prices ended: {', '.join(stopped)}.",) if stopped else ()
    )
    warnings += tuple(finding.message for finding in market.findings if finding.serious)
    if "members" in periods and (share := periods["members_priced"] / periods["members"]).min() < 0.95:
        warnings += (f"Survivorship bias: as few as {share.min():.0%} of the members had prices.",)
    summary = summarise(periods, returns, market.periods_per_year)
    return Backtest(periods, weights, summary, returns, {"data": market.name, **asdict(settings)}, warnings)
