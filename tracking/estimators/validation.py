"""Choosing lambda by cross-validation."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from tracking.errors import InputError, require_whole
from tracking.estimators.problem import Fit, Problem
from tracking.estimators.search import Solve

GRID_SIZE = 100
_RATIO = 1e-3 ** (1 / (GRID_SIZE - 1))  # a grid falls to a thousandth, as scikit-learn's does
_LATE_RUNGS = 10


def rung(number: int) -> float:
    return float(_RATIO**number)


def rung_above(alpha: float) -> int:
    """The number of the lowest rung that is not below alpha."""
    return int(np.floor(np.log(max(alpha, 1e-14)) / np.log(_RATIO) + 1e-9))


def ladder(problem: Problem, size: int = GRID_SIZE) -> np.ndarray:
    """Alphas from one that keeps nothing, evenly down a log scale. Every problem's are rungs of the same ladder."""
    top = rung_above(problem.alpha_max)
    return np.array([rung(top + number) for number in range(size)])


@dataclass(frozen=True)
class Validation:
    solve: Solve
    problem: Problem
    alphas: np.ndarray
    errors: np.ndarray  # the mean squared error of prediction at each alpha
    standard_errors: np.ndarray

    def best(self) -> Fit:
        return self.solve(self.problem, float(self.alphas[self.errors.argmin()]))

    def simplest(self) -> Fit:
        """Among fits within one standard error of the best: the fewest variables, and then the least error."""
        best = self.errors.argmin()
        near = np.flatnonzero(self.errors <= self.errors[best] + self.standard_errors[best])
        fits = ((self.solve(self.problem, float(self.alphas[i])), self.errors[i]) for i in near)
        return min(fits, key=lambda pair: (pair[0].size, pair[1]))[0]


def cross_validate(solve: Solve, problem: Problem, cv: Any, stride: int = 1, reach: float = np.inf) -> Validation:
    """Try every `stride`th rung of the grid. Each fold is scaled on its own rows.

    The descent stops early once fits are both large and clearly past the best. It goes on beyond the grid for as
    long as the error is clearly still falling, and in any case down to the alpha `reach`.
    """
    folds, alphas = _folds(problem, cv), ladder(problem, 3 * GRID_SIZE)[::stride]
    errors, standard_errors = np.full(len(alphas), np.inf), np.zeros(len(alphas))
    for i, alpha in enumerate(alphas):
        losses, sizes = np.empty(len(folds)), 0
        for f, (part, X, y) in enumerate(folds):
            fit = solve(part, float(alpha))
            misses = y - part.predict(X, fit.coef)
            losses[f], sizes = misses @ misses / len(y), sizes + fit.size
        errors[i], standard_errors[i] = losses.mean(), losses.std(ddof=len(folds) > 1) / np.sqrt(len(folds))
        best = errors.argmin()
        if sizes / len(folds) > min(problem.n, problem.p) / 2 and errors[i] > errors[best] + 2 * standard_errors[best]:
            break
        beyond = (i + 1) * stride >= GRID_SIZE and alpha <= reach
        if beyond and errors[i] + standard_errors[i] >= errors[i - _LATE_RUNGS // stride]:
            break
    return Validation(solve, problem, alphas, errors, standard_errors)


def _folds(problem: Problem, cv: Any) -> list[tuple[Problem, np.ndarray, np.ndarray]]:
    from sklearn.model_selection import check_cv

    if counted := isinstance(cv, Integral):
        require_whole("cv", cv, 2)
        if ("folds", cv) in problem.memo:  # a study runs every method on one problem
            return list(problem.memo["folds", cv])
    try:
        splits = list(check_cv(min(cv, problem.n) if counted else cv).split(problem.X, problem.y))
    except ValueError as error:
        raise InputError(f"{error} Give cv a number of folds or a splitter.", "cv") from None
    folds = [(problem.rows(train), problem.X[test], problem.y[test]) for train, test in splits]
    return problem.memo.setdefault(("folds", cv), folds) if counted else folds
