"""Models of tracking error. They stay in factored form, so that nothing grows with the square of the stocks."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from tracking.once import once
from tracking.risk.index_weights import HALF_LIFE, recency, relative_returns

# Chosen on averages over five markets, three sizes of portfolio and several start days (docs/trading.md).
_CLIP = 4.0  # robust deviations
_FACTORS = 20
_NOISE_SHARE = 0.7  # of the largest eigenvalue that pure noise would give; taken off each factor's
_SAMPLE_SHARE = 0.25  # of the plain sample correlations, beside the factor model's
_RECENT_HALF_LIFE = 60  # days
_RECENT_SHARE = 0.3  # of each stock's log variance that comes from recent days
_COMMON_SHARE = 0.1  # and that comes from the median stock's
_STOCKS_A_FACTOR = 6  # a small market supports fewer factors
_LEAST_SPECIFIC = 0.05  # of a stock's variance, which no factor explains
_RIDGE = 1e-10  # of the mean variance


@dataclass(frozen=True, eq=False)
class Risk:
    """For weights w that sum to 1, the variance against the index is w'Mw, which is

    |loadings' w|^2 + sum(specific * (w - index_weights)^2)
    """

    loadings: np.ndarray  # (p, m)
    specific: np.ndarray  # (p,)
    index_weights: np.ndarray  # (p,)

    @once
    def _tilt(self) -> np.ndarray:
        own = self.specific * self.index_weights
        return own - own @ self.index_weights / 2

    @once
    def diagonal(self) -> np.ndarray:
        return np.einsum("ij,ij->i", self.loadings, self.loadings) + self.specific - 2 * self._tilt

    @property
    def nbytes(self) -> int:
        return self.loadings.nbytes

    def rows(self, chosen: np.ndarray) -> np.ndarray:
        """M[chosen]"""
        rows = self.loadings[chosen] @ self.loadings.T - self._tilt - self._tilt[chosen, None]
        rows[np.arange(len(chosen)), chosen] += self.specific[chosen]
        return rows

    def block(self, chosen: np.ndarray) -> np.ndarray:
        """M[chosen][:, chosen], kept clear of being singular."""
        loadings, tilt = self.loadings[chosen], self._tilt[chosen]
        block = loadings @ loadings.T - tilt - tilt[:, None] + np.diag(self.specific[chosen])
        return block + (_RIDGE * block.trace() / len(chosen) + 1e-24) * np.eye(len(chosen))

    def variance(self, chosen: np.ndarray, weights: np.ndarray) -> float:
        return float(weights @ self.block(chosen) @ weights)


def sample_risk(stocks: np.ndarray, index: np.ndarray) -> Risk:
    """The training days as they were. Minimising this is least squares."""
    relative = stocks.T - index
    relative -= relative.mean(axis=1, keepdims=True)
    nothing = np.zeros(len(relative))
    return Risk(np.ascontiguousarray(relative / np.sqrt(len(index) - 1)), nothing, nothing)


def factor_risk(stocks: np.ndarray, index: np.ndarray, index_weights: np.ndarray) -> Risk:
    """A forecast: clipped returns, a few denoised factors, and a little of the sample. `stocks` may have gaps."""
    days, p = stocks.shape
    priced, day_weights = ~np.isnan(stocks), recency(days, HALF_LIFE)
    relative = relative_returns(stocks, index)
    limit = _CLIP * np.sqrt(np.pi / 2) * np.abs(relative).sum(axis=0) / priced.sum(axis=0)
    relative = relative.clip(-limit, limit)

    squares, recent_weights = relative**2, recency(days, _RECENT_HALF_LIFE)
    usual, recent = (w @ squares / (w @ priced) + 1e-20 for w in (day_weights, recent_weights))
    variances = usual ** (1 - _RECENT_SHARE) * recent**_RECENT_SHARE
    variances = variances ** (1 - _COMMON_SHARE) * np.median(variances) ** _COMMON_SHARE

    standard = relative * np.sqrt(day_weights)[:, None] / np.sqrt(usual * (day_weights @ priced))
    count = min(_FACTORS, days, max(p // _STOCKS_A_FACTOR, 1))
    strengths, directions = eigh(standard @ standard.T, subset_by_index=(days - count, days - 1), check_finite=False)
    noise = _NOISE_SHARE * (1 + np.sqrt(p * (day_weights @ day_weights))) ** 2  # the Marchenko-Pastur edge
    factors = (directions * np.sqrt(1 - noise / strengths.clip(min=noise))).T @ standard

    specific = (1 - _SAMPLE_SHARE) * (1 - (factors**2).sum(axis=0)).clip(min=_LEAST_SPECIFIC) * variances
    loadings = np.vstack([standard * np.sqrt(_SAMPLE_SHARE), factors * np.sqrt(1 - _SAMPLE_SHARE)]) * np.sqrt(variances)
    return Risk(np.ascontiguousarray(loadings.T - loadings @ index_weights), specific, index_weights)
