"""The index's weights on its stocks, estimated from returns alone."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

HALF_LIFE = 250  # days
CALMING = 0.6  # days count in inverse proportion to this power of how far the stocks scattered
_ROUNDS = 4
_RIDGE = 0.0015  # of the mean variance of a stock against the index
_FLOOR = 0.05  # of an equal weight; it lets a stock recover in a later round
_WORST_DAY = 0.05  # the least that a price is taken to keep in a day, so that a wipe-out divides nothing by zero
_MOST_DRIFT = 50  # times that a weight is taken to have changed; more is likelier to be bad data
_CALMEST = 0.1  # of the usual scatter, so that a day of stale prices does not count for everything


def relative_returns(stocks: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Each stock's return less the index's (0 if missing), with wild days scaled toward ordinary ones."""
    priced = ~np.isnan(stocks)
    relative = np.where(priced, stocks - index[:, None], 0.0)
    scatter = np.abs(relative).sum(axis=1) / priced.sum(axis=1).clip(min=1) + 1e-12
    relative *= ((scatter / scatter.mean()).clip(min=_CALMEST) ** -CALMING)[:, None]
    return relative


def recency(days: int, half_life: float) -> np.ndarray:
    """Weights on days, oldest first, that sum to 1."""
    weights = 0.5 ** (np.arange(days)[::-1] / half_life)
    return weights / weights.sum()


def index_weights(stocks: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Positive weights that sum to 1, as of the last day. `stocks` is (days, p) and may have gaps.

    Under the true weights the returns relative to the index cancel every day. Starting from equal weights, each
    round takes a ridge step toward that, in which a stock moves in proportion to the weight it has so far.
    """
    days, p = stocks.shape
    # An index buys and holds, so a stock that has since outgrown it weighed less back then.
    growth = (1 + index[:, None]).clip(min=_WORST_DAY) / (1 + stocks).clip(min=_WORST_DAY)
    growth = np.where(np.isnan(growth), 1.0, growth)
    earlier_share = np.cumprod(growth[::-1], axis=0)[::-1].clip(1 / _MOST_DRIFT, _MOST_DRIFT)
    day_weights = recency(days, HALF_LIFE)
    system = relative_returns(stocks, index) * earlier_share
    system -= day_weights @ system  # dividends, which the index may lack, are a constant
    system *= np.sqrt(day_weights)[:, None]

    ridge = (_RIDGE * np.vdot(system, system) / p + 1e-30) * np.eye(days)
    weights = np.full(p, 1 / p)
    for _ in range(_ROUNDS):
        miss, root = system @ weights, np.sqrt(weights)
        scaled = (system - miss[:, None]) * root
        pull = cho_solve(cho_factor(scaled @ scaled.T + ridge, check_finite=False), miss, check_finite=False)
        weights = (weights - root * (pull @ scaled)).clip(min=_FLOOR / p)
        weights /= weights.sum()
    return weights
