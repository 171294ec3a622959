"""What all the regressors share: validation, scaling, the choice of lambda and prediction."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from tracking.errors import InputError, require_between, require_whole
from tracking.estimators.problem import Fit, Problem
from tracking.estimators.search import search_size


class SparseRegressor(RegressorMixin, BaseEstimator):
    """A penalised linear regression. A subclass supplies `_solve`: one problem and one alpha in, one fit out.

    X and y are centred and scaled to unit variance for the fit, so `alpha` has no units.
    """

    def __init__(
        self,
        alpha: float | None = None,
        *,
        n_nonzero: int | None = None,
        positive: bool = False,
        max_iter: int = 10_000,
    ) -> None:
        self.alpha = alpha
        self.n_nonzero = n_nonzero
        self.positive = positive
        self.max_iter = max_iter

    def _solve(self, problem: Problem, alpha: float) -> Fit:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to X (n, p) and y (n,). Sets `coef_`, `intercept_`, `alpha_`, `trimmed_` and `n_iter_`."""
        problem = self._problem(X, y)
        fit = self._choose(problem)
        if not fit.converged:
            self._warn(f"did not converge at alpha = {fit.alpha:.3g}. Raise max_iter or alpha.")
        if self.n_nonzero is not None and fit.size < self.n_nonzero:
            self._warn(f"found no alpha that keeps more than {fit.size} variables. Lower n_nonzero.")
        self._record(problem, fit)
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return self._validated(X, reset=False) @ self.coef_ + self.intercept_

    def _record(self, problem: Problem, fit: Fit) -> None:
        self.coef_, self.intercept_ = problem.unscale(fit.coef)
        self.alpha_, self.trimmed_, self.n_iter_ = fit.alpha, fit.trimmed, fit.n_iter

    def _choose(self, problem: Problem) -> Fit:
        if self.n_nonzero is not None:
            if self.alpha is not None:
                raise InputError("Both alpha and n_nonzero are set, and each decides the other. Give only one.")
            require_whole("n_nonzero", self.n_nonzero, 1)
            if self.n_nonzero > (most := min(problem.p, problem.n - 1)):
                raise InputError(
                    f"n_nonzero is {self.n_nonzero}, but {problem.n} sample(s) of {problem.p} feature(s) can "
                    f"determine at most {most} coefficients. Lower n_nonzero."
                )
            return search_size(self._solve, problem, self.n_nonzero).fit
        if self.alpha is None:
            raise InputError("Neither alpha nor n_nonzero is set. Give one of them.")
        require_between("alpha", self.alpha, 0, np.inf)
        return self._solve(problem, float(self.alpha))

    def _problem(self, X: ArrayLike, y: ArrayLike) -> Problem:
        require_whole("max_iter", self.max_iter, 1)
        checked_X, checked_y = self._validated(X, y=y, y_numeric=True, ensure_min_samples=2)
        return Problem(checked_X, checked_y, self.positive)

    def _validated(self, X: ArrayLike, **checks: Any) -> Any:
        try:
            return validate_data(self, X, dtype=[np.float64, np.float32], **checks)
        except ValueError as error:
            raise InputError(f"{error}\nGive a row of finite numbers in X for each finite value of y.") from None

    def _warn(self, message: str) -> None:
        warnings.warn(f"{type(self).__name__} {message}", ConvergenceWarning, stacklevel=3)
