"""A regressor with a lambda, and the ways to choose it."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from tracking.common import InputError, require_between, require_whole
from tracking.estimators.linear import LinearModel, Path
from tracking.estimators.problem import Fit, Problem
from tracking.estimators.search import Search, search_size
from tracking.estimators.validation import alpha_grid, cross_validate

Alpha = float | Literal["cv"] | None


@dataclass(eq=False, repr=False)
class SparseRegressor(LinearModel):
    """A penalised linear regression. A subclass supplies `_solve`: one problem and one alpha in, one fit out.

    X and y are centred and scaled to unit variance for the fit, so `alpha` has no units.

    Args:
        alpha: The paper's lambda / n, or "cv". Without it or `n_nonzero`, it is cross-validated (MSP has a rule).
        n_nonzero: Search for the alpha that keeps exactly this many variables.
        positive: Allow no negative coefficient.
        cv: The number of folds, or a scikit-learn splitter.
        max_iter: The most reweighting steps or sweeps.
        loss: "squared", "huber" to resist outliers in y, or "downside" to count only rows where the fit falls short.
        huber_threshold: The residual, in the units of y, beyond which Huber's loss is linear. By default it is 1.345
            times a robust estimate of the noise. The one used is kept as `huber_threshold_`.
    """

    alpha: Alpha = None
    _: KW_ONLY
    n_nonzero: int | None = None
    positive: bool = False
    cv: Any = 10
    max_iter: int = 100_000

    def _solve(self, problem: Problem, alpha: float) -> Fit:
        raise NotImplementedError

    def _staged(self, problem: Problem) -> Problem:
        """The problem that alpha applies to, after any checks and earlier stages."""
        return problem

    def _untuned(self, problem: Problem) -> Fit:
        return self._cross_validated(problem)

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit to X (n, p), y (n,) and weights (n,). Sets `coef_`, `intercept_`, `alpha_`, `trimmed_` and `n_iter_`."""
        problem = self._problem(X, y, sample_weight)
        fit = self._choose(problem)
        if self.n_nonzero is not None and fit.size < self.n_nonzero:
            self._warn(f"found no alpha that keeps more than {fit.size} variables. Lower n_nonzero.")
        self._record(problem, fit)
        self.trimmed_ = fit.trimmed
        return self

    def path(
        self, X: ArrayLike, y: ArrayLike, alphas: ArrayLike | None = None, *, sample_weight: ArrayLike | None = None
    ) -> Path:
        """The fit at each alpha, in the order given; by default at 100, from the largest useful one down."""
        problem = self._staged(self._problem(X, y, sample_weight, record=False))
        grid = alpha_grid(problem) if alphas is None else _checked(alphas)
        kept = {}
        failures = []
        for place in np.argsort(-grid, kind="stable"):
            fit = self._solve(problem, float(grid[place]))
            coef, _ = problem.unscale(fit.coef)
            support = fit.support
            kept[place] = (support, coef[support])
            if not fit.converged:
                failures.append(fit.alpha)
        self._report_convergence(failures)
        shape = (problem.p, len(grid))
        del problem  # This frees the scaled copy of X before the dense result is allocated.
        coefs = np.zeros(shape)
        for place, (support, values) in kept.items():
            coefs[support, place] = values
        return Path(grid, coefs)

    def _choose(self, problem: Problem) -> Fit:
        if self.n_nonzero is not None:
            if self.alpha is not None:
                raise InputError("Both alpha and n_nonzero are set, and each decides the other. Give only one.")
            require_whole("n_nonzero", self.n_nonzero, 1)
            most = min(problem.p, problem.n_rows - 1)
            if self.n_nonzero > most:
                raise InputError(
                    f"n_nonzero is {self.n_nonzero}, but {problem.n_rows} sample(s) of {problem.p} feature(s) can "
                    f"determine at most {most} coefficients. Lower n_nonzero."
                )
            return search_for_size(self, problem, self.n_nonzero).fit
        if self.alpha is None:
            return self._untuned(self._staged(problem))
        if isinstance(self.alpha, str) and self.alpha == "cv":
            return self._cross_validated(self._staged(problem))
        require_between("alpha", self.alpha, 0, np.inf, ", or 'cv'")
        return fit_at_alpha(self, problem, float(self.alpha))

    def _cross_validated(self, problem: Problem) -> Fit:
        return cross_validate(self._solve, problem, self.cv).simplest()


def fit_at_alpha(regressor: SparseRegressor, problem: Problem, alpha: float) -> Fit:
    """The regressor's fit at one alpha, on a problem that is already scaled and has its loss."""
    return regressor._solve(regressor._staged(problem), alpha)


def search_for_size(regressor: SparseRegressor, problem: Problem, size: int) -> Search:
    """The regressor's fit with `size` variables, and the alphas tried on the way."""
    return search_size(regressor._solve, regressor._staged(problem), size)


def _checked(alphas: Any) -> np.ndarray:
    try:
        grid = np.array(alphas, dtype=float, ndmin=1)
        if grid.ndim == 1 and np.isfinite(grid).all() and (grid >= 0).all():
            return grid
    except (ValueError, TypeError):
        pass
    raise InputError("alphas must be a list of finite numbers, none below 0.", "alphas")
