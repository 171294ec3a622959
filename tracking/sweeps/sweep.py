"""A grid of backtests."""

import logging
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from tracking.common import InputError, Progress, note, reporting, require_whole
from tracking.common.places import cache_folder
from tracking.data.market import Market, require_market
from tracking.outputs.files import PathLike, clear_leftovers, csv_text
from tracking.outputs.folder import Output
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.labels import Methods, chosen_methods, meanings
from tracking.portfolio.matching import matched
from tracking.portfolio.methods import PAPER_METHODS
from tracking.portfolio.policy import Policy, takes_settings
from tracking.sweeps import axes
from tracking.sweeps.cells import Cell, CellStore, run_cell
from tracking.sweeps.workers import Work, on_cluster, on_this_machine

log = logging.getLogger("tracking")


@takes_settings("sweep")
def sweep(
    market: Market,
    methods: Methods = PAPER_METHODS,
    n_stocks: int | Iterable[int | str] = Policy.n_stocks,
    train: int | Iterable[int] = Policy.train,
    test: int | Iterable[int] = Policy.test,
    start: Any = None,
    end: Any = None,
    traded: bool = False,
    cost_bps: float | Iterable[float] = Policy.cost_bps,
    constraints: Constraints | None = None,
    *,
    offsets: int | Iterable[int] = 0,
    out: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = True,
    **settings: Any,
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
    limits, notices = matched(constraints, market)
    # The workers are not sent what no cell reads.
    market = replace(market.between(start, end), prices=None, closes=None, dividends=None, reading=())
    require_whole("jobs", 1 if jobs is None else jobs, 1)
    grid: dict[str, list[Any]] = {
        "n_stocks": axes.sizes(n_stocks, market, least=0),
        "train": axes.whole_numbers("train", train),
        "test": axes.whole_numbers("test", test),
        "cost_bps": axes.costs(cost_bps),
    }
    shifts = axes.whole_numbers("offsets", offsets)
    notices += [note("no_costs_on_paper")] if len(grid["cost_bps"]) > 1 and not traded else []
    notices += [note("pooled")] if len(grid["test"]) > 1 else []
    for notice in notices:
        log.warning("Warning: %s", notice)
    chosen, shared = chosen_methods(methods), settings | {"traded": traded, "constraints": limits}
    cells = {}  # Each cell has the first columns of its row.
    for method, values, offset in product(chosen, product(*grid.values()), shifts):
        varied = dict(zip(grid, values, strict=True))
        cell = Cell(method, offset, (*varied.items(), *sorted(shared.items())))
        cells[cell] = {"method": method.key, **varied, "offset": offset, "traded": traded}

    store = CellStore(cache_folder() / "sweeps" if output is None else output.folder / "cells", market)
    rows = {cell: row for cell in cells if (row := store.get(cell))}
    waiting = [cell for cell in cells if cell not in rows]
    if waiting:
        work = Work(run_cell, "run the sweep again; it resumes")
        finished = (
            on_cluster(work, market, waiting, scheduler) if scheduler else on_this_machine(work, market, waiting, jobs)
        )
        with reporting(progress, "Sweep") as report, closing(finished):
            for cell, row in finished:
                rows[cell] = row
                if not row["error"]:
                    store.put(cell, row)
                report(len(rows), len(cells))

    table = pd.DataFrame([heading | rows[cell] for cell, heading in cells.items()])
    table.insert(len(table.columns) - 2, "simulated", market.simulated)
    if labels := meanings(chosen):
        table.attrs["labels"] = labels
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
