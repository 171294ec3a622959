"""The lasso of Tibshirani (1996), and least squares on its choice."""

import numpy as np

from tracking.estimators.base import SparseRegressor
from tracking.estimators.problem import Fit, Problem


def lasso(problem: Problem, alpha: float) -> Fit:
    coef, _, solved = problem.lasso(alpha)
    return Fit(coef, alpha, solved)


class Lasso(SparseRegressor):
    """Minimises RSS / (2n) + alpha * sum |b_j|: the first step of MSP alone."""

    def _solve(self, problem: Problem, alpha: float) -> Fit:
        return lasso(problem, alpha)


class PostLasso(SparseRegressor):
    """Least squares on the variables that the lasso keeps (Belloni and Chernozhukov, 2013)."""

    def _solve(self, problem: Problem, alpha: float) -> Fit:
        coef, gradient, solved = problem.lasso(alpha)
        refitted = problem.refit(np.where(coef == 0, np.inf, 0.0), coef, gradient)
        return Fit(coef, alpha, solved and refitted, n_iter=2)
