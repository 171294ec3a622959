"""The folds of a cross-validation, with or without sample weights."""

from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from tracking.common import InputError, require_whole
from tracking.estimators.problem import Problem
from tracking.estimators.weights import are_counts


class Fold(NamedTuple):
    train: Problem
    X_test: np.ndarray
    y_test: np.ndarray
    test_weights: np.ndarray | None = None


def make_folds(problem: Problem, cv: Any) -> list[Fold]:
    if not isinstance(cv, Integral):
        return _split(problem, cv)
    require_whole("cv", cv, 2)
    key = ("folds", cv)
    if key not in problem.cache:  # a study runs every method on one problem
        problem.cache[key] = _consecutive(problem, int(cv))
    return list(problem.cache[key])


def _consecutive(problem: Problem, count: int) -> list[Fold]:
    weights = problem.weights
    if weights is None:
        return _split(problem, min(count, problem.n_rows))
    if are_counts(weights):
        return _as_if_repeated(problem, weights, min(count, int(problem.n)))
    counted = np.flatnonzero(weights)
    return _split(problem.rows(counted, weights[counted]), min(count, problem.n_rows))


def _as_if_repeated(problem: Problem, weights: np.ndarray, count: int) -> list[Fold]:
    """The folds that repeated rows would have. A row on the edge between two shares its weight between them."""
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
