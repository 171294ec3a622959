"""What a fund, or a stock outside the index, amounts to in the index's stocks.

Each is modelled as weights on those stocks, which sum to 1, and a residual that they do not explain:

    its return - the index's = (the stocks' returns - the index's) @ (weights - index_weights) + residual
"""

from dataclasses import dataclass

import numpy as np

from tracking.common import once
from tracking.risk.index_weights import recency, relative_returns
from tracking.risk.model import Risk

DAYS = 400
RESIDUAL_DAYS = 60  # Residuals are compared over this many of the latest days.
_HALF_LIFE = 250  # days
# These were chosen by the error over the next 40 days, on eight real funds and two made-up ones.
_ROUNDS, _HELD_OUT_ROUNDS, _STEPS_A_ROUND = 8, 5, 3
_RIDGE = 8.0
_FIRST_FLOOR, _FLOOR = 0.2, 0.02  # A weight of 0 may move as far as this share of an equal weight would.
_CLIP = 5.0  # Residuals are clipped at this many times their mean size, so that one bad price cannot move the fit.
_WHOLE_LIST = 0.98  # A list of holdings that covers this much of a fund needs no fit for the rest.
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class LookThrough:
    weights: np.ndarray  # (p,) A fund's are at least 0. An outside stock's only mimic its factors, and may be negative.
    residual: np.ndarray  # (RESIDUAL_DAYS,) scaled so that the product of two is their covariance


@dataclass(frozen=True, eq=False)
class _Sample:
    """Returns less the index's, calmed as the risk model's are, and then scaled by the root of each day's weight."""

    stocks: np.ndarray  # (days, p)
    others: np.ndarray  # (days, m) 0 where there is no return
    seen: np.ndarray  # (days, m) 1 where there is one, and otherwise 0
    scale: np.ndarray  # (days, 1)

    @classmethod
    def of(cls, stocks: np.ndarray, index: np.ndarray, others: np.ndarray) -> "_Sample":
        stocks, index, others = stocks[-DAYS:], index[-DAYS:], np.asfortranarray(others[-DAYS:])
        relative, calming = relative_returns(stocks, index)
        scale = np.sqrt(recency(len(index), _HALF_LIFE), dtype=np.float32)[:, None]
        seen = ~np.isnan(others)
        seen[1:] &= ~np.isnan(others[:-1])  # The return after a gap spans several days.
        own = np.where(seen, others - index[:, None], 0.0) * calming[:, None]
        return cls(relative * scale, (own * scale).astype(np.float32), seen.astype(np.float32), scale)

    @once
    def variances(self) -> np.ndarray:
        """(p,) each stock's, for one day's weight."""
        return np.einsum("ij,ij->j", self.stocks, self.stocks) / len(self.stocks)

    def returns_of(self, weights: np.ndarray) -> np.ndarray:
        """(days, m) for portfolios with these weights (p, m). Each column is contiguous, which keeps its sums quick."""
        return (weights.T @ self.stocks.T).T

    def centred(self, residuals: np.ndarray, used: np.ndarray) -> np.ndarray:
        """On the days that are `used`, and without their mean, which is dividends and fees."""
        scale = self.scale * used
        mean = (residuals * scale).sum(axis=0) / ((scale**2).sum(axis=0) + _TINY)
        return residuals * used - mean * scale

    def results(self, weights: np.ndarray, residuals: np.ndarray, used: np.ndarray) -> list[LookThrough]:
        residuals = self.centred(residuals, used).astype(float)
        variances = (residuals**2).sum(axis=0) / ((self.scale**2 * used).sum(axis=0) + _TINY)
        latest = np.pad(residuals, ((RESIDUAL_DAYS, 0), (0, 0)))[-RESIDUAL_DAYS:]
        latest *= np.sqrt(variances / ((latest**2).sum(axis=0) + _TINY))
        weights = weights / weights.sum(axis=0, dtype=float)
        return [LookThrough(own, residual) for own, residual in zip(weights.T, latest.T, strict=True)]


