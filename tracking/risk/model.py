"""A model of tracking error. It stays in factored form, so that nothing grows with the square of the stocks."""

from dataclasses import dataclass

import numpy as np

from tracking.common import once

_RIDGE = 1e-10  # of the mean variance


@dataclass(frozen=True, eq=False)
class Risk:
    """For weights w that sum to 1, the variance against the index is `floor` + w'Mw, where w'Mw is

    |loadings' w|^2 + sum(specific * (w - index_weights)^2)
    """

    loadings: np.ndarray  # (p, m)
    specific: np.ndarray  # (p,)
    index_weights: np.ndarray  # (p,)
    floor: float = 0.0  # what no portfolio removes: members that the data lacks, and errors in their weights
    turbulence: float = 1.0  # how far stocks have scattered in the last days, against what the model takes as usual

    @once
    def tilt(self) -> np.ndarray:
        """M = loadings loadings' + diag(specific) - tilt 1' - 1 tilt'"""
        own = self.specific * self.index_weights
        return own - own @ self.index_weights / 2

    @once
    def diagonal(self) -> np.ndarray:
        return np.einsum("ij,ij->i", self.loadings, self.loadings) + self.specific - 2 * self.tilt

    @property
    def volatility(self) -> float:
        """How far the typical stock strays from the index in a day, as things are now."""
        return self.turbulence * float(np.sqrt(np.median(self.diagonal)))

    @property
    def nbytes(self) -> int:
        return self.loadings.nbytes

    def rows(self, chosen: np.ndarray) -> np.ndarray:
        """M[chosen]"""
        rows = self.loadings[chosen] @ self.loadings.T
        rows -= self.tilt
        rows -= self.tilt[chosen, None]
        rows[np.arange(len(chosen)), chosen] += self.specific[chosen]
        return rows

    def block(self, chosen: np.ndarray) -> np.ndarray:
        """M[chosen][:, chosen], kept clear of being singular."""
        loadings, tilt = self.loadings[chosen], self.tilt[chosen]
        block = loadings @ loadings.T
        block -= tilt
        block -= tilt[:, None]
        block.flat[:: len(chosen) + 1] += self.specific[chosen] + _RIDGE * self.diagonal[chosen].mean() + 1e-24
        return block

    def variance(self, chosen: np.ndarray, weights: np.ndarray) -> float:
        exposures = weights @ self.loadings[chosen]
        own = (self.specific[chosen] + _RIDGE * self.diagonal[chosen]) @ weights**2
        return float(exposures @ exposures + own - 2 * weights.sum() * self.tilt[chosen] @ weights) + self.floor

    def contributions(self, weights: np.ndarray) -> np.ndarray:
        """(p,) each stock's part of w'Mw: its weight less the index's, times its covariance with all such gaps."""
        active = weights - self.index_weights * weights.sum()
        return active * self.covariances(active)

    def covariances(self, active: np.ndarray) -> np.ndarray:
        """(p,) each stock's with a portfolio of these active weights."""
        return self.loadings @ (active @ self.loadings) + self.specific * active


def sample_risk(stocks: np.ndarray, index: np.ndarray) -> Risk:
    """The training days as they were. Minimising this is least squares."""
    relative = stocks.T - index
    relative -= relative.mean(axis=1, keepdims=True)
    nothing = np.zeros(len(relative))
    return Risk(np.ascontiguousarray(relative / np.sqrt(len(index) - 1)), nothing, nothing)


def distance_from(wanted: np.ndarray) -> Risk:
    """Not a risk but a distance from the weights `wanted`. It is least when they are all scaled alike."""
    specific = 1 / wanted.clip(min=wanted[wanted > 0].min() / 2)
    return Risk(np.zeros((len(wanted), 1)), specific, wanted)
