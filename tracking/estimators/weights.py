"""Sample weights. A row of weight 3 counts as three rows, and one of weight 0 as none."""

from typing import Any

import numpy as np

from tracking.common import InputError

_CONSTANT = 1e-13  # A standard deviation below this share of the mean is rounding error, as in the solver.
_TIE = 1e-12  # Cumulative weights this close to a half are tied, so that rounding does not pick the median.
_MAD_TO_SD = 1.482602218505602  # For normal data, the standard deviation is this many median absolute deviations.


def checked_weights(sample_weight: Any, n: int) -> np.ndarray | None:
    """The weights (n,), or None if all are 1. Weights that average less than 1 are scaled up to average 1."""
    if sample_weight is None:
        return None
    try:
        weights = np.asarray(sample_weight, dtype=np.float64)
    except (ValueError, TypeError):
        raise InputError("sample_weight is not all numbers. Give a number for each row.", "sample_weight") from None
    if weights.ndim == 0:
        weights = np.full(n, weights)
    if weights.shape != (n,):
        raise InputError(f"sample_weight has shape {weights.shape}. Give one for each of {n} rows.", "sample_weight")
    if not np.isfinite(weights).all() or (weights < 0).any():
        raise InputError("A sample_weight is negative, missing or infinite. Use numbers from 0 up.", "sample_weight")
    rows = np.count_nonzero(weights)
    if rows < 2:
        raise InputError(f"sample_weight is above zero for {rows} sample(s). Weight at least two.", "sample_weight")
    if weights.sum() < rows:
        weights = weights / weights.sum() * rows
    return None if (weights == 1).all() else weights


def are_counts(weights: np.ndarray) -> bool:
    return bool((weights == np.round(weights)).all())


def standardise_weighted(rows: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centre each row, multiply it by the root of `shares` and scale it to length 1, in place.

    `shares` sum to 1. Returns the weighted means and standard deviations; a constant row becomes zero.
    """
    means = rows @ shares
    rows -= means[:, None]
    rows *= np.sqrt(shares)
    spreads = np.linalg.norm(rows, axis=1)
    constant = spreads <= _CONSTANT * np.abs(means)
    spreads[constant] = 1.0
    rows[constant] = 0.0
    rows /= spreads[:, None]
    return means, spreads


def median(values: np.ndarray, shares: np.ndarray) -> float:
    """The weighted median. `shares` sum to 1."""
    order = values.argsort()
    lower, upper = shares[order].cumsum().searchsorted((0.5 - _TIE, 0.5 + _TIE))
    return float(values[order[lower]] + values[order[upper]]) / 2


def robust_spread(values: np.ndarray, shares: np.ndarray) -> float:
    """A standard deviation from the median absolute deviation, or from the mean one if most values are equal."""
    deviations = np.abs(values - median(values, shares))
    return _MAD_TO_SD * (median(deviations, shares) or float(shares @ deviations))
