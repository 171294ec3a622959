"""The spike-and-slab lasso of Rockova and George (2018)."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from tracking.errors import require_between
from tracking.estimators.linear import LinearModel, Path
from tracking.estimators.msp import estimate_noise
from tracking.estimators.problem import Fit, Problem
from tracking.solvers.coordinate import spike_slab_descent

STEPS = 100
_SIGMA_RANGE = (1e-100, 1e100)  # beyond it, squares of y / sigma may overflow or vanish


class SpikeSlabLasso(LinearModel):
    """The slab's rate is 1. The spike's climbs from 1 to n in 100 even steps, each warm-started from the last.

    It sets its own sparsity, so it takes no `alpha` or `n_nonzero`.

    Args:
        sigma: The noise's standard deviation in the units of y, or "estimate" for MSP's estimate of it.
        max_iter: The most sweeps at each rate.
    """

    def __init__(self, *, sigma: float | Literal["estimate"] = 1.0, max_iter: int = 1000) -> None:
        self.sigma = sigma
        self.max_iter = max_iter

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit to X (n, p) and y (n,). Sets `coef_`, `intercept_` and `n_iter_`."""
        problem = self._problem(X, y)
        self._record(problem, self._choose(problem))
        return self

    def path(self, X: ArrayLike, y: ArrayLike) -> Path:
        """The fit at each step. Its alphas are the spike's rates divided by n, and so they rise."""
        problem = self._problem(X, y, record=False)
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
        if isinstance(self.sigma, str) and self.sigma == "estimate":
            unit = 1 / estimate_noise(problem)
        else:
            require_between("sigma", self.sigma, *_SIGMA_RANGE, ", or 'estimate'")
            unit = float(problem.y_spread / self.sigma)
        coef = np.zeros(problem.p)
        for spike in np.linspace(1, problem.n, STEPS):
            sweeps, settled = spike_slab_descent(problem.design, unit, float(spike), int(self.max_iter), coef)
            yield Fit(coef.copy(), spike / problem.n, settled, sweeps)
