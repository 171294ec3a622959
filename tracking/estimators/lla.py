"""The local linear approximation to SCAD, of Zou and Li (2008)."""

from tracking.estimators.base import SparseRegressor
from tracking.estimators.problem import Fit, Problem

SCAD_A = 3.7


def taper(problem: Problem, alpha: float, start: float, end: float, max_steps: int) -> Fit:
    """From the lasso, refit with a penalty that falls from alpha to zero between two coefficient sizes."""
    coef, gradient, solved = problem.lasso(alpha)
    steps, settled = problem.tapered_steps(alpha, start, end, int(max_steps), coef, gradient)
    return Fit(coef, alpha, solved and settled, n_iter=steps + 1)


class LLA(SparseRegressor):
    """Repeated weighted lassos over all variables; the weights are SCAD's slope (a = 3.7) at the last fit."""

    def _solve(self, problem: Problem, alpha: float) -> Fit:
        return taper(problem, alpha, alpha, SCAD_A * alpha, self.max_iter)
