"""Tracking quality beside skfolio's mixed-integer tracker, on the same windows and with the same simulator."""

import time
import warnings

import numpy as np

import tracking
from benchmarks import reference
from benchmarks.measure import table
from tracking.engine.metrics import tracking_error
from tracking.engine.simulation import hold_traded, turnover
from tracking.portfolio.methods import METHODS

SECONDS_A_PERIOD = 15


def _skfolio(market: tracking.Market) -> tuple[float, float]:
    from skfolio.optimization import BenchmarkTracker

    limit = {"scip_params": {"limits/time": SECONDS_A_PERIOD}}
    held: dict[str, float] = {}
    errors, turnovers = [], []
    for row in range(100, len(market.returns) - 19, 20):
        past, ahead = slice(row - 100, row), slice(row, row + 20)
        model = BenchmarkTracker(cardinality=20, solver="SCIP", solver_params=limit)
        with warnings.catch_warnings(action="ignore"):  # that it stopped at the time limit
            found = model.fit(market.returns.iloc[past], market.index_returns.iloc[past]).weights_
        kept = found > 1e-6
        weights = dict(zip(market.returns.columns[kept], found[kept] / found[kept].sum(), strict=True))
        outcome = hold_traded(held, weights, market.returns.iloc[ahead, kept].to_numpy(), cost_bps=5)
        errors.append(tracking_error(outcome.returns, market.index_returns.iloc[ahead].to_numpy(), 252))
        turnovers += [turnover(held, weights)] if held else []
        held = outcome.final
    return float(np.mean(errors)), float(np.mean(turnovers))


def skfolio() -> None:
    market, rows = reference.sp500().between("2016", "2017"), []
    tracking.backtest(market, "msp-steady", traded=True, progress=False)  # loads the compiled code
    for method in ("msp", "msp-steady", None):
        started = time.perf_counter()
        if method:
            summary = tracking.backtest(market, method, traded=True, progress=False).summary
            name, (error, traded) = METHODS[method].label, summary.loc[method, ["test_te", "turnover"]]
        else:
            name, (error, traded) = f"skfolio BenchmarkTracker, {SECONDS_A_PERIOD} s a period", _skfolio(market)
        rows.append((name, f"{error:.2%}", f"{traded:.0%}", f"{time.perf_counter() - started:,.1f} s"))
    table("Beside skfolio: S&P 500, 2016 to 2017, traded", "Method | Test TE | Turnover | Time", rows)
