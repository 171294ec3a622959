"""The best weights for a given set of stocks."""

from dataclasses import dataclass

import numpy as np

from tracking.portfolio.bounds import Rules
from tracking.portfolio.penalties import Prices
from tracking.risk.model import Risk
from tracking.solvers.quadratic import SLACK, Programme, solve_capped

_MOST_TURNOVER = 2.0  # more than any portfolio can have, and unlike infinity safe to add to
_STIFFEST = 1e8  # the largest curvature; some mix of the stocks may have no risk at all


@dataclass(frozen=True)
class Allocation:
    chosen: np.ndarray
    weights: np.ndarray
    variance: float
    turnover: float  # what is bought
    block: np.ndarray  # the risk among the chosen, for the next solve on the same stocks


def allocate(
    risk: Risk, rules: Rules, chosen: np.ndarray, prices: Prices | None = None, near: Allocation | None = None
) -> Allocation | None:
    """Minimise log(tracking error) + the prices within the rules. None if the stocks cannot meet them.

    The logarithm is replaced by its tangent at the variance of `near`, whose weights are also the start.
    """
    cap = min(rules.max_turnover, _MOST_TURNOVER)
    if cap < _MOST_TURNOVER and not rules.least_turnover(chosen) <= cap + SLACK:
        return None
    held = rules.held[chosen]
    block = near.block if near and near.chosen is chosen else risk.block(chosen)
    lower, upper = rules.bounds(chosen)
    knots, slopes = np.column_stack([lower, held, upper]), np.zeros((len(chosen), 2))
    if prices is not None:
        knots = np.column_stack([prices.knots[chosen], upper])
        slopes = np.column_stack([-prices.selling[chosen], prices.buying[chosen]])
    hessian = block / max(near.variance if near else block.diagonal().mean(), block.diagonal().max() / _STIFFEST)

    def solved(lower: np.ndarray, upper: np.ndarray, start: np.ndarray) -> np.ndarray | None:
        own = knots.clip(lower[:, None], upper[:, None])
        own[:, 0], own[:, -1] = lower, upper
        rising = np.minimum.accumulate(slopes[:, ::-1], axis=1)[:, ::-1]
        convex = np.where((upper <= held)[:, None], slopes, rising)
        bands = rules.sector[chosen], rules.sector_low, rules.sector_high
        return solve_capped(Programme(hessian, np.zeros(len(chosen)), own, convex, *bands), start, held, cap)

    start = near.weights if near else held
    weights = solved(lower, upper, start)
    # Where selling gains more than buying costs, the cost is convex only once the stock is marked for one of them.
    # The first solve leaves that gain out. A stock is marked for buying if that gains more than selling would.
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
    return Allocation(chosen, weights, variance, float((weights - held).clip(min=0).sum()), block)
