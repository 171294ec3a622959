"""Choosing lambda by cross-validation: the grid of alphas, the folds and the errors."""

from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from tracking.common import InputError, require_whole
from tracking.estimators.problem import Fit, Problem
from tracking.estimators.search import Solve
from tracking.estimators.weights import are_counts

GRID_SIZE = 100
_RATIO = 1e-3 ** (1 / (GRID_SIZE - 1))  # a grid falls to a thousandth, as scikit-learn's does
_LONGEST_GRID = 3 * GRID_SIZE  # The grid is extended this far while the error is still falling.
_TREND_STEPS = 10  # how far back to look, to tell whether the error is still falling
_CLEARLY_WORSE = 2  # An error this many standard errors above the best is clearly worse.
_LEAST_ALPHA = 1e-14  # stands in for 0, which has no logarithm
_EXACT = 1e-24  # An error below this share of y's variance is rounding, and counts as zero so that exact fits tie.
_ROUNDING = 1e-9  # This fraction of a step is added, so that an alpha on the grid maps back to its own step.


def grid_alpha(step: int) -> float:
    """The alpha at a step of the one log-spaced grid that all problems share. Step 0 is an alpha of 1."""
    return float(_RATIO**step)


def grid_step(alpha: float) -> int:
    """The step of the smallest alpha on the grid that is not below this one."""
    steps = np.log(max(alpha, _LEAST_ALPHA)) / np.log(_RATIO)
    return int(np.floor(steps + _ROUNDING))


def alpha_grid(problem: Problem, size: int = GRID_SIZE) -> np.ndarray:
    """Alphas down the shared grid, from one that keeps nothing."""
    first_step = grid_step(problem.alpha_max)
    return np.array([grid_alpha(first_step + step) for step in range(size)])


class Fold(NamedTuple):
    train: Problem
    X_test: np.ndarray
    y_test: np.ndarray
    test_weights: np.ndarray | None = None


@dataclass(frozen=True)
class Validation:
    solve: Solve
    problem: Problem
    alphas: np.ndarray
    errors: np.ndarray  # the mean prediction error at each alpha, under the problem's loss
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
    """Try every `stride`th alpha of the grid. Each fold is scaled on its own rows.

    The descent stops early once fits are both large and clearly past the best. It goes on beyond the grid for as
    long as the error is clearly still falling, and in any case down to the alpha `reach`.
    """
    folds = _folds(problem, cv)
    alphas = alpha_grid(problem, _LONGEST_GRID)[::stride]
    errors = np.full(len(alphas), np.inf)
    standard_errors = np.zeros(len(alphas))
    for i, alpha in enumerate(alphas):
        errors[i], standard_errors[i], mean_size = _score(solve, folds, float(alpha))

        best = errors.argmin()
        large = mean_size > min(problem.n, problem.p) / 2
        past_the_best = errors[i] > errors[best] + _CLEARLY_WORSE * standard_errors[best]
        if large and past_the_best:
            break

        beyond_the_grid = (i + 1) * stride >= GRID_SIZE and alpha <= reach
        if beyond_the_grid and errors[i] + standard_errors[i] >= errors[i - _TREND_STEPS // stride]:
            break
    return Validation(solve, problem, alphas, errors, standard_errors)


def _score(solve: Solve, folds: list[Fold], alpha: float) -> tuple[float, float, float]:
    """Over the folds: the mean error of prediction, its standard error, and the mean number of variables."""
    losses = np.empty(len(folds))
    total_size = 0
    for i, fold in enumerate(folds):
        fit = solve(fold.train, alpha)
        coef, intercept = fold.train.unscale(fit.coef)
        residuals = fold.y_test - (fold.X_test @ coef + intercept)
        losses[i] = fold.train.prediction_error(residuals, fold.test_weights)
        if fold.train.alpha_max > 0 and losses[i] < _EXACT * fold.train.y_spread**2:
            losses[i] = 0.0
        total_size += fit.size
    spread = losses.std(ddof=1 if len(folds) > 1 else 0)
    return losses.mean(), spread / np.sqrt(len(folds)), total_size / len(folds)


def _folds(problem: Problem, cv: Any) -> list[Fold]:
    if not isinstance(cv, Integral):
        return _split(problem, cv)
    require_whole("cv", cv, 2)
    key = ("folds", cv)
    if key not in problem.cache:  # A study runs every method on one problem, so folds are shared.
        problem.cache[key] = _consecutive(problem, int(cv))
    return problem.cache[key]


def _consecutive(problem: Problem, count: int) -> list[Fold]:
    weights = problem.weights
    if weights is None:
        return _split(problem, min(count, problem.n_rows))
    if are_counts(weights):
        return _as_if_repeated(problem, weights, min(count, int(problem.n)))
    counted = np.flatnonzero(weights)
    return _split(problem.rows(counted, weights[counted]), min(count, problem.n_rows))


def _as_if_repeated(problem: Problem, weights: np.ndarray, count: int) -> list[Fold]:
    """The folds that repeating each row would give. A row on a boundary splits its weight between two folds."""
    size, longer = divmod(int(problem.n), count)
    edges = [float(fold * size + min(fold, longer)) for fold in range(count + 1)]
    ends = weights.cumsum()
    starts = ends - weights
    folds = []
    for low, high in pairwise(edges):
        held_out = ends.clip(low, high) - starts.clip(low, high)
        kept = weights - held_out
        train, test = np.flatnonzero(kept), np.flatnonzero(held_out)
        folds.append(Fold(problem.rows(train, kept[train]), problem.X[test], problem.y[test], held_out[test]))
    return folds


def _split(problem: Problem, cv: Any) -> list[Fold]:
    from sklearn.model_selection import check_cv

    X, y, weights = problem.X, problem.y, problem.weights
    try:
        splits = list(check_cv(cv).split(X, y))
    except ValueError as error:
        raise InputError(f"{error} Give cv a number of folds or a splitter.", "cv") from None
    if weights is None:
        return [Fold(problem.rows(train), X[test], y[test]) for train, test in splits]
    folds = [
        Fold(problem.rows(train, weights[train]), X[test], y[test], weights[test])
        for train, test in splits
        if weights[train].any() and weights[test].any()
    ]
    if not folds:
        raise InputError("Every fold's training or test rows have a weight of zero. Give another cv.", "cv")
    return folds
