"""One regression problem: scaled once, with its lasso solutions shared by every method and lambda."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from tracking.estimators.weights import standardise_weighted
from tracking.solvers.design import Design, make_design, standardise
from tracking.solvers.lasso import weighted_lasso
from tracking.solvers.reweighting import adaptive_steps, tapered_steps

# A much smaller alpha is reached fastest in strides of this ratio, each warm-started from the last.
_STRIDE = 0.2
_KEPT_VALUES = 1_000_000  # At most about this many coefficients are kept as warm starts.
_LARGE_FACTOR = 150  # From this many variables, the Cholesky factor is too slow to rebuild for each solve.
_LEAST_STRIDE_ALPHA = 1e-12  # Strides toward an alpha of 0 stop here, or they would never end.
_LEAST_PENALTY = 1e-300  # It must be above 0, because 0 times an infinite penalty factor is NaN.

Descent = Callable[..., tuple[int, bool]]  # a kernel of solvers/coordinate.py


@dataclass(frozen=True)
class Fit:
    """A solution on the standardised scale."""

    coef: np.ndarray
    alpha: float
    converged: bool = True
    n_iter: int = 1
    lifetimes: np.ndarray | None = None  # for nested methods, how many steps each variable lived through
    first_alpha: float | None = None  # for nested methods
    trimmed: bool = False  # variables were dropped to reach the number asked for

    @property
    def support(self) -> np.ndarray:
        return np.flatnonzero(self.coef != 0)

    @property
    def size(self) -> int:
        return int(np.count_nonzero(self.coef != 0))


class Problem:
    """X (n, p) and y (n,), centred and scaled. With `positive`, no coefficient may be negative.

    The loss is the squared one. `weights` say how many times each row counts, and `n` is then their sum.
    """

    def __init__(self, X: np.ndarray, y: np.ndarray, positive: bool = False, weights: np.ndarray | None = None) -> None:
        self.X, self.y = X, y
        self.positive = bool(positive)
        self.weights = weights
        if weights is not None:
            X, y = X[weights > 0], y[weights > 0]
        self.n_rows, self.p = X.shape
        self.n: float = self.n_rows if weights is None else float(weights.sum())
        self._standardise(X, y)
        self._weigh(np.ones(self.p))

    def shares(self) -> np.ndarray:
        """The weights of the rows that count, summing to 1."""
        weights = np.ones(self.n_rows) if self.weights is None else self.weights[self.weights > 0]
        return weights / self.n

    def _standardise(self, X: np.ndarray, y: np.ndarray) -> None:
        columns = np.array(X.T, dtype=np.float64, order="C")
        response = np.array(y, dtype=np.float64, ndmin=2, order="C")
        scale = standardise if self.weights is None else partial(standardise_weighted, shares=self.shares())
        self._x_means, x_spreads = scale(columns)
        y_means, y_spreads = scale(response)
        self._y_mean = y_means[0]
        self.y_spread = y_spreads[0]
        self._units = self.y_spread / x_spreads
        self.design = make_design(columns, response[0])

    def _weigh(self, factors: np.ndarray) -> None:
        target = self.design.target
        self.factors = factors  # each variable's multiplier on the lasso's penalty
        correlations = target if self.positive else np.abs(target)
        self.alpha_max = max(float((correlations / factors).max()), 0.0)
        self.cache: dict[Any, Any] = {}  # Methods keep folds and paths here between alphas.
        self._lassos = {self.alpha_max: (np.zeros(self.p), target, True)}

    def lasso(self, alpha: float) -> tuple[np.ndarray, np.ndarray, bool]:
        """The lasso's coefficients, its gradient and whether it converged. The arrays are copies.

        The warm start is always the nearest solution above. Every search walks the same grid and halves the
        same brackets, so a method's result does not depend on which others shared the problem.
        """
        alpha = min(alpha, self.alpha_max)
        known = alpha if alpha in self._lassos else min(above for above in self._lassos if above > alpha)
        coef, gradient, converged = self._lassos[known]
        coef, gradient = coef.copy(), gradient.copy()
        self._start_afresh()
        if known > alpha:
            while known > alpha:
                known *= _STRIDE
                if known <= max(alpha, _LEAST_STRIDE_ALPHA):
                    known = alpha
                converged = self.refit(max(known, _LEAST_PENALTY) * self.factors, coef, gradient)
            if len(self._lassos) * self.p > _KEPT_VALUES and len(self._lassos) > 2:
                del self._lassos[list(self._lassos)[1]]  # The oldest goes, but the one at alpha_max must stay.
            self._lassos[alpha] = (coef.copy(), gradient.copy(), converged)
        self._start_afresh()
        return coef, gradient, converged

    def _start_afresh(self) -> None:
        """Discard the Cholesky factor, which carries the rounding of earlier solves, unless it is slow to rebuild."""
        if self.design.basis[-1] < _LARGE_FACTOR:
            self.design.basis[-1] = 0

    def refit(self, penalty: np.ndarray, coef: np.ndarray, gradient: np.ndarray) -> bool:
        """Solve a weighted lasso in place, from a solution and its gradient."""
        return weighted_lasso(self.design, penalty, self.positive, coef, gradient)

    def adaptive_steps(
        self, survivors: np.ndarray, coef: np.ndarray, alpha: float, max_steps: int
    ) -> tuple[np.ndarray, bool]:
        """Adaptive lassos on the survivors' `coef`, in place. Returns their lifetimes and whether they settled."""
        return adaptive_steps(self.design, survivors, coef, alpha, self.positive, max_steps)

    def tapered_steps(
        self, alpha: float, start: float, end: float, max_steps: int, coef: np.ndarray, gradient: np.ndarray
    ) -> tuple[int, bool]:
        """Lassos whose penalty tapers with the last coefficients, in place. Returns how many, and if they settled."""
        return tapered_steps(self.design, alpha, start, end, self.positive, max_steps, coef, gradient)

    def descend(self, kernel: Descent, settings: tuple, max_sweeps: int, coef: np.ndarray) -> tuple[int, bool]:
        """Run a kernel of coordinate descent on `coef`, in place. Returns the sweeps taken and if they converged."""
        return kernel(self.design, *settings, max_sweeps, coef)

    def surrogate(self, coef: np.ndarray) -> Design:
        """A squared-loss design that has this problem's gradient at `coef`."""
        return self.design

    def unexplained(self, support: np.ndarray) -> float:
        """The share of y's variance that an unpenalised fit on these variables leaves."""
        coef = self.unpenalised(support)
        residuals = self.design.response - coef[support] @ self.design.columns[support]
        return float(residuals @ residuals)

    def prediction_error(self, residuals: np.ndarray, weights: np.ndarray | None) -> float:
        """Twice the mean loss of residuals in the units of y: here, the mean squared error."""
        if weights is None:
            return float(residuals @ residuals / len(residuals))
        return float(np.average(residuals**2, weights=weights))

    def unpenalised(self, chosen: np.ndarray) -> np.ndarray:
        """Unpenalised coefficients on the chosen variables, and zero elsewhere."""
        penalty = np.full(self.p, np.inf)
        penalty[chosen] = 0.0
        coef = np.zeros(self.p)
        self.refit(penalty, coef, self.design.target.copy())
        return coef

    def weighted(self, factors: np.ndarray) -> "Problem":
        """The same data, with the lasso's penalty multiplied by `factors`. Infinity rules a variable out."""
        other = copy.copy(self)
        other._weigh(factors)
        return other

    def subset(self, chosen: np.ndarray) -> "Problem":
        return self._alike(self.X[:, chosen], self.y, self.weights).weighted(self.factors[chosen])

    def rows(self, chosen: np.ndarray, weights: np.ndarray | None = None) -> "Problem":
        return self._alike(self.X[chosen], self.y[chosen], weights).weighted(self.factors)

    def _alike(self, X: np.ndarray, y: np.ndarray, weights: np.ndarray | None) -> "Problem":
        return Problem(X, y, self.positive, weights)

    def unscale(self, coef: np.ndarray) -> tuple[np.ndarray, float]:
        """Coefficients and intercept in the units of X and y."""
        original = coef * self._units
        return original, float(self._y_mean - (original * self._x_means).sum())