def of_funds(
    stocks: np.ndarray, index: np.ndarray, funds: np.ndarray, index_weights: np.ndarray, listed: np.ndarray
) -> list[LookThrough]:
    """From the returns of `stocks` (days, p) and `funds` (days, m), which may have gaps.

    `listed` (p, m) has the weights that each fund's own list of holdings gives, or 0. The rest starts as the index.
    Each round then takes a ridge step in which a weight moves in proportion to its size, and stops at 0. The early
    rounds leave out the latest days, which so give an honest residual.
    """
    sample = _Sample.of(stocks, index, funds)
    base = np.tile(index_weights.astype(np.float32), (funds.shape[1], 1)).T
    covered = listed.sum(axis=0)
    rest = np.where(covered > _WHOLE_LIST, 0.0, 1 - covered).astype(np.float32)
    listed = (listed / (covered + rest)).astype(np.float32)
    unexplained = sample.others - sample.returns_of(listed)

    later_days = np.cumsum(sample.seen[::-1], axis=0)[::-1]
    held_out = sample.seen * (later_days <= np.minimum(RESIDUAL_DAYS, later_days[0] // 3))
    weights, index_misfit = base, sample.returns_of(base)
    for number in range(_ROUNDS):
        used = sample.seen - held_out if number < _HELD_OUT_ROUNDS else sample.seen
        residuals = unexplained - sample.returns_of(rest * weights)
        # Today's weights miss the index's own past a little, and a fund that is like the index shares that miss.
        shared = (used * residuals * index_misfit).sum(axis=0) / ((used * index_misfit**2).sum(axis=0) + _TINY)
        residuals -= shared.clip(-1, 0) * index_misfit
        if number == _HELD_OUT_ROUNDS:
            honest_residuals = residuals
        sizes = weights + np.float32((_FLOOR if number else _FIRST_FLOOR) / len(base))
        step = _ridge_step(sample, sample.centred(residuals, used), used, sizes) / rest.clip(min=1 - _WHOLE_LIST)
        weights = (weights + step - base * step.sum(axis=0)).clip(min=0)
        weights /= weights.sum(axis=0)
    return sample.results(listed + rest * weights, honest_residuals, held_out)


def _ridge_step(sample: _Sample, residuals: np.ndarray, used: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """(p, m) a few conjugate-gradient steps of a ridge regression, whose prior variances are the `sizes`.

    The penalty falls with the share of the fund that is still unexplained, so a fund without noise is found exactly.
    """
    root = np.sqrt(sizes)
    largest = _CLIP * np.abs(residuals).sum(axis=0) / used.sum(axis=0).clip(min=1)
    residuals = residuals.clip(-largest, largest)
    unexplained = (residuals**2).sum(axis=0) / ((sample.others**2).sum(axis=0) + _TINY)
    penalty = _RIDGE * sample.variances @ sizes * np.sqrt(unexplained.clip(max=1))

    solution, direction, size = np.zeros_like(root), np.zeros_like(root), np.ones_like(penalty)
    for _ in range(_STEPS_A_ROUND):
        gradient = root * (residuals.T @ sample.stocks).T - penalty * solution
        size, size_before = (gradient**2).sum(axis=0), size
        direction = gradient + size / (size_before + _TINY) * direction
        moves = used * sample.returns_of(root * direction)
        length = size / ((moves**2).sum(axis=0) + penalty * (direction**2).sum(axis=0) + _TINY)
        solution += length * direction
        residuals = residuals - length * moves
    return root * solution


def of_stocks(stocks: np.ndarray, index: np.ndarray, outsiders: np.ndarray, risk: Risk) -> list[LookThrough]:
    """Each of the `outsiders` (days, m) is regressed on the risk model's factors. The prior is a typical stock."""
    sample = _Sample.of(stocks, index, outsiders)
    scaled = risk.loadings / risk.specific[:, None]
    mimicking = np.linalg.solve(np.eye(scaled.shape[1]) + scaled.T @ risk.loadings, scaled.T).T  # (p, factors)
    mimicking *= np.sqrt((risk.loadings**2).mean(axis=0) / np.median(risk.diagonal))
    factors = sample.stocks @ mimicking.astype(np.float32)

    weights, residuals = [], []
    for returns, seen in zip(sample.others.T, sample.seen.T, strict=True):
        own, days = factors * seen[:, None], max(float(seen.sum()), 1.0)
        gram = (own.T @ own).astype(float)
        inverse = np.linalg.inv(gram + np.median(risk.specific) / len(seen) * np.eye(len(gram)))
        exposures = inverse @ (own.T @ returns)
        offset = mimicking @ exposures
        weights.append(offset + risk.index_weights * (1 - offset.sum()))
        fitted_share = np.sum(inverse * gram) / days  # The fit flatters its residuals by this share.
        residuals.append((returns - own @ exposures) / (1 - fitted_share))
    return sample.results(np.transpose(weights), np.transpose(residuals), sample.seen)
