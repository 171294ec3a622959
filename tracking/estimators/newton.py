"""The weighted lasso under a Huber or downside loss, as a few squared-loss lassos.

Both losses are piecewise quadratic. Each step replaces the loss by its parabola at the present residuals, which the
exact solver minimises. Rows on a straight piece get a little curvature, and more after a step that overshoots.
"""

from dataclasses import dataclass

import numpy as np

from tracking.estimators.losses import Huber, Loss, mean_loss
from tracking.solvers.design import make_design
from tracking.solvers.lasso import weighted_lasso

_TOLERANCE = 1e-11  # for the optimality conditions; a little above the solver's own
_MOST_STEPS = 500
_LEAST_DAMPING = 1e-8  # keeps the parabola bounded below when few rows are on the curved piece
_FIRST_DAMPING = 1e-2  # after a first overshoot
_DAMPING_RATIO = 4.0
_ROUNDING = 1e-13  # of the objective


@dataclass(frozen=True)
class Objective:
    """The mean loss of y - intercept - X b, with X and y standardised."""

    variables: np.ndarray  # (p, n): X, a variable a row
    y: np.ndarray  # (n,)
    shares: np.ndarray  # (n,): the rows' weights, which sum to 1
    loss: Loss

    def restricted(self, chosen: np.ndarray) -> "Objective":
        return Objective(self.variables[chosen], self.y, self.shares, self.loss)

    def intercept(self, coef: np.ndarray) -> float:
        return self.loss.intercept(self.y - coef @ self.variables, self.shares)

    def residuals(self, coef: np.ndarray) -> np.ndarray:
        residuals = self.y - coef @ self.variables
        return residuals - self.loss.intercept(residuals, self.shares)

    def gradient(self, residuals: np.ndarray) -> np.ndarray:
        """How fast the loss falls as each coefficient rises."""
        return self.variables @ (self.shares * self.loss.slope(residuals))

    def minimise(self, penalty: np.ndarray, positive: bool, coef: np.ndarray, gradient: np.ndarray) -> bool:
        """Minimise the loss + sum(penalty * |coef|) in place, and say whether the optimum was verified."""
        coef[penalty == np.inf] = 0.0
        residuals = self.residuals(coef)
        value = self._penalised(residuals, penalty, coef)
        damping = _LEAST_DAMPING
        for _ in range(_MOST_STEPS):
            gradient[:] = self.gradient(residuals)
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
        """The lasso on the working variables, with the loss replaced by its parabola at `residuals`."""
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
