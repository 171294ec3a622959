"""Each study as a list of independent, seeded tasks that return rows of one table."""

import json
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from tracking.common import InputError, Report, require_whole
from tracking.estimators.alasso import ALasso
from tracking.estimators.capped import CappedL1
from tracking.estimators.concave import MCP, SCAD
from tracking.estimators.lasso import Lasso, PostLasso
from tracking.estimators.lla import LLA
from tracking.estimators.msa import MSALasso
from tracking.estimators.msp import MSP
from tracking.estimators.noise import rule
from tracking.estimators.problem import Problem
from tracking.estimators.spike_slab import SpikeSlabLasso
from tracking.studies.scenarios import SCENARIOS, irrepresentable, simulate, true_coefficients

Rows = list[dict[str, Any]]

# In the order of the paper's tables, with the names that it uses.
ESTIMATORS: dict[str, Any] = {
    "MSP": MSP,
    "Lasso": Lasso,
    "MCP": MCP,
    "SCAD": SCAD,
    "SSL": SpikeSlabLasso,
    "ALasso": ALasso,
    "PLasso": PostLasso,
    "Capped-l1": CappedL1,
    "LLA": LLA,
    "MSA": MSALasso,
}
PATH_SIZES = ((200, 40), (200, 400), (200, 4000))
TABLE_SIZES = ((100, 50), (100, 200))
TIMING_SIZES = ((100, 100), (100, 1000), (100, 10_000), (1000, 1000), (1000, 10_000), (1000, 100_000))
SCORES = ("l2", "l1", "nz", "fpr", "tpr", "exact")
_LAMBDA_RUNS = 20
_ALPHAS = np.geomspace(0.5, 5e-5, 41)  # ten values a decade
_TIMED_ALPHAS = np.geomspace(1, 0.01, 100)  # as shares of the largest alpha
_WARM_UP_ROWS = 30
_WARM_UP_COLUMNS = 10


@dataclass(frozen=True)
class Plan:
    runs: int = 100
    seed: int = 0
    scenarios: tuple[int, ...] = SCENARIOS
    max_p: int = 100_000

    def __post_init__(self) -> None:
        for name, least in (("runs", 1), ("seed", 0), ("max_p", 100)):
            require_whole(name, getattr(self, name), least)
        if not set(self.scenarios) <= set(SCENARIOS):
            raise InputError("The paper has scenarios 1 and 2. Choose either or both.", "scenarios")

    def record(self) -> str:
        return json.dumps({"format": 1, **asdict(self)}, indent=2) + "\n"


def scores(coef: np.ndarray) -> dict[str, float]:
    truth = true_coefficients(len(coef))
    found = coef != 0
    relevant = truth != 0
    return {
        "l2": float(np.linalg.norm(coef - truth, 2)),
        "l1": float(np.linalg.norm(coef - truth, 1)),
        "nz": float(found.sum()),
        "fpr": float(found[~relevant].mean()),
        "tpr": float(found[relevant].mean()),
        "exact": float((found == relevant).all()),
    }


def table_run(scenario: int, n: int, p: int, seed: int, run: int) -> Rows:
    """Every method on one sample. They share its folds and its lassos."""
    problem = Problem(*simulate(scenario, n, p, seed, run))
    rivals = {name: estimator() for name, estimator in ESTIMATORS.items() if name != "MSP"}
    models = {"MSP": MSP("cv"), "MSP, untuned": MSP(), **rivals}
    fits = {name: model._choose(problem) for name, model in models.items()}
    where = {"scenario": scenario, "n": n, "p": p, "run": run}
    return [
        {**where, "method": name, **scores(problem.unscale(fit.coef)[0]), "converged": fit.converged}
        for name, fit in fits.items()
    ]


def path_run(scenario: int, n: int, p: int, seed: int, name: str) -> Rows:
    """The coefficients of one method that are ever nonzero. Variables count from 1, as in the paper."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # Only saturated fits warn.
        alphas, coefs = ESTIMATORS[name]().path(*simulate(scenario, n, p, seed))
    where = {"scenario": scenario, "n": n, "p": p, "method": name}
    shown = (coefs != 0) | (true_coefficients(p) != 0)[:, None]
    shown[0] = True
    return [{**where, "alpha": alphas[i], "variable": j + 1, "coef": coefs[j, i]} for j, i in np.argwhere(shown)]


def lambda_run(scenario: int, n: int, p: int, seed: int, run: int) -> Rows:
    X, y = simulate(scenario, n, p, seed, run)
    alphas, coefs = MSP().path(X, y, _ALPHAS)
    _, rule_alpha = rule(n, 1 / y.std())
    where = {"scenario": scenario, "n": n, "p": p, "run": run, "rule_alpha": rule_alpha}
    return [{**where, "alpha": alpha, **scores(coef)} for alpha, coef in zip(alphas, coefs.T, strict=True)]


def timing_run(scenario: int, n: int, p: int, seed: int, name: str) -> Rows:
    """Time a path of 100 lambdas, down to a hundredth of the largest. A small path first loads the compiled code."""
    X, y = simulate(scenario, n, p, seed)
    model = ESTIMATORS[name]()
    options = {}
    if name != "SSL":  # The spike-and-slab lasso sets its own alphas.
        options["alphas"] = _TIMED_ALPHAS * np.corrcoef(X[:, 0], y)[0, 1]
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        model.path(X[:_WARM_UP_ROWS, :_WARM_UP_COLUMNS], y[:_WARM_UP_ROWS], **options)
        started = time.perf_counter()
        model.path(X, y, **options)
    return [{"n": n, "p": p, "method": name, "seconds": time.perf_counter() - started}]


def condition_run(scenario: int, n: int, p: int, seed: int, run: int) -> Rows:
    X, _ = simulate(scenario, n, p, seed, run)
    value = irrepresentable(X, true_coefficients(p))
    return [{"scenario": scenario, "n": n, "p": p, "run": run, "value": value, "holds": value < 1}]


def run_study(study: str, plan: Plan, jobs: int, report: Report) -> pd.DataFrame:
    """The result does not depend on `jobs`. Timings run one at a time."""
    from joblib import Parallel, delayed

    studies: dict[str, tuple[Callable[..., Rows], Sequence[tuple[int, int]], Sequence[Any]]] = {
        "tables": (table_run, TABLE_SIZES, range(plan.runs)),
        "paths": (path_run, PATH_SIZES, [name for name in ESTIMATORS if name != "MSA"]),
        "lambda": (lambda_run, PATH_SIZES, range(min(plan.runs, _LAMBDA_RUNS))),
        "timings": (timing_run, TIMING_SIZES, [name for name in ESTIMATORS if name != "PLasso"]),
        "condition": (condition_run, TABLE_SIZES + PATH_SIZES, range(plan.runs)),
    }
    work, sizes, cases = studies[study]
    scenarios = plan.scenarios[:1] if study == "timings" else plan.scenarios
    tasks = [
        delayed(work)(scenario, n, p, plan.seed, case)
        for scenario, (n, p), case in product(scenarios, sizes, cases)
        if p <= plan.max_p
    ]
    processes = 1 if study == "timings" else jobs
    results = Parallel(processes, return_as="generator")(tasks)
    rows = []
    for done, result in enumerate(results, start=1):
        rows += result
        report(done, len(tasks))
    return pd.DataFrame(rows)
