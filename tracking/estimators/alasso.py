"""The adaptive lasso of Zou (2006)."""

from tracking.estimators.base import SparseRegressor
from tracking.estimators.msp import adapt
from tracking.estimators.problem import Fit, Problem


class ALasso(SparseRegressor):
    """The lasso, then one adaptive step: the first two steps of MSP."""

    def _solve(self, problem: Problem, alpha: float) -> Fit:
        return adapt(problem, alpha, alpha, max_steps=1, settle=False)
