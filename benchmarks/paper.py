"""The paper's simulations beside its published figures."""

import time

import numpy as np

import tracking
from benchmarks.measure import table, target
from tracking.studies.experiments import Plan, run_study, scores
from tracking.studies.scenarios import SCENARIOS, simulate
from tracking.studies.summaries import summarise


def simulations() -> None:
    started = time.perf_counter()
    summary = summarise("tables", run_study("tables", Plan(), -1, lambda done, total: None))
    minutes = (time.perf_counter() - started) / 60
    for measure, title in (("l2", "l2 error"), ("nz", "Number of variables")):
        cells = summary[measure].map("{:.2f}".format) + summary[f"paper_{measure}"].map(
            " ({:.2f})".format, "ignore"
        ).fillna("")
        rows = ((method, *own) for method, own in cells.groupby(summary["method"], sort=False))
        table(f"{title}: ours (the paper's)", "Method | 1, p = 50 | 1, p = 200 | 2, p = 50 | 2, p = 200", rows)
    print(f"\nTables 1 and 2 took {minutes:.1f} minutes: {target('tables', minutes < 10)}")


def untuned() -> None:
    def row(n: int, p: int, runs: int) -> tuple[object, ...]:
        shares = [
            np.mean(
                [scores(tracking.MSP().fit(*simulate(scenario, n, p, 0, run)).coef_)["exact"] for run in range(runs)]
            )
            for scenario in SCENARIOS
        ]
        return n, p, runs, *(f"{share:.1%}" for share in shares), target(f"MSP() at {n} by {p}", min(shares) >= 0.95)

    sizes = ((100, 50, 2000), (100, 200, 2000), (200, 4000, 200))
    table(
        "How often MSP() finds exactly the true model",
        "n | p | Runs | Scenario 1 | Scenario 2 | Target",
        (row(*s) for s in sizes),
    )
