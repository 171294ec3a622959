"""The paper's rule for lambda, which needs the level of the noise.

The paper suggests lambda = sqrt(n log n) / 5 for a standardised y. That finds the true model only if y is in units
of the noise's standard deviation, so the noise is estimated from the residuals of the fit that it leads to.
"""

from collections.abc import Callable

import numpy as np

from tracking.estimators.problem import Fit, Problem

# As shares of y's standard deviation. From above alone, many modest effects would all be taken for noise.
_STARTS = (1.0, 0.1)
_LEAST_NOISE = 1e-4
_MOST_ROUNDS = 30


def rule(n: int, noise: float) -> tuple[float, float]:
    """The first step's alpha and the later steps', where `noise` is a share of y's standard deviation."""
    alpha = float(np.sqrt(np.log(n) / n) / 5)
    return alpha * noise, alpha * noise**2  # an adaptive penalty has no units, so it scales like the RSS


def fit_by_rule(solve: Callable[[float, float], Fit], problem: Problem) -> tuple[Fit, float]:
    """The fit and the noise that lead to each other. Of several such pairs, the one with the least extended BIC."""
    n, found = problem.n, []
    for noise in _STARTS:
        seen = set()
        for _ in range(_MOST_ROUNDS):
            # An estimate that is too low lets noise in, so the rule takes one standard error more.
            fit = solve(*rule(n, noise * (1 + 1 / np.sqrt(2 * n))))
            coef = problem.least_squares(fit.support)
            misses = problem.design.response - coef[fit.support] @ problem.design.columns[fit.support]
            share = max(float(misses @ misses), _LEAST_NOISE**2)
            if fit.support.tobytes() in seen:
                break
            seen.add(fit.support.tobytes())
            noise = float(np.sqrt(share * n / (n - fit.size - 1))) if fit.size < n - 1 else 1.0
        found.append((n * np.log(share) + fit.size * (np.log(n) + 2 * np.log(problem.p)), fit, noise))
    _, fit, noise = min(found, key=lambda each: each[0])
    return fit, noise
