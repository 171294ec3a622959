"""The paper's rule for lambda, which needs the level of the noise.

The paper suggests lambda = sqrt(n log n) / 5 for a standardised y. That finds the true model only if y is in units
of the noise's standard deviation, so the noise is estimated from the residuals of the fit that it leads to.
"""

from collections.abc import Callable

import numpy as np

from tracking.estimators.problem import Fit, Problem

# Noise is a share of y's standard deviation. Starting only high would mistake many modest effects for noise.
_STARTS = (1.0, 0.1)
LEAST_NOISE = 1e-4
_MOST_ROUNDS = 30
_RULE_DIVISOR = 5  # the paper's


def rule(n: float, noise: float) -> tuple[float, float]:
    """The first step's alpha and the later steps', where `noise` is a share of y's standard deviation."""
    alpha = float(np.sqrt(np.log(n) / n) / _RULE_DIVISOR)
    return alpha * noise, alpha * noise**2  # an adaptive penalty has no units, so it scales like the RSS


def fit_by_rule(solve: Callable[[float, float], Fit], problem: Problem) -> tuple[Fit, float]:
    """A fit and a noise level that imply each other. Of several such fixed points, the least extended BIC wins."""
    candidates = [_fixed_point(solve, problem, start) for start in _STARTS]
    fit, noise, _ = min(candidates, key=lambda candidate: candidate[-1])
    return fit, noise


def _fixed_point(solve: Callable[[float, float], Fit], problem: Problem, noise: float) -> tuple[Fit, float, float]:
    """Fit and estimate the noise in turn, until a support recurs. Returns the fit, noise and extended BIC."""
    n = problem.n
    margin = 1 + 1 / np.sqrt(2 * n)  # Too low an estimate selects false variables, so one standard error is added.
    seen = set()
    for _ in range(_MOST_ROUNDS):
        fit = solve(*rule(n, noise * margin))
        unexplained = max(problem.unexplained(fit.support), LEAST_NOISE**2)  # as a share of y's variance
        if fit.support.tobytes() in seen:
            break
        seen.add(fit.support.tobytes())
        degrees_of_freedom = n - fit.size - 1
        noise = float(np.sqrt(unexplained * n / degrees_of_freedom)) if degrees_of_freedom > 0 else 1.0
    extended_bic = n * np.log(unexplained) + fit.size * (np.log(n) + 2 * np.log(problem.p))
    return fit, noise, extended_bic
