"""A problem under a Huber or downside loss. Every method runs on it unchanged, through the steps that it overrides."""

from dataclasses import replace

import numpy as np

from tracking.estimators.losses import Huber, Loss, Objective, mean_loss
from tracking.estimators.noise import LEAST_NOISE, rule
from tracking.estimators.problem import Descent, Problem
from tracking.estimators.weights import robust_spread
from tracking.solvers import coordinate, reweighting
from tracking.solvers.design import Design

_HUBER_TUNING = 1.345  # At this many standard deviations, Huber is 95% as efficient as least squares on normal noise.
_PILOT_ROUNDS = 10
_PILOT_STEPS = 3  # Further adaptive steps barely change the pilot fit's residuals.
_PILOT_PROGRESS = 0.9  # Pilot fits go on while each cuts the noise estimate to this share of the last.
_PILOT_MOST_SHARE = 0.25  # With more variables per row than this, the residuals understate the noise.
_SWEEPS_A_ROUND = 20  # Solving a surrogate to convergence is wasted work, as the next one replaces it.
_LEAST_CURVED_SHARE = 0.5  # A poor fit has almost no row on the quadratic piece, so this divisor needs a floor.


class LossProblem(Problem):
    """`loss` is in the units of y."""

    def __init__(self, X: np.ndarray, y: np.ndarray, positive: bool, weights: np.ndarray | None, loss: Loss) -> None:
        self.loss = loss
        super().__init__(X, y, positive, weights)

    def _standardise(self, X: np.ndarray, y: np.ndarray) -> None:
        y = np.asarray(y, dtype=np.float64)
        shares = self.shares()
        super()._standardise(X, self.loss.tamed(y, shares))  # Outliers must not inflate y's spread, alpha's unit.
        self._roots = np.sqrt(shares)
        scaled = (y - self._y_mean) / self.y_spread if self.design.response.any() else np.zeros(len(y))
        self.objective = Objective(self.design.columns / self._roots, scaled, shares, self.loss.scaled(self.y_spread))
        self.design = self.surrogate(np.zeros(self.p))  # Its target is then the loss's gradient at zero.

    def _alike(self, X: np.ndarray, y: np.ndarray, weights: np.ndarray | None) -> Problem:
        return LossProblem(X, y, self.positive, weights, self.loss)

    def refit(self, penalty: np.ndarray, coef: np.ndarray, gradient: np.ndarray) -> bool:
        return self.objective.minimise(penalty, self.positive, coef, gradient)

    def adaptive_steps(
        self, survivors: np.ndarray, coef: np.ndarray, alpha: float, max_steps: int
    ) -> tuple[np.ndarray, bool]:
        objective = replace(self.objective, variables=self.objective.variables[survivors])
        lifetimes = np.zeros(len(survivors), dtype=np.int64)
        gradient = np.empty(len(survivors))
        for _ in range(max_steps):
            previous = coef.copy()
            penalty = np.divide(alpha, np.abs(coef), out=np.full(len(coef), np.inf), where=coef != 0)
            solved = objective.minimise(penalty, self.positive, coef, gradient)
            lifetimes += coef != 0
            if np.abs(coef - previous).max(initial=0.0) <= reweighting.SETTLED:
                return lifetimes, solved
        return lifetimes, False

    def tapered_steps(
        self, alpha: float, start: float, end: float, max_steps: int, coef: np.ndarray, gradient: np.ndarray
    ) -> tuple[int, bool]:
        penalty = np.full(self.p, alpha)
        solved = True
        for steps in range(max_steps):
            sizes = np.abs(coef)
            tapered = np.where(sizes <= start, alpha, 0.0)
            between = (sizes > start) & (sizes < end)
            tapered[between] = alpha * (end - sizes[between]) / (end - start)
            if np.abs(tapered - penalty).max() <= reweighting.SETTLED * alpha:
                return steps, solved
            penalty = tapered
            solved = self.refit(penalty, coef, gradient)
        return max_steps, False

    def descend(self, kernel: Descent, settings: tuple, max_sweeps: int, coef: np.ndarray) -> tuple[int, bool]:
        sweeps = 0
        while sweeps < max_sweeps:
            previous = coef.copy()
            design = self.design._replace(response=self._working_response(coef))
            taken, settled = kernel(design, *settings, min(_SWEEPS_A_ROUND, max_sweeps - sweeps), coef)
            sweeps += taken
            if settled and np.abs(coef - previous).max() <= coordinate.SETTLED:
                return sweeps, True
        return sweeps, False

    def surrogate(self, coef: np.ndarray) -> Design:
        response = self._working_response(coef)
        return self.design._replace(response=response, target=self.design.columns @ response)

    def _working_response(self, coef: np.ndarray) -> np.ndarray:
        """The working response: its squared loss majorises this loss, and touches it at `coef`."""
        slopes = self.objective.loss.slope(self.objective.residuals(coef))
        return coef @ self.design.columns + self._roots * slopes

    def unexplained(self, support: np.ndarray) -> float:
        """The mean squared slope over the mean curvature. For the squared loss, that is the residuals' variance."""
        loss, shares = self.objective.loss, self.objective.shares
        residuals = self.objective.residuals(self.unpenalised(support))
        curved_share = float(shares @ loss.damped_curvature(residuals, 0.0))
        return float(shares @ loss.slope(residuals) ** 2) / max(curved_share, _LEAST_CURVED_SHARE)

    def prediction_error(self, residuals: np.ndarray, weights: np.ndarray | None) -> float:
        if weights is None:
            weights = np.ones(len(residuals))
        shares = weights / weights.sum()
        # Residuals are clipped, or one outlier would inflate the standard error until the empty model won.
        return 2 * mean_loss(self.loss, self.loss.tamed(residuals, shares), shares)

    def unscale(self, coef: np.ndarray) -> tuple[np.ndarray, float]:
        original, intercept = super().unscale(coef)
        return original, intercept + float(self.y_spread * self.objective.intercept(coef))


