"""The Huber and downside losses, and the weighted lasso under them.

A residual is y minus the fit, so it is positive where the fit falls short. Both losses are piecewise quadratic. Each
damped Newton step replaces the loss by its quadratic approximation at the current residuals, and solves that as a
squared-loss lasso. Rows on a linear piece are given a little curvature, and more after a step that overshoots.

Under Huber's loss, outliers in y are clipped when y is scaled and when a fold is scored, so that one of them cannot
decide alpha.
"""

from dataclasses import dataclass

import numpy as np

from tracking.estimators.weights import median, robust_spread
from tracking.solvers.design import make_design
from tracking.solvers.lasso import weighted_lasso

_OUTLYING = 5.0  # Values are clipped this many robust standard deviations from the median; normal data rarely are.
_TOLERANCE = 1e-11  # The optimality conditions must hold to this, a little looser than the solver's own tolerance.
_MOST_STEPS = 500
_LEAST_DAMPING = 1e-8  # This keeps the approximation bounded below when few rows are on the quadratic piece.
_FIRST_DAMPING = 1e-2  # The damping jumps to this after the first overshoot.
_DAMPING_RATIO = 4.0
_ROUNDING = 1e-13  # A relative rise in the objective this small is rounding error, not an overshoot.


@dataclass(frozen=True)
class Huber:
    """r^2 / 2 up to the threshold, and a straight line beyond it."""

    threshold: float

    def scaled(self, unit: float) -> "Huber":
        """The same loss, for residuals measured in `unit`."""
        return Huber(self.threshold / unit)

    def slope(self, residuals: np.ndarray) -> np.ndarray:
        return residuals.clip(-self.threshold, self.threshold)

    def damped_curvature(self, residuals: np.ndarray, damping: float) -> np.ndarray:
        """Each row's curvature: the second derivative at a damping of 0, and that of a majorising quadratic at 1."""
        sizes = np.abs(residuals)
        curvature = np.ones(len(residuals))
        beyond = sizes > self.threshold
        curvature[beyond] = damping * self.threshold / sizes[beyond]
        return curvature

    def intercept(self, residuals: np.ndarray, shares: np.ndarray) -> float:
        """The shift at which the slopes sum to zero. Their sum is piecewise linear in it, so the root is exact."""
        middle = median(residuals, shares)
        centred = residuals - middle
        reach = min(self.threshold, float(np.ptp(centred)))  # a larger threshold has the same root
        centred = centred.clip(-2 * reach, 2 * reach)  # the root is within one reach of the median
        knots = np.concatenate([centred - reach, centred + reach])
        order = knots.argsort()
        knots = knots[order]
        rates = np.concatenate([shares, -shares])[order].cumsum()
        falls = np.zeros(len(knots))  # how far the sum has fallen from `reach`, at each knot
        falls[1:] = (rates[:-1] * (knots[1:] - knots[:-1])).cumsum()
        return middle + float(np.interp(reach, falls, knots))

    def tamed(self, values: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The values, winsorised: outliers are clipped."""
        middle = median(values, shares)
        reach = max(_OUTLYING * robust_spread(values, shares), self.threshold)
        return values.clip(middle - reach, middle + reach)


@dataclass(frozen=True)
class Downside:
    """r^2 / 2 where the fit falls short, and nothing where it is above."""

    def scaled(self, unit: float) -> "Downside":
        return self

    def slope(self, residuals: np.ndarray) -> np.ndarray:
        return np.maximum(residuals, 0.0)

    def damped_curvature(self, residuals: np.ndarray, damping: float) -> np.ndarray:
        return np.where(residuals >= 0, 1.0, damping)

    def intercept(self, residuals: np.ndarray, shares: np.ndarray) -> float:
        """The mean residual. Left free, the intercept would rise until the fit never fell short."""
        return float(shares @ residuals)

    def tamed(self, values: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return values


Loss = Huber | Downside


def mean_loss(loss: Loss, residuals: np.ndarray, shares: np.ndarray) -> float:
    slopes = loss.slope(residuals)
    return float(shares @ (slopes * (residuals - slopes / 2)))


@dataclass(frozen=True)
class Objective:
    """The mean loss of y - intercept - X b, with X and y standardised."""

    variables: np.ndarray  # (p, n): X, a variable a row
    y: np.ndarray  # (n,)
    shares: np.ndarray  # (n,): the rows' weights, which sum to 1
    loss: Loss

    def intercept(self, coef: np.ndarray) -> float:
        return self.loss.intercept(self.y - coef @ self.variables, self.shares)

    def residuals(self, coef: np.ndarray) -> np.ndarray:
        residuals = self.y - coef @ self.variables
        return residuals - self.loss.intercept(residuals, self.shares)

    def minimise(self, penalty: np.ndarray, positive: bool, coef: np.ndarray, gradient: np.ndarray) -> bool:
        """Minimise the loss + sum(penalty * |coef|) in place, and say whether the optimum was verified."""
        coef[penalty == np.inf] = 0.0
        residuals = self.residuals(coef)
        value = self._penalised(residuals, penalty, coef)
        damping = _LEAST_DAMPING
        for _ in range(_MOST_STEPS):
            gradient[:] = self.variables @ (self.shares * self.loss.slope(residuals))
            violations = _violations(gradient, penalty, positive, coef)
            if violations.max(initial=0.0) <= _TOLERANCE * (1 + np.abs(coef).sum()):
                return True

            working = np.flatnonzero((coef != 0) | (violations > 0))
            trial = coef.copy()
            trial[working] = self._step(working, residuals, damping, penalty[working], positive, coef[working])
            trial_residuals = self.residuals(trial)
            trial_value = self._penalised(trial_residuals, penalty, trial)
            if trial_value <= value * (1 + _ROUNDING) or damping == 1:
                coef[:] = trial
                residuals, value = trial_residuals, trial_value
                damping = max(damping / _DAMPING_RATIO, _LEAST_DAMPING)
            else:
                damping = min(max(damping * _DAMPING_RATIO, _FIRST_DAMPING), 1.0)
        return False

    def _penalised(self, residuals: np.ndarray, penalty: np.ndarray, coef: np.ndarray) -> float:
        held = coef != 0
        return mean_loss(self.loss, residuals, self.shares) + float(penalty[held] @ np.abs(coef[held]))

    def _step(
        self,
        working: np.ndarray,
        residuals: np.ndarray,
        damping: float,
        penalty: np.ndarray,
        positive: bool,
        coef: np.ndarray,
    ) -> np.ndarray:
        """The lasso on the working variables, with the loss replaced by its quadratic approximation at `residuals`."""
        weights = self.shares * self.loss.damped_curvature(residuals, damping)
        roots = np.sqrt(weights)
        columns = self.variables[working]
        if isinstance(self.loss, Huber):  # its intercept is free, and centring solves for it
            columns -= (columns @ weights / weights.sum())[:, None]
        columns *= roots
        pulls = self.shares * self.loss.slope(residuals) / roots
        response = coef @ columns + pulls

        lengths = np.sqrt(np.einsum("jt,jt->j", columns, columns))  # the solver wants columns of length 1
        columns /= lengths[:, None]
        scaled = coef * lengths
        weighted_lasso(make_design(columns, response), penalty / lengths, positive, scaled, columns @ pulls)
        return scaled / lengths


def _violations(gradient: np.ndarray, penalty: np.ndarray, positive: bool, coef: np.ndarray) -> np.ndarray:
    """By how much each variable breaks its optimality condition."""
    excess = (gradient if positive else np.abs(gradient)) - penalty
    return np.where(coef == 0, excess, np.abs(gradient - np.copysign(penalty, coef)))
