"""SCAD (Fan and Li, 2001) and MCP (Zhang, 2010)."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from tracking.common import require_between
from tracking.estimators.base import SparseRegressor
from tracking.estimators.problem import Fit, Problem
from tracking.estimators.validation import grid_alpha, grid_step
from tracking.solvers.coordinate import tapered_descent

_GAMMA_MARGIN = 1.001  # a coordinate's problem is convex only if gamma exceeds the knee by more than 1
_MOST_GAMMA = 1e12  # At this gamma the penalty equals the lasso's, to within rounding.


class _SparseFit(NamedTuple):
    """A fit without its zeros, so that a whole path is cheap to keep."""

    support: np.ndarray
    values: np.ndarray
    n_iter: int
    converged: bool

    def dense(self, p: int, alpha: float) -> Fit:
        coef = np.zeros(p)
        coef[self.support] = self.values
        return Fit(coef, alpha, self.converged, self.n_iter)


class _Concave(SparseRegressor):
    """Coordinate descent down a fixed grid of alphas, so that a fit and a path reach the same local optimum."""

    _knee: ClassVar[float]  # The penalty equals the lasso's for coefficients up to this many times alpha.
    gamma: float

    def _staged(self, problem: Problem) -> Problem:
        require_between("gamma", self.gamma, _GAMMA_MARGIN + self._knee, _MOST_GAMMA)
        return problem

    def _solve(self, problem: Problem, alpha: float) -> Fit:
        first_step = grid_step(problem.alpha_max)
        last_step = grid_step(alpha)
        steps = max(last_step - first_step, 0)

        empty = _SparseFit(np.empty(0, dtype=int), np.empty(0), n_iter=1, converged=True)
        path = problem.cache.setdefault((self._knee, self.gamma), [empty])
        for step in range(len(path), steps + 1):
            step_alpha = grid_alpha(first_step + step)
            warm_start = path[-1].dense(problem.p, step_alpha)
            fit = self._descend(problem, warm_start.coef, step_alpha)
            path.append(_SparseFit(fit.support, fit.coef[fit.support], fit.n_iter, fit.converged))

        fit = path[steps].dense(problem.p, alpha)
        if alpha == grid_alpha(last_step):
            return fit
        return self._descend(problem, fit.coef, alpha)

    def _descend(self, problem: Problem, coef: np.ndarray, alpha: float) -> Fit:
        settings = (alpha, self._knee * alpha, float(self.gamma) * alpha, problem.positive)
        sweeps, settled = problem.descend(tapered_descent, settings, int(self.max_iter), coef)
        return Fit(coef, alpha, settled, sweeps)


@dataclass(eq=False, repr=False, kw_only=True)
class SCAD(_Concave):
    """The penalty's slope is alpha up to a size of alpha, and falls to zero at `gamma` times alpha."""

    _knee = 1.0
    gamma: float = 3.7


@dataclass(eq=False, repr=False, kw_only=True)
class MCP(_Concave):
    """The penalty's slope falls from alpha at zero to nothing at `gamma` times alpha."""

    _knee = 0.0
    gamma: float = 3.0
