"""The tracking error to expect in the next period, from those that were measured out of sample."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from tracking.risk.index_weights import recency

LEVEL = 0.9  # the share of periods that the range is meant to hold
FEWEST_PERIODS = 4
# Chosen by the interval score on the daily markets of docs/benchmarks.md.
VOLATILITY_POWER = 0.4  # how much of today's volatility lasts through the next period
_HALF_LIFE = 8  # periods
_USUAL_MISS = 0.28  # of the logarithm
_PRIOR_PERIODS = 4  # that the usual miss counts for, beside those that were measured
_SMALLEST = 1e-12  # a perfect period must not have an infinite logarithm


@dataclass(frozen=True)
class Forecast:
    expected: float = np.nan
    low: float = np.nan
    high: float = np.nan

    def scaled(self, ratio: float) -> "Forecast":
        return Forecast(self.expected * ratio, self.low * ratio, self.high * ratio)


def forecast(errors: np.ndarray, volatilities: np.ndarray, today: float) -> Forecast:
    """A mean that favours recent periods, and a range from how far that rule missed on each earlier one.

    Each error is first brought from the volatility of its own rebalance day to that of `today`.
    """
    errors = errors.clip(min=_SMALLEST) * (today / volatilities) ** VOLATILITY_POWER
    logs, n = np.log(errors), len(errors)
    misses = np.array([logs[t] - recency(t, _HALF_LIFE) @ logs[:t] for t in range(1, n)])
    freedom = len(misses) + _PRIOR_PERIODS
    spread = np.sqrt((misses @ misses + _PRIOR_PERIODS * _USUAL_MISS**2) / freedom)
    margin = stdtrit(freedom, (1 + LEVEL) / 2) * spread
    weights = recency(n, _HALF_LIFE)
    low, high = np.exp(weights @ logs + np.array([-margin, margin]))
    return Forecast(float(np.clip(weights @ errors, low, high)), float(low), float(high))
