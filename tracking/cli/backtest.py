"""The backtest command."""

from dataclasses import replace

import tracking
from tracking.cli.data import open_market
from tracking.cli.flags import (
    AccountFlags,
    DataFlags,
    Delay,
    End,
    LimitFlags,
    Methods,
    Out,
    Start,
    Stocks,
    Traded,
    WalkFlags,
)
from tracking.cli.output import show, tell, warn
from tracking.portfolio.methods import PAPER_METHODS

DEFAULT_METHODS = ",".join(PAPER_METHODS)


def backtest(
    data: DataFlags,
    walking: WalkFlags,
    limits: LimitFlags,
    account: AccountFlags,
    start: Start = None,
    end: End = None,
    methods: Methods = DEFAULT_METHODS,
    stocks: Stocks = 20,
    traded: Traded = False,
    delay: Delay = 0,
    out: Out = None,
) -> None:
    """Compare methods on rolling windows. With --out, write CSV files and an HTML report."""
    from tracking.engine.result import FILE_NAMES, files_of

    if out:
        data.output(out, "backtest", account.holdings).require_free([*FILE_NAMES, "report.html"])
    options = {"start": start, "end": end, "traded": traded, "constraints": limits.constraints(), **vars(walking)}
    result = tracking.backtest(
        open_market(data), methods, stocks, holdings=account.account(data), delay=delay, **options
    )
    warn(result.warnings)
    show(repr(replace(result, warnings=())))
    if out:
        data.output(out, "backtest", account.holdings).save(files_of(result) | {"report.html": tracking.report(result)})
        tell(f"Saved in {out}.")
