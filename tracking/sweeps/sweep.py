"""A grid of backtests."""

import logging
from collections.abc import Iterable
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from tracking.common.errors import InputError, require_whole
from tracking.common.places import cache_folder
from tracking.common.progress import Progress, reporting
from tracking.data.market import Market
from tracking.outputs.files import PathLike, clear_leftovers, csv_text
from tracking.outputs.folder import Output
from tracking.portfolio.constraints import Constraints, matched
from tracking.portfolio.labels import Methods, chosen_methods
from tracking.portfolio.methods import PAPER_METHODS, STEADINESS
from tracking.portfolio.policy import require_market
from tracking.reports.backtest_text import POOLED
from tracking.sweeps import axes
from tracking.sweeps.cells import Cell, CellStore, for_workers
from tracking.sweeps.workers import on_cluster, on_this_machine

log = logging.getLogger("tracking")


def sweep(
    market: Market,
    methods: Methods = PAPER_METHODS,
    n_stocks: int | Iterable[int | str] = 20,
    train: int | Iterable[int] = 100,
    test: int | Iterable[int] = 20,
    start: Any = None,
    end: Any = None,
    traded: bool = False,
    cost_bps: float | Iterable[float] = 5,
    constraints: Constraints | None = None,
    *,
    offsets: int | Iterable[int] = 0,
    delay: int = 0,
    steadiness: float = STEADINESS,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = True,
) -> pd.DataFrame:
    """A backtest for every combination of the values given. `report` charts the table that it returns.

    The table has a row per cell. A cell that fails has no figures, and the reason in `error`. Finished cells are
    saved as they come, so the same call resumes an interrupted sweep. Those of your own code are run again.

    Args:
        offsets: Days to skip at the start, which shifts every rebalance.
        out: A folder for sweep.csv and the finished cells. Without it they stay in the cache until the sweep ends.
        jobs: Processes to use on this machine; by default one for each core.
        scheduler: The address of a Dask scheduler to use instead.

    The other arguments are those of `backtest`.
    """
    require_market(market)
    output = None if out is None else Output(Path(out).expanduser(), "sweep", market.sources)
    if output:
        output.require_free(["sweep.csv"])
    limits, warnings = matched(constraints, market)
    market = for_workers(market.between(start, end))
    require_whole("jobs", 1 if jobs is None else jobs, 1)
    sizes = axes.sizes(n_stocks, market, least=0)
    trains = axes.whole_numbers("train", train, least=0)
    tests = axes.whole_numbers("test", test, least=0)
    costs = axes.costs(cost_bps)
    shifts = axes.whole_numbers("offsets", offsets, least=0)
    if len(costs) > 1 and not traded:
        warnings.append("Paper mode has no costs, so every cost gives the same figures. Pass traded=True (--traded).")
    if len(tests) > 1:
        warnings.append(POOLED)
    for warning in warnings:
        log.warning("Warning: %s", warning)
    keys, labelled = chosen_methods(methods)
    shared: dict[str, Any] = {"traded": traded, "constraints": limits, "steadiness": steadiness, "delay": delay}
    cells = []
    for key in keys:
        meaning = tuple(method for method in labelled if method.label == key)
        grid: Iterable[Any] = product([key], sizes, trains, tests, costs, shifts)
        cells += [Cell(*values, **shared, labelled=meaning) for values in grid]

    store = CellStore(cache_folder() / "sweeps" if output is None else output.folder / "cells", market)
    stored = {cell: store.get(cell) for cell in cells}
    rows = {cell: row for cell, row in stored.items() if row}
    waiting = [cell for cell in cells if cell not in rows]
    if waiting:
        finished = on_cluster(market, waiting, scheduler) if scheduler else on_this_machine(market, waiting, jobs)
        with reporting(progress, "Sweep") as report, closing(finished):
            for cell, row in finished:
                rows[cell] = row
                if not row["error"]:
                    store.put(cell, row)
                report(len(rows), len(cells))

    table = pd.DataFrame([cell.record() | rows[cell] for cell in cells]).drop(
        columns=["constraints", "steadiness", "delay"]
    )
    table.insert(len(table.columns) - 2, "simulated", market.simulated)
    if labelled:
        table.attrs["labels"] = {method.label: method.stands_for for method in labelled}
    errors = table["error"][table["error"] != ""]
    if len(errors) == len(table):
        raise InputError(f"Every cell failed. {errors.iloc[0]}")
    if len(errors):
        log.warning(
            "Warning: %d of %d cells failed; the error column says why. %s", len(errors), len(table), errors.iloc[0]
        )
    if output is None:
        for cell in cells:
            store.discard(cell)
    else:
        output.save({"sweep.csv": csv_text(table)})
        clear_leftovers(store.folder)
    return table
