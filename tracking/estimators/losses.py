"""The losses other than the squared one. A residual is y less the fit, so it is positive where the fit falls short."""

from dataclasses import dataclass

import numpy as np

from tracking.estimators.weights import median, robust_spread

_OUTLYING = 5.0  # robust standard deviations from the median, which normal data all but never reach


@dataclass(frozen=True)
class Huber:
    """r^2 / 2 up to the threshold, and a straight line beyond it."""

    threshold: float

    def scaled(self, unit: float) -> "Huber":
        """The same loss, for residuals measured in `unit`."""
        return Huber(self.threshold / unit)

    def slope(self, residuals: np.ndarray) -> np.ndarray:
        return residuals.clip(-self.threshold, self.threshold)

    def damped_curvature(self, residuals: np.ndarray, damping: float) -> np.ndarray:
        """The second derivative at a damping of 0. At 1, that of a parabola which is nowhere below the loss."""
        sizes = np.abs(residuals)
        curvature = np.ones(len(residuals))
        beyond = sizes > self.threshold
        curvature[beyond] = damping * self.threshold / sizes[beyond]
        return curvature

    def intercept(self, residuals: np.ndarray, shares: np.ndarray) -> float:
        """The shift at which the slopes sum to zero. Their sum is piecewise linear in it, so the root is exact."""
        middle = median(residuals, shares)
        centred = residuals - middle
        reach = min(self.threshold, float(np.ptp(centred)))  # a larger threshold has the same root
        centred = centred.clip(-2 * reach, 2 * reach)  # the root is within one reach of the median
        knots = np.concatenate([centred - reach, centred + reach])
        order = knots.argsort()
        knots = knots[order]
        rates = np.concatenate([shares, -shares])[order].cumsum()
        falls = np.zeros(len(knots))  # how far the sum has fallen from `reach`, at each knot
        falls[1:] = (rates[:-1] * (knots[1:] - knots[:-1])).cumsum()
        return middle + float(np.interp(reach, falls, knots))

    def tamed(self, values: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The values, with their outliers pulled in."""
        middle = median(values, shares)
        reach = max(_OUTLYING * robust_spread(values, shares), self.threshold)
        return values.clip(middle - reach, middle + reach)


@dataclass(frozen=True)
class Downside:
    """r^2 / 2 where the fit falls short, and nothing where it is above."""

    def scaled(self, unit: float) -> "Downside":
        return self

    def slope(self, residuals: np.ndarray) -> np.ndarray:
        return np.maximum(residuals, 0.0)

    def damped_curvature(self, residuals: np.ndarray, damping: float) -> np.ndarray:
        return np.where(residuals >= 0, 1.0, damping)

    def intercept(self, residuals: np.ndarray, shares: np.ndarray) -> float:
        """The mean residual. Left free, the intercept would rise until the fit never fell short."""
        return float(shares @ residuals)

    def tamed(self, values: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return values


Loss = Huber | Downside


def mean_loss(loss: Loss, residuals: np.ndarray, shares: np.ndarray) -> float:
    slopes = loss.slope(residuals)
    return float(shares @ (slopes * (residuals - slopes / 2)))
