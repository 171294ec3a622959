"""The spike-and-slab lasso of Rockova and George (2018)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from tracking.common import InputError, require_between
from tracking.estimators.linear import LinearModel, Path
from tracking.estimators.msp import MSP
from tracking.estimators.problem import Fit, Problem
from tracking.estimators.weights import are_counts
from tracking.solvers.coordinate import spike_slab_descent

STEPS = 100
_MOST_VALUES = 50_000_000  # Repeating weighted rows may grow X to this many values, which is 400 MB.
_SIGMA_RANGE = (1e-100, 1e100)  # Outside this range, squares of y / sigma may overflow or underflow.


@dataclass(eq=False, repr=False, kw_only=True)
class SpikeSlabLasso(LinearModel):
    """The slab's rate is 1. The spike's climbs from 1 to n in 100 even steps, each warm-started from the last.

    It sets its own sparsity, so it takes no `alpha` or `n_nonzero`. Sample weights must be whole numbers.

    Args:
        sigma: The noise's standard deviation in the units of y, or "estimate" for MSP's estimate of it.
        max_iter: The most sweeps at each rate.
        loss, huber_threshold: As for the other regressions.
    """

    sigma: float | Literal["estimate"] = 1.0

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit to X (n, p), y (n,) and weights (n,). Sets `coef_`, `intercept_` and `n_iter_`."""
        problem = self._problem(X, y, sample_weight)
        self._record(problem, self._choose(problem))
        return self

    def path(self, X: ArrayLike, y: ArrayLike, *, sample_weight: ArrayLike | None = None) -> Path:
        """The fit at each step. Its alphas are the spike's rates divided by n, and so they rise."""
        problem = self._problem(X, y, sample_weight, record=False)
        fits = list(self._climb(problem))
        if not fits[-1].converged:
            self._report_convergence([fits[-1].alpha])
        alphas = np.array([fit.alpha for fit in fits])
        coefs = np.array([problem.unscale(fit.coef)[0] for fit in fits])
        return Path(alphas, coefs.T)

    def _choose(self, problem: Problem) -> Fit:
        *_, last = self._climb(problem)
        return last

    def _climb(self, problem: Problem) -> Iterator[Fit]:
        problem = _repeated(problem)
        if isinstance(self.sigma, str) and self.sigma == "estimate":
            _, noise = MSP()._by_rule(problem)
            unit = 1 / noise
        else:
            require_between("sigma", self.sigma, *_SIGMA_RANGE, ", or 'estimate'")
            unit = float(problem.y_spread / self.sigma)
        coef = np.zeros(problem.p)
        for spike in np.linspace(1, problem.n, STEPS):
            sweeps, settled = problem.descend(spike_slab_descent, (unit, float(spike)), int(self.max_iter), coef)
            yield Fit(coef.copy(), spike / problem.n, settled, sweeps)


def _repeated(problem: Problem) -> Problem:
    """The problem with each row as many times as its weight. The scaling is the same."""
    if problem.weights is None:
        return problem
    if not are_counts(problem.weights) or problem.n * problem.p > _MOST_VALUES:
        raise InputError(
            "SpikeSlabLasso repeats each row sample_weight times. Use small whole numbers, or another regression.",
            "sample_weight",
        )
    return problem.rows(np.repeat(np.arange(len(problem.y)), problem.weights.astype(int)))
