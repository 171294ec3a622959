"""MSP built on library solvers. It shares no code with the product, so the tests use it as their reference."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.linear_model import LassoLars


def lars(alpha: float) -> Any:
    return LassoLars(alpha=alpha, fit_intercept=False, fit_path=False, max_iter=5000)


def library_msp(
    X: np.ndarray,
    y: np.ndarray,
    alpha: float,
    lasso: Callable[[float], Any] = lars,
    max_steps: int = 10_000,
    tolerance: float = 1e-10,
) -> np.ndarray:
    """Coefficients on the original scale. An adaptive lasso is a plain one on rescaled columns."""
    Z, target = (X - X.mean(axis=0)) / X.std(axis=0), (y - y.mean()) / y.std()
    coef = np.ravel(lasso(alpha).fit(Z, target).coef_)
    for _ in range(max_steps):
        previous, kept = coef, np.flatnonzero(coef)
        if not len(kept):
            break
        scale, coef = np.abs(previous[kept]), np.zeros_like(previous)
        coef[kept] = np.ravel(lasso(alpha).fit(Z[:, kept] * scale, target).coef_) * scale
        coef[np.abs(coef) < 1e-14] = 0.0  # LARS leaves rounding dust where it dropped a variable
        if np.abs(coef - previous).max() <= tolerance:
            break
    return coef * y.std() / X.std(axis=0)
