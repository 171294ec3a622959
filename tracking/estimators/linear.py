"""What every regressor shares: validation, prediction and the names of what was selected."""

import warnings
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from tracking.common import InputError, require_between, require_whole
from tracking.estimators.loss_problem import LossProblem, default_threshold
from tracking.estimators.losses import Downside, Huber
from tracking.estimators.problem import Fit, Problem
from tracking.estimators.weights import checked_weights

LossName = Literal["squared", "huber", "downside"]
_THRESHOLD_RANGE = (1e-100, 1e100)  # Outside this range, squares may overflow or underflow.


class Path(NamedTuple):
    alphas: np.ndarray  # (m,)
    coefs: np.ndarray  # (p, m), in the units of X and y


@dataclass(eq=False, repr=False, kw_only=True)
class LinearModel(RegressorMixin, BaseEstimator):
    """A linear regressor. Its fields are its settings, since scikit-learn lets a constructor store nothing else."""

    max_iter: int = 1000
    loss: LossName = "squared"
    huber_threshold: float | None = None

    def predict(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return self._validated(X, reset=False) @ self.coef_ + self.intercept_

    def get_support(self, indices: bool = False) -> np.ndarray:
        """Which columns have a nonzero coefficient: a mask (p,), or with `indices` their positions."""
        check_is_fitted(self)
        return np.flatnonzero(self.coef_) if indices else self.coef_ != 0

    def get_feature_names_selected(self) -> np.ndarray:
        """The columns with a nonzero coefficient: their names if X had any, or else x0, x1 and so on."""
        check_is_fitted(self)
        names = getattr(self, "feature_names_in_", None)
        return np.array([f"x{j}" if names is None else names[j] for j in np.flatnonzero(self.coef_)], dtype=object)

    def _choose(self, problem: Problem) -> Fit:
        """The fit that the model's settings ask for."""
        raise NotImplementedError

    def _problem(self, X: Any, y: Any, sample_weight: Any = None, record: bool = True) -> Problem:
        """Validate and scale the data. Without `record`, the estimator itself is left unchanged."""
        require_whole("max_iter", self.max_iter, 1)
        if not isinstance(self.loss, str) or self.loss not in get_args(LossName):
            raise InputError(f"loss is {self.loss!r}. Use 'squared', 'huber' or 'downside'.", "loss")
        if self.huber_threshold is not None:
            require_between("huber_threshold", self.huber_threshold, *_THRESHOLD_RANGE, ", or None")
        checker = self if record else clone(self)
        if _plainly_valid(X, y):  # scikit-learn's own checks would take a sixth of a small fit's time
            checker.__dict__.pop("feature_names_in_", None)
            checker.n_features_in_ = X.shape[1]
        else:
            X, y = checker._validated(X, y=y, y_numeric=True, ensure_min_samples=2)
        weights = checked_weights(sample_weight, len(y))
        positive = getattr(self, "positive", False)
        checker.__dict__.pop("huber_threshold_", None)
        if self.loss == "squared":
            return Problem(X, y, positive, weights)
        if self.loss == "downside":
            return LossProblem(X, y, positive, weights, Downside())
        threshold = self.huber_threshold or default_threshold(Problem(X, y, positive, weights))
        checker.huber_threshold_ = float(threshold)
        return LossProblem(X, y, positive, weights, Huber(float(threshold)))

    def _validated(self, X: ArrayLike, **checks: Any) -> Any:
        try:
            return validate_data(self, X, dtype=[np.float64, np.float32], **checks)
        except ValueError as error:
            raise InputError(f"{error}\nGive a row of finite numbers in X for each finite value of y.") from None

    def _record(self, problem: Problem, fit: Fit) -> None:
        self.coef_, self.intercept_ = problem.unscale(fit.coef)
        self.alpha_ = fit.alpha
        self.n_iter_ = fit.n_iter
        self._report_convergence([] if fit.converged else [fit.alpha])

    def _report_convergence(self, failures: list[float]) -> None:
        if failures:
            more = f" and {len(failures) - 1} more" if len(failures) > 1 else ""
            self._warn(f"did not converge at alpha = {failures[0]:.3g}{more}. Raise max_iter or alpha.")

    def _warn(self, message: str) -> None:
        warnings.warn(f"{type(self).__name__} {message}", ConvergenceWarning, stacklevel=3)


def _plainly_valid(X: Any, y: Any) -> bool:
    if type(X) is not np.ndarray or type(y) is not np.ndarray:
        return False
    if X.dtype != np.float64 or y.dtype != np.float64:
        return False
    if X.ndim != 2 or y.shape != X.shape[:1] or len(y) < 2 or X.size == 0:
        return False
    with np.errstate(all="ignore"):
        return bool(np.isfinite(X.sum() + y.sum()))
