"""SCAD (Fan and Li, 2001) and MCP (Zhang, 2010)."""

from typing import Any, ClassVar

import numpy as np

from tracking.errors import require_between
from tracking.estimators.base import Alpha, SparseRegressor
from tracking.estimators.problem import Fit, Problem
from tracking.estimators.validation import rung, rung_above
from tracking.solvers.coordinate import tapered_descent


class _Concave(SparseRegressor):
    """Coordinate descent down a fixed ladder of alphas, so that a fit and a path reach the same local optimum."""

    _knee: ClassVar[float]  # the size, in alphas, up to which the penalty is the lasso's
    gamma: float

    def _staged(self, problem: Problem) -> Problem:
        require_between("gamma", self.gamma, 1.001 + self._knee, 1e12)
        return problem

    def _solve(self, problem: Problem, alpha: float) -> Fit:
        top, last = (rung_above(each) for each in (problem.alpha_max, alpha))
        rungs = problem.memo.setdefault((self._knee, self.gamma), [(np.empty(0, dtype=int), np.empty(0), 1, True)])
        while len(rungs) <= last - top:
            fit = self._descend(problem, _dense(problem, rungs[-1]).coef, rung(top + len(rungs)))
            rungs.append((fit.support, fit.coef[fit.support], fit.n_iter, fit.converged))
        fit = _dense(problem, rungs[max(last - top, 0)], alpha)
        return fit if alpha == rung(last) else self._descend(problem, fit.coef, alpha)

    def _descend(self, problem: Problem, coef: np.ndarray, alpha: float) -> Fit:
        start, end = self._knee * alpha, float(self.gamma) * alpha
        sweeps, settled = tapered_descent(problem.design, alpha, start, end, problem.positive, int(self.max_iter), coef)
        return Fit(coef, alpha, settled, sweeps)


def _dense(problem: Problem, kept: tuple[np.ndarray, np.ndarray, int, bool], alpha: float = np.nan) -> Fit:
    support, values, sweeps, settled = kept
    coef = np.zeros(problem.p)
    coef[support] = values
    return Fit(coef, alpha, settled, sweeps)


class SCAD(_Concave):
    """The penalty's slope is alpha up to a size of alpha, and falls to zero at `gamma` times alpha."""

    _knee = 1.0

    def __init__(
        self,
        alpha: Alpha = None,
        *,
        gamma: float = 3.7,
        n_nonzero: int | None = None,
        positive: bool = False,
        cv: Any = 10,
        max_iter: int = 100_000,
    ) -> None:
        super().__init__(alpha, n_nonzero=n_nonzero, positive=positive, cv=cv, max_iter=max_iter)
        self.gamma = gamma


class MCP(_Concave):
    """The penalty's slope falls from alpha at zero to nothing at `gamma` times alpha."""

    _knee = 0.0

    def __init__(
        self,
        alpha: Alpha = None,
        *,
        gamma: float = 3.0,
        n_nonzero: int | None = None,
        positive: bool = False,
        cv: Any = 10,
        max_iter: int = 100_000,
    ) -> None:
        super().__init__(alpha, n_nonzero=n_nonzero, positive=positive, cv=cv, max_iter=max_iter)
        self.gamma = gamma
