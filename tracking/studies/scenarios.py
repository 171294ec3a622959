"""The paper's two simulated designs, and the condition that they are built to break."""

from typing import Any

import numpy as np

from tracking.common import InputError

SCENARIOS = (1, 2)
_CORRELATION = 0.5  # In scenario 2, neighbouring columns have this correlation.


def relevant_variables(p: int) -> list[int]:
    """The variables with a nonzero coefficient. They count from 1, as in the paper."""
    return (np.flatnonzero(true_coefficients(p)) + 1).tolist()


def true_coefficients(p: int) -> np.ndarray:
    beta = np.zeros(p)
    beta[[1, 2, 3, -1]] = 2, 4, 4, 4
    return beta


def simulate(scenario: int, n: int, p: int, seed: int, run: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """X and y. The first column is irrelevant, but is built mostly from relevant ones.

    The others are independent in scenario 1, and have correlations 0.5^|i - j| in scenario 2.
    """
    rng = np.random.default_rng([seed, scenario, n, p, run])
    columns = rng.standard_normal((p, n))
    if scenario == 2:
        for j in range(2, p):
            columns[j] = _CORRELATION * columns[j - 1] + np.sqrt(1 - _CORRELATION**2) * columns[j]
    # The paper's X1 = 7/8 Xp + 3/8 X2 + 1/8 (X3 + ... + X7) + 1/8 noise.
    columns[0] = (7 * columns[-1] + 3 * columns[1] + columns[2:7].sum(axis=0) + columns[0]) / 8
    return columns.T, true_coefficients(p) @ columns + rng.standard_normal(n)


def irrepresentable(X: Any, coef: Any) -> float:
    """max |C[others, S] inv(C[S, S]) sign(coef[S])|, for the correlations C of X and the nonzeros S of `coef`.

    The condition holds if this is below 1. Otherwise the lasso cannot be relied on to find exactly S.
    """
    try:
        X = np.asarray(X, dtype=float)
        signs = np.sign(np.asarray(coef, dtype=float))
    except (ValueError, TypeError):
        raise InputError("X and coef must hold only numbers.") from None
    shapes_match = X.ndim == 2 and signs.shape == X.shape[1:]
    if not shapes_match or not np.isfinite(X).all() or np.isnan(signs).any() or not signs.any():
        raise InputError("Give a table X of finite numbers, and a coefficient for each column, at least one nonzero.")
    spreads = X.std(axis=0)
    Z = (X - X.mean(axis=0)) / np.where(spreads > 0, spreads, 1)
    relevant = Z[:, signs != 0]
    if np.linalg.matrix_rank(relevant) < relevant.shape[1]:
        raise InputError("The relevant columns are collinear, so the condition is not defined. Drop one of them.")
    direction = relevant @ np.linalg.solve(relevant.T @ relevant, signs[signs != 0])
    return float(np.abs(direction @ Z[:, signs == 0]).max(initial=0))
