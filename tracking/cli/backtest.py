"""Commands that walk forward."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

import tracking
from tracking.cli.data import open_market
from tracking.cli.flags import DataFlags, End, LimitFlags, Methods, Out, Start, Stocks, Traded, WalkFlags, numbers
from tracking.cli.output import show, show_table, tell, warn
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


def frontier(
    data: DataFlags,
    walking: WalkFlags,
    limits: LimitFlags,
    start: Start = None,
    end: End = None,
    methods: Methods = "msp-steady",
    stocks: Annotated[str, Option(help="The numbers of stocks to try.", metavar="K,K")] = "5,10,15,20,30,40",
    traded: Traded = True,
    out: Out = None,
) -> None:
    """Show tracking error against the number of stocks."""
    from tracking.files import csv_text, write_file

    options = {"start": start, "end": end, "traded": traded, "constraints": limits.constraints(), **vars(walking)}
    market = open_market(data)
    table = tracking.frontier(market, methods, numbers(stocks, "--stocks"), **options)
    warn(dict.fromkeys(line for text in (*table["warnings"], *table["error"]) for line in text.splitlines()))
    show(f"{market.title}\n")
    show_table(table.drop(columns=["simulated", "error", "warnings"]), percent=["test_te", "turnover"])
    if out:
        write_file(Path(out, "frontier.csv"), csv_text(table))
        tell(f"Saved in {out}.")
