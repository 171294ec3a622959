"""MSP, the multi-step screening procedure of Yang, Zhu and George."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tracking.common import require_between
from tracking.estimators.base import SparseRegressor
from tracking.estimators.noise import fit_by_rule
from tracking.estimators.problem import Fit, Problem
from tracking.estimators.validation import cross_validate


def adapt(problem: Problem, first_alpha: float, alpha: float, max_steps: int, settle: bool = True) -> Fit:
    """The lasso at `first_alpha`, then up to `max_steps` adaptive lassos at `alpha` on its survivors."""
    coef, _, solved = problem.lasso(first_alpha)
    survivors = np.flatnonzero(coef != 0)
    local = coef[survivors]
    lived, settled = problem.adaptive_steps(survivors, local, alpha, int(max_steps))
    lifetimes = np.zeros(problem.p, dtype=np.int64)
    lifetimes[survivors] = lived + 1
    coef[survivors] = local
    converged = solved and (settled or not settle)
    steps = max(int(lifetimes.max()), 1)
    return Fit(coef, alpha, converged, steps, lifetimes, first_alpha)


@dataclass(eq=False, repr=False, kw_only=True)
class MSP(SparseRegressor):
    """The lasso, then adaptive lassos on its survivors until the coefficients stop changing.

    Step k minimises RSS / (2n) + alpha * sum |b_j| / |b_j of step k - 1|, on X and y scaled to unit variance.

    Args:
        alpha: The paper's lambda / n, or "cv". Without it or `n_nonzero`, the paper's rule sets it from an estimate
            of the noise, whose standard deviation is kept as `noise_`.
        first_alpha: The first lasso's own alpha. By default it is a numeric or searched `alpha`, else the rule's.
        n_nonzero: Search for the alpha that keeps exactly this many variables.
        positive: Allow no negative coefficient.
        cv: The number of folds, or a scikit-learn splitter.
        max_iter: The most adaptive steps.
        loss: "squared", "huber" to resist outliers in y, or "downside" to count only rows where the fit falls short.
        huber_threshold: The residual, in the units of y, beyond which Huber's loss is linear. By default it is 1.345
            times a robust estimate of the noise. The one used is kept as `huber_threshold_`.

    After a fit, `active_sets_` lists the columns that survived each step, the lasso's first.
    """

    first_alpha: float | None = None

    @property
    def active_sets_(self) -> list[np.ndarray]:
        sets = [np.flatnonzero(self._lifetimes >= step) for step in range(1, self.n_iter_ + 1)]
        final = np.flatnonzero(self.coef_)
        return sets if len(sets[-1]) == len(final) else [*sets, final]

    def _staged(self, problem: Problem) -> Problem:
        if self.first_alpha is not None:
            require_between("first_alpha", self.first_alpha, 0, np.inf)
        return problem

    def _solve(self, problem: Problem, alpha: float, first_alpha: float | None = None) -> Fit:
        if self.first_alpha is not None:
            first_alpha = self.first_alpha
        elif first_alpha is None:
            first_alpha = alpha
        return adapt(problem, float(first_alpha), alpha, self.max_iter)

    def _by_rule(self, problem: Problem) -> tuple[Fit, float]:
        return fit_by_rule(lambda first, later: self._solve(problem, later, first), problem)

    def _untuned(self, problem: Problem) -> Fit:
        fit, noise = self._by_rule(problem)
        self.noise_ = float(noise * problem.y_spread)
        return fit

    def _cross_validated(self, problem: Problem) -> Fit:
        # The best later alpha is so small that a first lasso at it would fit the noise, and lose real variables.
        by_rule, _ = self._by_rule(problem)
        solve = partial(self._solve, first_alpha=by_rule.first_alpha)
        return cross_validate(solve, problem, self.cv, reach=by_rule.alpha).simplest()

    def _record(self, problem: Problem, fit: Fit) -> None:
        super()._record(problem, fit)
        assert fit.lifetimes is not None
        self._lifetimes = fit.lifetimes
        self.first_alpha_ = fit.first_alpha
