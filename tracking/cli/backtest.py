"""The backtest command."""

import tracking
from tracking.cli.data import open_market
from tracking.cli.flags import DataFlags, End, Methods, Out, Start, Stocks, Test, Train
from tracking.cli.output import show, show_table, warn
from tracking.portfolio.methods import PAPER_METHODS

DEFAULT_METHODS = ",".join(PAPER_METHODS)


def backtest(
    data: DataFlags,
    start: Start = None,
    end: End = None,
    methods: Methods = DEFAULT_METHODS,
    stocks: Stocks = 20,
    train: Train = 100,
    test: Test = 20,
    out: Out = None,
) -> None:
    """Compare methods on rolling windows."""
    result = tracking.backtest(open_market(data), methods, stocks, train, test, start, end)
    warn(result.warnings)
    show(result.settings["data"])
    show_table(result.summary.map("{:.2%}".format).reset_index())
    if out:
        result.save(out)
