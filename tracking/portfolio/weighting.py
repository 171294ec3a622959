"""The best weights for a given set of stocks."""

from dataclasses import dataclass

import numpy as np

from tracking.portfolio.bounds import Bounds
from tracking.portfolio.penalties import Penalties
from tracking.risk.model import Risk
from tracking.solvers.quadratic import EXACT, SLACK, Programme, solve_capped

_MOST_TURNOVER = 2.0  # No portfolio can have this much, and unlike infinity it is safe in sums.
_STIFFEST = 1e8  # The curvature is capped at this, because some mix of the stocks may have no risk at all.


@dataclass(frozen=True)
class Allocation:
    chosen: np.ndarray
    weights: np.ndarray
    variance: float
    bought: float
    block: np.ndarray  # The covariance of the chosen stocks, kept for the next solve on the same ones.
    rows: np.ndarray | None = None  # Their covariance with every stock, if that has been worked out.


def allocate(
    risk: Risk,
    bounds: Bounds,
    chosen: np.ndarray,
    penalties: Penalties | None = None,
    near: Allocation | None = None,
    precision: float = EXACT,
) -> Allocation | None:
    """Minimise log(tracking error) + the penalties within the bounds. None if the stocks cannot meet them.

    The logarithm is replaced by its tangent at the variance of `near`, whose weights are also the start.
    """
    cap = min(bounds.max_bought, _MOST_TURNOVER)
    if cap < _MOST_TURNOVER and not bounds.least_bought(chosen) <= cap + SLACK:
        return None
    held = bounds.held[chosen]
    block = near.block if near and near.chosen is chosen else risk.block(chosen)
    lower, upper = bounds.of(chosen)
    knots, slopes = np.column_stack([lower, held, upper]), np.zeros((len(chosen), 2))
    if penalties is not None:
        knots = np.column_stack([penalties.knots[chosen], upper])
        slopes = np.column_stack([-penalties.selling[chosen], penalties.buying[chosen]])
    hessian = block / max(near.variance if near else block.diagonal().mean(), block.diagonal().max() / _STIFFEST)

    def solved(lower: np.ndarray, upper: np.ndarray, start: np.ndarray) -> np.ndarray | None:
        own = knots.clip(lower[:, None], upper[:, None])
        own[:, 0], own[:, -1] = lower, upper
        rising = np.minimum.accumulate(slopes[:, ::-1], axis=1)[:, ::-1]
        convex = np.where((upper <= held)[:, None], slopes, rising)
        bands = bounds.sector[chosen], bounds.sector_low, bounds.sector_high
        return solve_capped(Programme(hessian, np.zeros(len(chosen)), own, convex, *bands, precision), start, held, cap)

    start = near.weights if near else held
    weights = solved(lower, upper, start)
    # Where harvesting a loss earns more than buying costs, the penalty is not convex, and the first solve left the
    # harvest out. Each such stock is now marked either for buying or for selling, whichever gains more.
    surplus = slopes[:, -2] - slopes[:, -1]
    torn = (surplus > 0) & (lower < held) & (held < upper)
    if weights is not None and torn.any():
        first_piece = held - np.maximum(knots[:, -3], lower)
        harvest = np.minimum(surplus / hessian.diagonal(), first_piece)
        buying = torn & (weights > held) & ((weights - held) ** 2 * hessian.diagonal() > surplus * harvest)
        marked = solved(np.where(buying, held, lower), np.where(torn & ~buying, held, upper), weights)
        if marked is not None and (marked - held).clip(min=0).sum() <= cap + SLACK:
            weights = marked
    if weights is None:
        return None
    variance = float(weights @ block @ weights) + risk.floor
    rows = near.rows if near and near.chosen is chosen else None
    return Allocation(chosen, weights, variance, float((weights - held).clip(min=0).sum()), block, rows)
