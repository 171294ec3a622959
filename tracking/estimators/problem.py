"""One regression problem: scaled once, with its lasso solutions shared by every method and lambda."""

from dataclasses import dataclass

import numpy as np

from tracking.solvers.design import make_design, standardise
from tracking.solvers.lasso import weighted_lasso

# A long way down in alpha is quickest in strides of about this ratio, each warm-started from the last.
_STRIDE = 0.2


@dataclass(frozen=True)
class Fit:
    """A solution on the standardised scale."""

    coef: np.ndarray
    alpha: float
    converged: bool = True
    n_iter: int = 1
    lifetimes: np.ndarray | None = None  # for nested methods, how many steps each variable lived through
    trimmed: bool = False  # variables were dropped to reach the number asked for

    @property
    def support(self) -> np.ndarray:
        return np.flatnonzero(self.coef)

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.coef))


class Problem:
    """X (n, p) and y (n,), centred and scaled. With `positive`, no coefficient may be negative."""

    def __init__(self, X: np.ndarray, y: np.ndarray, positive: bool = False) -> None:
        self.X, self.y, self.positive = X, y, bool(positive)
        self.n, self.p = X.shape
        columns = np.array(X.T, dtype=np.float64, order="C")
        response = np.array(y, dtype=np.float64, ndmin=2, order="C")
        self._x_means, self._x_spreads = standardise(columns)
        (self._y_mean,), (self.y_spread,) = standardise(response)
        self.design = make_design(columns, response[0])
        target = self.design.target
        self.alpha_max = max(float((target if positive else np.abs(target)).max()), 0.0)
        self._lassos = {self.alpha_max: (np.zeros(self.p), target, True)}

    def lasso(self, alpha: float) -> tuple[np.ndarray, np.ndarray, bool]:
        """The lasso's coefficients, its gradient and whether it converged. The arrays are the caller's.

        The warm start is always the nearest solution above. Every search walks the same ladder and halves the
        same brackets, so a method's result does not depend on which others shared the problem.
        """
        alpha = min(alpha, self.alpha_max)
        known = min(above for above in self._lassos if above >= alpha)
        coef, gradient, converged = self._lassos[known]
        coef, gradient = coef.copy(), gradient.copy()
        if known > alpha:
            while known > alpha:
                known = known * _STRIDE if known * _STRIDE > max(alpha, 1e-12) else alpha
                converged = self.refit(np.full(self.p, known), coef, gradient)
            self._lassos[alpha] = (coef.copy(), gradient.copy(), converged)
        return coef, gradient, converged

    def refit(self, penalty: np.ndarray, coef: np.ndarray, gradient: np.ndarray) -> bool:
        """Solve a weighted lasso in place, from a solution and its gradient."""
        return weighted_lasso(self.design, penalty, self.positive, coef, gradient)

    def least_squares(self, chosen: np.ndarray) -> np.ndarray:
        """Unpenalised coefficients on the chosen variables, and zero elsewhere."""
        penalty, coef = np.full(self.p, np.inf), np.zeros(self.p)
        penalty[chosen] = 0.0
        self.refit(penalty, coef, self.design.target.copy())
        return coef

    def subset(self, chosen: np.ndarray) -> "Problem":
        return Problem(self.X[:, chosen], self.y, self.positive)

    def unscale(self, coef: np.ndarray) -> tuple[np.ndarray, float]:
        """Coefficients and intercept in the units of X and y."""
        original = coef * (self.y_spread / self._x_spreads)
        return original, float(self._y_mean - (original * self._x_means).sum())
