"""Finding swaps of a holding for an outside stock that are worth weighing exactly."""

import numpy as np

from tracking.portfolio.bounds import Bounds
from tracking.portfolio.penalties import Penalties
from tracking.portfolio.weighting import Allocation
from tracking.risk.model import Risk
from tracking.solvers.quadratic import SLACK
from tracking.solvers.swaps import best_partners, best_replacement, refitted_variances, replaced_variances

SHORTLIST = 4  # This many swaps of each score are weighed exactly.
_STALE_VARIANCE = 0.5  # The penalties depend on the variance, so a run of swaps ends once it has halved.


def replaced(
    risk: Risk, bounds: Bounds, penalties: Penalties, hurdle: float, now: Allocation, least_gain: float
) -> tuple[np.ndarray, np.ndarray]:
    """The stocks after every replacement that pays, best first. Each newcomer takes over a weight as it is.

    Also returns their rows of the risk model, for the next run to start from.
    """
    chosen, weights, variance = now.chosen.copy(), now.weights, now.variance
    free = bounds.allowed.copy()
    free[chosen] = False
    rows = risk.rows(chosen) if now.rows is None else now.rows.copy()
    gradient = weights @ rows
    while free.any() and variance > _STALE_VARIANCE * now.variance:
        sums = bounds.sector_sums(chosen, weights)
        spare = bounds.max_bought - (weights - bounds.held[chosen]).clip(min=0).sum() + SLACK
        leaving = _leaving_penalties(bounds, penalties, hurdle, chosen, weights)
        state = rows, risk.diagonal, gradient, chosen, weights, variance, np.flatnonzero(free), leaving
        limits = bounds.upper, bounds.sector, bounds.sector_high - sums, sums - bounds.sector_low, spare
        i, j, gain = best_replacement(*state, penalties.knots, penalties.selling, penalties.buying, *limits)
        if gain < least_gain:
            break
        row = risk.rows(np.array([j]))[0]
        gradient += weights[i] * (row - rows[i])
        free[j] = False  # A stock that has left stays out until the weights are refitted.
        rows[i], chosen[i] = row, j
        variance = float(weights @ gradient[chosen]) + risk.floor
    return chosen, rows


def shortlist(
    risk: Risk,
    bounds: Bounds,
    penalties: Penalties,
    hurdle: float,
    now: Allocation,
    candidates: np.ndarray,
    refitted: bool,
) -> list[np.ndarray]:
    """Promising sets of stocks that are one swap away.

    Swaps are scored with the newcomer taking over the weight as it is, which keeps within the limits. With `refitted`
    they are also scored with all the weights refitted, which ignores the limits.
    """
    chosen, weights = now.chosen, now.weights
    sold = bounds.held[chosen]
    spare_turnover = bounds.max_bought - max(1 - sold.sum(), 0.0)
    permitted = ~bounds.required[chosen, None] & (sold[:, None] - bounds.held <= spare_turnover + SLACK) & candidates
    permitted[:, chosen] = False

    sums, own = bounds.sector_sums(chosen, weights), bounds.sector[chosen]
    may_leave = weights <= (sums - bounds.sector_low)[own]
    may_move = may_leave[:, None] & (weights[:, None] <= bounds.sector_high - sums)
    may_move[np.arange(len(chosen)), own] = True

    rows = risk.rows(chosen)
    scored = [(replaced_variances(rows, risk.diagonal, chosen, weights), permitted & may_move[:, bounds.sector])]
    if refitted:
        inverse = np.linalg.inv(risk.block(chosen))
        scored.append((refitted_variances(rows, risk.diagonal, inverse, inverse @ rows), permitted))
    leaving = _leaving_penalties(bounds, penalties, hurdle, chosen, weights) + penalties.buying[chosen] * weights
    everyone = np.arange(len(bounds.held))
    spared = penalties.buying * bounds.held - penalties.costs(everyone, bounds.held)
    swaps: dict[tuple[int, int], None] = {}
    for variances, mask in scored:
        partners, scores = best_partners(variances + risk.floor, np.ascontiguousarray(mask), leaving, spared)
        swaps |= {(i, partners[i]): None for i in np.argsort(scores, kind="stable")[:SHORTLIST] if scores[i] < np.inf}
    return [np.where(np.arange(len(chosen)) == i, j, chosen) for i, j in swaps]


def _leaving_penalties(
    bounds: Bounds, penalties: Penalties, hurdle: float, chosen: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The penalty for giving up each holding, which is infinite for those that must stay."""
    kept_for = penalties.costs(chosen, weights)
    return np.where(bounds.required[chosen], np.inf, hurdle * np.minimum(weights, bounds.held[chosen]) - kept_for)
