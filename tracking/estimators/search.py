"""The search for a lambda that gives exactly K variables.

The count is neither monotone nor continuous in alpha, so the rule is fixed in full:

1. Halve alpha from its largest useful value until a fit has at least K variables.
2. Bisect the last halving, on a log scale, up to `BISECTIONS` times. The first fit with exactly K wins.
3. Failing that, take the smallest fit found above K. Drop the variable whose loss hurts the fit least, refit
   the rest at the same alpha (by least squares if that would leave fewer than K), and repeat until K are left.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tracking.estimators.problem import Fit, Problem

HALVINGS = 40
BISECTIONS = 8
_RIDGE = 1e-12  # keeps the Gram matrix invertible when columns are collinear

Solve = Callable[[Problem, float], Fit]


@dataclass(frozen=True)
class Search:
    """The chosen fit, and the (alpha, count) pairs tried on the way."""

    fit: Fit
    trials: list[tuple[float, int]]


def search_size(solve: Solve, problem: Problem, k: int) -> Search:
    """Find a fit with `k` variables. It has fewer only if no alpha gives as many, as when y is fitted exactly."""
    fits: list[Fit] = []

    def count(alpha: float) -> int:
        fits.append(solve(problem, alpha))
        return fits[-1].size

    low = problem.alpha_max
    for _ in range(HALVINGS):
        high, low = low, low / 2
        if count(low) >= k:
            break
    if fits[-1].size > k:
        for _ in range(BISECTIONS):
            middle = float(np.sqrt(low * high))
            size = count(middle)
            if size == k:
                break
            if size > k:
                low = middle
            else:
                high = middle

    enough = [fit for fit in fits if fit.size >= k]
    best = min(enough, key=lambda fit: (fit.size, -fit.alpha)) if enough else max(fits, key=lambda fit: fit.size)
    while best.size > k:
        best = _drop_one(solve, problem, best, k)
    return Search(best, [(fit.alpha, fit.size) for fit in fits])


def _drop_one(solve: Solve, problem: Problem, fit: Fit, k: int) -> Fit:
    """Remove the least useful variable and settle the rest."""
    support = fit.support
    columns = problem.design.columns[support]
    # Losing variable j raises the least-squares RSS by b_j^2 / inverse(Gram)_jj.
    inverse = np.linalg.inv(columns @ columns.T + _RIDGE * np.eye(len(support)))
    harm = (inverse @ problem.surrogate(fit.coef).target[support]) ** 2 / np.diag(inverse)
    kept = np.delete(support, np.argmin(harm))

    coef = np.zeros(problem.p)
    coef[kept] = solve(problem.subset(kept), fit.alpha).coef
    if np.count_nonzero(coef) < k:  # the penalty would remove others too
        coef = problem.unpenalised(kept)
    if np.count_nonzero(coef) < k:  # The ban on negative coefficients removed some too.
        coef[kept] = fit.coef[kept]
    return replace(fit, coef=coef, trimmed=True)
