"""The tracking error to expect in the next period, from those that were measured out of sample."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from tracking.risk.index_weights import recency

LEVEL = 0.9  # the share of periods that the range is meant to hold
FEWEST_PERIODS = 4
_HALF_LIFE = 3  # periods; calm and wild spells last for months


@dataclass(frozen=True)
class Forecast:
    expected: float = np.nan
    low: float = np.nan
    high: float = np.nan
    periods: int = 0


@dataclass(frozen=True)
class Outlook:
    """What to expect of a fresh portfolio, and so of any other by how much worse the risk model rates it."""

    fresh: Forecast
    variance: float  # of the fresh portfolio, as modelled

    def ratio(self, variance: float) -> float:
        return max(float(np.sqrt(variance / self.variance)), 1.0)

    def at(self, variance: float) -> Forecast:
        ratio, fresh = self.ratio(variance), self.fresh
        return Forecast(fresh.expected * ratio, fresh.low * ratio, fresh.high * ratio, fresh.periods)


def forecast(errors: np.ndarray) -> Forecast:
    """A mean that favours recent periods, and a range from how far that rule missed on each earlier one."""
    logs, n = np.log(errors.clip(min=1e-12)), len(errors)
    misses = np.array([logs[t] - recency(t, _HALF_LIFE) @ logs[:t] for t in range(1, n)])
    margin = stdtrit(n - 1, (1 + LEVEL) / 2) * np.sqrt(np.mean(misses**2))
    weights = recency(n, _HALF_LIFE)
    low, high = np.exp(weights @ logs + np.array([-margin, margin]))
    return Forecast(float(np.clip(weights @ errors, low, high)), float(low), float(high), n)
