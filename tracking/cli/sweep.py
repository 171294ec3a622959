"""Commands that run many backtests."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

import tracking
from tracking.cli.backtest import DEFAULT_METHODS
from tracking.cli.data import open_market
from tracking.cli.flags import DataFlags, End, Jobs, Methods, Out, Scheduler, Start, numbers
from tracking.cli.output import show, show_table, tell
from tracking.cli.settings import SweepSettings
from tracking.portfolio.policy import SETTINGS, Policy, as_keywords

if TYPE_CHECKING:
    import pandas as pd

Sizes = Annotated[str, Option("--stocks", help="Numbers of stocks, or all.", metavar="K,K")]


def frontier(
    data: DataFlags,
    settings: SweepSettings,
    start: Start = None,
    end: End = None,
    methods: Methods = "msp-steady",
    n_stocks: Sizes = "5,10,15,20,30,40",
    traded: Annotated[bool, Option("--traded/--paper", help=SETTINGS["traded"].help)] = True,
    out: Out = None,
) -> None:
    """Show tracking error against the number of stocks."""
    from tracking.outputs.files import csv_text

    if out:
        data.output(out, "frontier").require_free(["frontier.csv", "frontier.html"])
    options = as_keywords(settings | {"traded": traded})
    market = open_market(data)
    table = tracking.frontier(market, methods, _sizes(n_stocks), start=start, end=end, **options)
    _show(market.title, table)
    if out:
        data.output(out, "frontier").save({"frontier.csv": csv_text(table), "frontier.html": tracking.report(table)})
        tell(f"Saved in {out}.")


def sweep(
    data: DataFlags,
    settings: SweepSettings,
    start: Start = None,
    end: End = None,
    methods: Methods = DEFAULT_METHODS,
    n_stocks: Sizes = str(Policy.n_stocks),
    train: Annotated[str, Option(help="Days that each fit sees.", metavar="N,N")] = str(Policy.train),
    test: Annotated[str, Option(help="Days between rebalances.", metavar="N,N")] = str(Policy.test),
    cost_bps: Annotated[str, Option(help="Costs of a trade, in hundredths of a percent.", metavar="N,N")] = str(
        Policy.cost_bps
    ),
    offsets: Annotated[str, Option(help="Days to skip at the start.", metavar="N,N")] = "0",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Out = None,
) -> None:
    """Backtest every combination of settings. The same command resumes an interrupted sweep."""
    grid = _sizes(n_stocks), numbers(train, "--train"), numbers(test, "--test")
    costs = numbers(cost_bps, "--cost-bps", float)
    shifts = numbers(offsets, "--offsets")
    if out:
        data.output(out, "sweep").require_free(["sweep.csv", "sweep.html"])
    market = open_market(data)
    options = as_keywords(settings | {"cost_bps": costs, "offsets": shifts})
    table = tracking.sweep(market, methods, *grid, start, end, out=out, jobs=jobs, scheduler=scheduler, **options)
    _show(market.title, table)
    if out:
        data.output(out, "sweep").save({"sweep.html": tracking.report(table)}, adding=True)
        tell(f"Saved in {out}.")


def _sizes(text: str) -> list[int | str]:
    return ["all" if part.strip() == "all" else numbers(part, "--stocks")[0] for part in text.split(",")]


def _show(title: str, table: "pd.DataFrame") -> None:
    for line in dict.fromkeys(line for text in (*table["warnings"], *table["error"]) for line in text.splitlines()):
        tell(f"Warning: {line}")
    settings = ["method", "n_stocks", "train", "test", "cost_bps", "offset"]
    if "traded" not in table or not table["traded"].any():
        settings.remove("cost_bps")
    pooled = "test" in table and table["test"].nunique() > 1
    figures = ["pooled_te" if pooled else "test_te", "turnover", "tracking_difference"]
    show(f"{title}\n")
    show_table(table.filter([*settings, *figures]), percent=figures)
