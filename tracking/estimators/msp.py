"""MSP, the multi-step screening procedure of Yang, Zhu and George."""

import numpy as np

from tracking.estimators.base import SparseRegressor
from tracking.estimators.problem import Fit, Problem
from tracking.solvers.reweighting import adaptive_steps


def adapt(problem: Problem, first_alpha: float, alpha: float, max_steps: int) -> Fit:
    """The lasso at `first_alpha`, then up to `max_steps` adaptive lassos at `alpha` on its survivors."""
    coef, _, solved = problem.lasso(first_alpha)
    survivors = np.flatnonzero(coef)
    local = coef[survivors]
    lived, settled = adaptive_steps(problem.design, survivors, local, alpha, problem.positive, int(max_steps))
    lifetimes = np.zeros(problem.p, dtype=np.int64)
    coef[survivors], lifetimes[survivors] = local, lived + 1
    converged = solved and (settled or max_steps == 1)
    return Fit(coef, alpha, converged, n_iter=max(int(lifetimes.max()), 1), lifetimes=lifetimes)


class MSP(SparseRegressor):
    """The lasso, then adaptive lassos on its survivors until the coefficients stop changing.

    Step k minimises RSS / (2n) + alpha * sum |b_j| / |b_j of step k - 1|.
    """

    def _solve(self, problem: Problem, alpha: float) -> Fit:
        return adapt(problem, alpha, alpha, self.max_iter)
