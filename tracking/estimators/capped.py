"""Capped-l1, the multi-stage convex relaxation of Tong Zhang (2010)."""

import numpy as np

from tracking.estimators.base import SparseRegressor
from tracking.estimators.lla import taper
from tracking.estimators.problem import Fit, Problem


class CappedL1(SparseRegressor):
    """Repeated weighted lassos in which large coefficients go unpenalised and the rest pay alpha.

    Large means above alpha. With `n_nonzero` it means the n_nonzero // 2 largest, because a cap tied to
    alpha frees almost nothing at the alphas that keep a few correlated stocks.
    """

    def _solve(self, problem: Problem, alpha: float) -> Fit:
        if self.n_nonzero is None:
            return taper(problem, alpha, alpha, alpha, self.max_iter)
        coef, gradient, solved = problem.lasso(alpha)
        freed: set[int] = set()
        for steps in range(1, self.max_iter + 1):
            support = np.flatnonzero(coef)
            largest = support[np.argsort(-np.abs(coef[support]), kind="stable")[: self.n_nonzero // 2]]
            if set(largest.tolist()) == freed:
                return Fit(coef, alpha, solved, n_iter=steps)
            freed = set(largest.tolist())
            penalty = np.full(problem.p, alpha)
            penalty[largest] = 0.0
            solved = problem.refit(penalty, coef, gradient)
        return Fit(coef, alpha, converged=False, n_iter=self.max_iter)
