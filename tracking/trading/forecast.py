"""The tracking error to expect in the next period, from those that were measured out of sample."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from tracking.common import Notice
from tracking.risk.index_weights import recency

LEVEL = 0.9  # The range is meant to hold in this share of periods.
FEWEST_PERIODS = 4
# These four were chosen by the interval score on the daily markets of docs/benchmarks.md.
VOLATILITY_POWER = 0.4  # Today's volatility lasts only in part through the next period, so it counts to this power.
_HALF_LIFE = 8  # In periods.
_USUAL_MISS = 0.28  # A forecast usually misses by this much, in the logarithm of the error.
_PRIOR_PERIODS = 4  # The usual miss counts as this many periods, beside those that were measured.
_SMALLEST = 1e-12  # A perfect period must not have an infinite logarithm.


@dataclass(frozen=True)
class Forecast:
    expected: float = np.nan
    low: float = np.nan
    high: float = np.nan
    words: Notice | None = None


class Expects:
    """Gives a result its expected tracking error, which is measured when it is first asked for."""

    _forecast: Any  # A function of no arguments that gives a `Forecast`.

    @property
    def expected_te(self) -> float:
        """Over the next period. It is missing if there is too little history."""
        return self._forecast().expected

    @property
    def te_range(self) -> tuple[float, float]:
        """It is meant to hold in nine periods of ten."""
        expected = self._forecast()
        return expected.low, expected.high

    @property
    def outlook(self) -> str:
        """The expected tracking error in words."""
        return str(self._forecast().words or "")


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
