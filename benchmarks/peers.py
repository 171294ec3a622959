"""Tracking quality beside skfolio's mixed-integer tracker, on the same windows and with the same simulator."""

import time
import warnings

import pandas as pd

import tracking
from benchmarks import reference
from benchmarks.measure import table
from tracking.portfolio.methods import METHODS

SECONDS_A_PERIOD = 15
_DUST = 1e-6  # A smaller weight is the solver's way of writing 0.


def _skfolio(stocks: pd.DataFrame, index: pd.Series, n_stocks: int) -> pd.Series:
    from skfolio.optimization import BenchmarkTracker

    limit = {"scip_params": {"limits/time": SECONDS_A_PERIOD}}
    model = BenchmarkTracker(cardinality=n_stocks, solver="SCIP", solver_params=limit)
    with warnings.catch_warnings(action="ignore"):  # It warns that it stopped at the time limit.
        weights = pd.Series(model.fit(stocks, index).weights_, stocks.columns)
    return weights[weights > _DUST]


def skfolio() -> None:
    market, rows = reference.sp500().between("2016", "2017"), []
    tracking.backtest(market, "msp-steady", traded=True, progress=False)  # loads the compiled code
    methods = {METHODS[name].label: name for name in ("msp", "msp-steady")}
    for name, method in (methods | {f"skfolio BenchmarkTracker, {SECONDS_A_PERIOD} s a period": _skfolio}).items():
        started = time.perf_counter()
        summary = tracking.backtest(market, {"run": method}, traded=True, progress=False).summary.iloc[0]
        took = time.perf_counter() - started
        rows.append((name, f"{summary.test_te:.2%}", f"{summary.turnover:.0%}", f"{took:,.1f} s"))
    table("Beside skfolio: S&P 500, 2016 to 2017, traded", "Method | Test TE | Turnover | Time", rows)