def default_threshold(plain: Problem) -> float:
    """Huber's threshold in the units of y, from a robust estimate of the noise.

    The noise starts as the spread of y. A Huber MSP fit by the paper's rule gives residuals, their spread is the next
    estimate, and so on while it falls.
    """
    shares = plain.shares()
    y = plain.y if plain.weights is None else plain.y[plain.weights > 0]
    noise = robust_spread(np.asarray(y, dtype=np.float64), shares)
    if noise == 0:  # y is constant, and any threshold gives the same fit
        return _HUBER_TUNING
    least = LEAST_NOISE * noise
    for _ in range(_PILOT_ROUNDS):
        pilot = LossProblem(plain.X, plain.y, plain.positive, plain.weights, Huber(_HUBER_TUNING * noise))
        estimate = max(_pilot_noise(pilot, noise), least)
        if estimate > _PILOT_PROGRESS * noise:
            return _HUBER_TUNING * min(estimate, noise)
        noise = estimate
    return _HUBER_TUNING * noise


def _pilot_noise(pilot: LossProblem, noise: float) -> float:
    first_alpha, alpha = rule(pilot.n, noise / pilot.y_spread)
    coef, _, _ = pilot.lasso(first_alpha)
    survivors = np.flatnonzero(coef)
    local = coef[survivors]
    pilot.adaptive_steps(survivors, local, alpha, _PILOT_STEPS)
    support = survivors[local != 0]
    if len(support) > _PILOT_MOST_SHARE * pilot.n:
        return noise
    residuals = pilot.objective.residuals(pilot.unpenalised(support))
    spread = pilot.y_spread * robust_spread(residuals, pilot.objective.shares)
    return float(spread * np.sqrt(pilot.n / (pilot.n - len(support) - 1)))
