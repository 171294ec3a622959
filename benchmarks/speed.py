"""One MSP fit and whole backtests, beside MSP built on library solvers."""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import tracking
from benchmarks import reference
from benchmarks.library_msp import lars, library_msp
from benchmarks.measure import seconds, table, target

ALPHA = 0.0003
_TOLERANCE = 1e-6  # at which a library build stops reweighting; ours goes on to 1e-10


@cache
def windows() -> list[tuple[np.ndarray, np.ndarray]]:
    market = reference.sp500().between("2016", "2017")
    X, y = market.returns.to_numpy(), market.index_returns.to_numpy()
    return [(X[start : start + 100].copy(), y[start : start + 100].copy()) for start in range(0, 120, 20)]


def _peers() -> dict[str, Callable[[float], Any]]:
    import celer
    import skglm
    from sklearn.linear_model import Lasso

    tight = {"fit_intercept": False, "tol": 1e-8}
    return {
        "scikit-learn LassoLars": lars,
        "scikit-learn Lasso, defaults": partial(Lasso, fit_intercept=False),
        "scikit-learn Lasso, tol 1e-8": partial(Lasso, max_iter=10**6, **tight),
        "celer, tol 1e-8": partial(celer.Lasso, **tight),
        "skglm, tol 1e-8": partial(skglm.Lasso, **tight),
    }


def _median_time(fit: Callable[[np.ndarray, np.ndarray], object], repeats: int) -> float:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        return float(np.median([seconds(partial(fit, X, y), repeats) for X, y in windows()]))


def _ours(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    return tracking.MSP(ALPHA).fit(X, y).coef_


@cache
def library_fit() -> float:
    return _median_time(partial(library_msp, alpha=ALPHA, tolerance=_TOLERANCE), 3)


def fit() -> None:
    mine, exact = _median_time(_ours, 30), []

    def rows() -> Iterator[tuple[object, ...]]:
        yield "tracking.MSP", f"{mine * 1e3:.2f} ms", 1, ""
        for name, lasso in _peers().items():
            theirs = partial(library_msp, alpha=ALPHA, lasso=lasso, tolerance=_TOLERANCE)
            took = library_fit() if lasso is lars else _median_time(theirs, 1)
            with warnings.catch_warnings(action="ignore"):
                same = sum(np.array_equal(theirs(X, y) != 0, _ours(X, y) != 0) for X, y in windows())
            if same == len(windows()):
                exact.append(took / mine)
            yield name, f"{took * 1e3:,.0f} ms", f"{took / mine:,.0f}", f"{same} of {len(windows())}"

    table("One MSP fit: 100 days, 471 stocks, one thread", "Solver | Median time | Times ours | Same stocks", rows())
    print(f"\nAt least 30 times the fastest exact peer: {target('one fit', min(exact, default=0) >= 30)}")


def backtests() -> None:
    market = reference.sp500()
    paper = seconds(lambda: tracking.backtest(market, start="2016", end="2017", progress=False))
    steady = seconds(lambda: tracking.backtest(market, "msp-steady", traded=True, progress=False), 3)
    runs = (("The paper's: 20 periods, four methods", paper, 4), ("MSP Steady: 66 periods, traded", steady, None))
    table(
        "Backtests, on every core",
        "Backtest | Time | In LassoLars fits | Target",
        (
            (
                name,
                f"{took:.2f} s",
                f"{took / library_fit():.1f}",
                target(name, took <= most * library_fit() if most else took < 3),
            )
            for name, took, most in runs
        ),
    )
