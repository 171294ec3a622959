"""MSA-Lasso, the multi-step adaptive lasso of Bühlmann and Meier (2008)."""

import numpy as np

from tracking.estimators.base import SparseRegressor
from tracking.estimators.lasso import lasso
from tracking.estimators.problem import Fit, Problem
from tracking.estimators.search import search_size
from tracking.estimators.validation import cross_validate

STEPS = 3
_STRIDE = 5  # the early steps only screen, so every fifth lambda of the grid is enough


class MSALasso(SparseRegressor):
    """Three lassos, each weighted by 1 / |b| of the one before, with lambda tuned anew for each.

    The first two take the lambda with the least cross-validated error, and keep at least `n_nonzero` variables.
    `alpha` and `n_nonzero` settle the last.
    """

    def _staged(self, problem: Problem) -> Problem:
        for _ in range(STEPS - 1):
            fit = cross_validate(lasso, problem, self.cv, _STRIDE).best()
            if self.n_nonzero is not None and fit.size < self.n_nonzero:
                fit = search_size(lasso, problem, self.n_nonzero).fit
            with np.errstate(divide="ignore"):
                problem = problem.weighted(1 / np.abs(fit.coef))
        return problem

    def _solve(self, problem: Problem, alpha: float) -> Fit:
        return lasso(problem, alpha)
