"""The backtest command."""

from dataclasses import replace
from pathlib import Path

import tracking
from tracking.cli.data import open_market
from tracking.cli.flags import DataFlags, End, LimitFlags, Methods, Out, Start, Stocks, Traded, WalkFlags
from tracking.cli.output import show, tell, warn
from tracking.portfolio.methods import PAPER_METHODS

DEFAULT_METHODS = ",".join(PAPER_METHODS)


def backtest(
    data: DataFlags,
    walking: WalkFlags,
    limits: LimitFlags,
    start: Start = None,
    end: End = None,
    methods: Methods = DEFAULT_METHODS,
    stocks: Stocks = 20,
    traded: Traded = False,
    out: Out = None,
) -> None:
    """Compare methods on rolling windows. With --out, write CSV files and an HTML report."""
    options = {"start": start, "end": end, "traded": traded, "constraints": limits.constraints(), **vars(walking)}
    result = tracking.backtest(open_market(data), methods, stocks, **options)
    warn(result.warnings)
    show(repr(replace(result, warnings=())))
    if out:
        result.save(out)
        tracking.report(result, Path(out, "report.html"))
        tell(f"Saved in {out}.")
