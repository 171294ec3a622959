"""Finding swaps of a holding for an outside stock that are worth weighing exactly."""

import numpy as np

from tracking.portfolio.bounds import Rules
from tracking.portfolio.penalties import Prices
from tracking.portfolio.weighting import Allocation
from tracking.risk.model import Risk
from tracking.solvers.quadratic import SLACK
from tracking.solvers.swaps import (
    best_partners,
    best_replacement,
    position_costs,
    refitted_variances,
    replaced_variances,
)

SHORTLIST = 4  # swaps of each kind
_STALE_VARIANCE = 0.5  # once it has fallen to this share, the prices that were set by it are set again


def replaced(risk: Risk, rules: Rules, prices: Prices, hurdle: float, now: Allocation, least_gain: float) -> np.ndarray:
    """The stocks after every replacement that pays, best first. Each newcomer takes over a weight as it is."""
    chosen, weights, variance = now.chosen.copy(), now.weights, now.variance
    free = rules.allowed.copy()
    free[chosen] = False
    if not free.any():
        return chosen
    rows = risk.rows(chosen)
    gradient = weights @ rows
    while variance > _STALE_VARIANCE * now.variance:
        sums = rules.sector_sums(chosen, weights)
        spare = rules.max_turnover - (weights - rules.held[chosen]).clip(min=0).sum() + SLACK
        leaving = _leaving_prices(rules, prices, hurdle, chosen, weights)
        state = rows, risk.diagonal, gradient, chosen, weights, variance, np.flatnonzero(free), leaving
        limits = rules.upper, rules.sector, rules.sector_high - sums, sums - rules.sector_low, spare
        i, j, gain = best_replacement(*state, prices.knots, prices.selling, prices.buying, *limits)
        if gain < least_gain:
            break
        row = risk.rows(np.array([j]))[0]
        gradient += weights[i] * (row - rows[i])
        free[j] = False  # a stock that has left stays out until the weights are refitted
        rows[i], chosen[i] = row, j
        variance = float(weights @ gradient[chosen]) + risk.floor
    return chosen


def shortlist(
    risk: Risk, rules: Rules, prices: Prices, hurdle: float, now: Allocation, candidates: np.ndarray, refitted: bool
) -> list[np.ndarray]:
    """Promising sets, one swap away. One score keeps within the limits; the `refitted` one ignores them."""
    chosen, weights = now.chosen, now.weights
    sold = rules.held[chosen]
    spare_turnover = rules.max_turnover - max(1 - sold.sum(), 0.0)
    permitted = ~rules.required[chosen, None] & (sold[:, None] - rules.held <= spare_turnover + SLACK) & candidates
    permitted[:, chosen] = False

    sums, own = rules.sector_sums(chosen, weights), rules.sector[chosen]
    may_leave = weights <= (sums - rules.sector_low)[own]
    may_move = may_leave[:, None] & (weights[:, None] <= rules.sector_high - sums)
    may_move[np.arange(len(chosen)), own] = True

    rows = risk.rows(chosen)
    scored = [(replaced_variances(rows, risk.diagonal, chosen, weights), permitted & may_move[:, rules.sector])]
    if refitted:
        inverse = np.linalg.inv(risk.block(chosen))
        scored.append((refitted_variances(rows, risk.diagonal, inverse, inverse @ rows), permitted))
    leaving = _leaving_prices(rules, prices, hurdle, chosen, weights) + prices.buying[chosen] * weights
    everyone = np.arange(len(rules.held))
    spared = prices.buying * rules.held - position_costs(
        prices.knots, prices.selling, prices.buying, everyone, rules.held
    )
    swaps: dict[tuple[int, int], None] = {}
    for variances, mask in scored:
        partners, scores = best_partners(variances + risk.floor, np.ascontiguousarray(mask), leaving, spared)
        swaps |= {(i, partners[i]): None for i in np.argsort(scores, kind="stable")[:SHORTLIST] if scores[i] < np.inf}
    return [np.where(np.arange(len(chosen)) == i, j, chosen) for i, j in swaps]


def _leaving_prices(rules: Rules, prices: Prices, hurdle: float, chosen: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """What it costs to give up each holding; infinite for those that must stay."""
    kept_for = position_costs(prices.knots, prices.selling, prices.buying, chosen, weights)
    return np.where(rules.required[chosen], np.inf, hurdle * np.minimum(weights, rules.held[chosen]) - kept_for)
