"""MSP Steady from a few stocks to all of them, and how near its optimiser comes to exact solvers."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import tracking
from benchmarks import reference
from benchmarks.measure import seconds, table, target
from benchmarks.speed import library_fit
from tracking.portfolio.bounds import Bounds
from tracking.portfolio.policy import Policy
from tracking.portfolio.selection import Selection
from tracking.portfolio.start import Start
from tracking.portfolio.weighting import Allocation, allocate
from tracking.portfolio.window import Windows
from tracking.risk.model import Risk

# By K: the most tracking error, and the most time in LassoLars fits.
_TARGETS = {20: (None, 17), 50: (0.016, None), 100: (0.01, 30), 200: (0.006, 60), 450: (None, 150)}
_MOST_TURNOVER = 0.045
_SCALE = 1e6  # brings daily variances to about 1, for the peers' tolerances


def sizes() -> None:
    market = reference.sp500_with_weights()

    def rows() -> Iterator[tuple[object, ...]]:
        for k, (most_error, most_fits) in _TARGETS.items():
            run = partial(tracking.backtest, market, "msp-steady", k, traded=True, progress=False)
            took = seconds(run, 3)
            own = run().summary.iloc[0]
            plain = tracking.backtest(market, "largest", k, traded=True, progress=False).summary.iloc[0]
            late = run(delay=1).summary.iloc[0]
            close = most_error is None or (own.test_te <= most_error and own.turnover <= _MOST_TURNOVER)
            met = target(f"K = {k}", close and took <= (most_fits or np.inf) * library_fit())
            figures = (f"{each.test_te:.2%}, {each.turnover:.1%}" for each in (own, late, plain))
            yield k, *figures, f"{took:.2f} s", f"{took / library_fit():.1f}", met

    header = "K | MSP Steady | A day late | Largest | Time | In LassoLars fits | Target"
    table("TE and turnover on the S&P 500 with its true weights", header, rows())


def _selection(market: tracking.Market, row: int, k: int, limits: tracking.Constraints) -> Selection:
    window = Windows(market, 100).before(row)
    policy = Policy(n_stocks=k, traded=True, constraints=limits)
    return Selection(window, policy, window.factor_risk, Start.in_cash(len(window.tickers)))


def _best(selection: Selection) -> Allocation:
    first = selection.first(selection.start.weights)
    assert first is not None
    return selection.optimised(first)


def _by_scip(risk: Risk, bounds: Bounds) -> float:
    """The least variance of any K stocks."""
    from pyscipopt import Model, quicksum

    p = len(bounds.held)
    factor = np.hstack([risk.loadings, np.diag(np.sqrt(risk.specific))]) * np.sqrt(_SCALE)
    centre = risk.index_weights @ factor
    model = Model()
    model.hideOutput()
    weights = [model.addVar() for _ in range(p)]
    held = [model.addVar(vtype="B") for _ in range(p)]
    exposures = [model.addVar(lb=None) for _ in centre]
    for j in range(p):
        model.addCons(weights[j] <= bounds.upper[j] * bounds.allowed[j] * held[j])
        model.addCons(weights[j] >= bounds.lower[j] * held[j])
    for j, exposure in enumerate(exposures):
        model.addCons(exposure == quicksum(factor[i, j] * weights[i] for i in np.flatnonzero(factor[:, j])) - centre[j])
    model.addCons(quicksum(weights) == 1)
    model.addCons(quicksum(held) == bounds.k)
    variance = model.addVar()
    model.addCons(quicksum(each * each for each in exposures) <= variance)
    model.setObjective(variance)
    model.optimize()
    return float(model.getObjVal()) / _SCALE + risk.floor


def _by_clarabel(risk: Risk, bounds: Bounds, chosen: np.ndarray) -> float:
    """The least variance of these stocks."""
    import cvxpy

    weights = cvxpy.Variable(len(chosen))
    lower, upper = bounds.of(chosen)
    sums = (bounds.sector[chosen] == np.arange(len(bounds.sector_low))[:, None]) @ weights
    limits = [weights >= lower, weights <= upper, sums >= bounds.sector_low, sums <= bounds.sector_high]
    variance = cvxpy.quad_form(weights, cvxpy.psd_wrap(risk.block(chosen) * _SCALE))
    problem = cvxpy.Problem(cvxpy.Minimize(variance), [cvxpy.sum(weights) == 1, *limits])
    return float(problem.solve("CLARABEL")) / _SCALE + risk.floor


def gaps() -> None:
    """Our modelled tracking error against an exact solver's, on the same model."""
    market, days = reference.sp500_with_weights(), range(300, 1400, 200)

    def row(name: str, results: list[tuple[float, float, float, float]]) -> tuple[object, ...]:
        ours, theirs, our_time, their_time = np.array(results).T
        gap = np.sqrt(ours / theirs) - 1
        times = f"{1e3 * our_time.mean():.1f} ms", f"{1e3 * their_time.mean():,.0f} ms"
        return name, f"{gap.mean():z.4%}", f"{gap.max():z.4%}", *times

    def chosen_exactly(k: int, day: int) -> tuple[float, float, float, float]:
        returns = reference.sp500().returns.sample(16, axis=1, random_state=day)
        small = tracking.load(returns.assign(IDX=returns.mean(axis=1)), "IDX")
        selection = _selection(small, day, k, tracking.Constraints(max_weight=2 / k))
        started = time.perf_counter()
        ours = _best(selection).variance
        between = time.perf_counter()
        return ours, _by_scip(selection.risk, selection.bounds), between - started, time.perf_counter() - between

    def weighted_exactly(k: int, day: int) -> tuple[float, float, float, float]:
        selection = _selection(market, day, k, tracking.Constraints(max_weight=0.03, sector_band=0.005))
        chosen = _best(selection).chosen
        started = time.perf_counter()
        ours = allocate(selection.risk, selection.bounds, chosen)
        between = time.perf_counter()
        theirs = _by_clarabel(selection.risk, selection.bounds, chosen)
        return ours.variance if ours else np.inf, theirs, between - started, time.perf_counter() - between

    def rows() -> Iterator[tuple[object, ...]]:
        for k in (4, 7):
            yield row(f"{k} of 16 stocks, against SCIP", [chosen_exactly(k, day) for day in days])
        for k in (100, 400):
            yield row(f"Weights of {k} stocks, against Clarabel", [weighted_exactly(k, day) for day in days])

    table("The optimiser's gaps", "Problem | Mean gap | Largest gap | Our time | Theirs", rows())
