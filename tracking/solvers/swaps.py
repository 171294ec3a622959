"""Scores for every swap of one holding for one outside stock, at once.

A portfolio's variance against the index is w'Mw. With the budget as the only constraint, the least variance on a
set S is 1 / (1' inv(M_S) 1), and adding or removing a stock changes that sum by a rank-one term.
"""

import numpy as np

from tracking.solvers.jit import kernel, step


@kernel
def refitted_variances(
    rows: np.ndarray, diagonal: np.ndarray, inverse: np.ndarray, projections: np.ndarray
) -> np.ndarray:
    """[i, j]: the least variance once stock j replaces holding i, or infinity if j would have to be sold short.

    `rows` (k, p) is M[S], `diagonal` (p,) is M's, `inverse` is inv(M_S) and `projections` is inverse @ rows.
    """
    k, p = rows.shape
    shares, total = np.zeros(k), 0.0  # inv(M_S) 1, to which the best weights are proportional
    for i in range(k):
        for other in range(k):
            shares[i] += inverse[i, other]
        total += shares[i]

    novelty, appeal = np.empty(p), np.empty(p)  # j's variance that S cannot hedge, and how much S wants it
    for j in range(p):
        novelty[j], appeal[j] = diagonal[j], 1.0
    for i in range(k):
        for j in range(p):
            novelty[j] -= rows[i, j] * projections[i, j]
            appeal[j] -= rows[i, j] * shares[i]

    variances = np.empty((k, p))
    for i in range(k):
        for j in range(p):
            hedge, entering = projections[i, j], appeal[j] / novelty[j]
            leaving = shares[i] - hedge * entering
            freed = leaving / (inverse[i, i] + hedge * hedge / novelty[j])
            precision = total + appeal[j] * entering - leaving * freed
            usable = novelty[j] > 0.0 and precision > 0.0 and entering + hedge * freed / novelty[j] > 0.0
            variances[i, j] = 1.0 / precision if usable else np.inf
    return variances


@kernel
def replaced_variances(rows: np.ndarray, diagonal: np.ndarray, chosen: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """[i, j]: the variance once stock j takes over the weight of holding i and nothing else moves."""
    k, p = rows.shape
    gradient, variance = np.zeros(p), 0.0
    for i in range(k):
        for j in range(p):
            gradient[j] += weights[i] * rows[i, j]
    for i in range(k):
        variance += weights[i] * gradient[chosen[i]]

    variances = np.empty((k, p))
    for i in range(k):
        own, weight = chosen[i], weights[i]
        for j in range(p):
            spread = diagonal[own] + diagonal[j] - 2.0 * rows[i, j]
            variances[i, j] = variance + 2.0 * weight * (gradient[j] - gradient[own]) + weight * weight * spread
    return variances


@kernel
def best_partners(
    variances: np.ndarray, permitted: np.ndarray, leaving: np.ndarray, spared: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each holding, the permitted stock with the least log tracking error + price, and that score.

    Dropping holding i costs `leaving[i]`, and taking in stock j, which would be sold otherwise, saves `spared[j]`.
    """
    k, p = variances.shape
    partners, scores = np.zeros(k, dtype=np.int64), np.empty(k)
    credit = np.empty(p)
    for j in range(p):
        credit[j] = np.exp(-2.0 * spared[j])
    for i in range(k):
        least = np.inf
        for j in range(p):
            if permitted[i, j] and variances[i, j] * credit[j] < least:
                least, partners[i] = variances[i, j] * credit[j], j
        scores[i] = 0.5 * np.log(least if least > 1e-300 else 1e-300) + leaving[i]
    return partners, scores


@kernel
def position_costs(
    knots: np.ndarray, selling: np.ndarray, buying: np.ndarray, chosen: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    """The cost of holding each chosen stock at its weight, less that of holding none of it."""
    costs = np.empty(len(chosen))
    for i in range(len(chosen)):
        costs[i] = _position_cost(knots, selling, buying, chosen[i], weights[i])
    return costs


@step
def _position_cost(knots: np.ndarray, selling: np.ndarray, buying: np.ndarray, j: int, weight: float) -> float:
    cost = buying[j] * max(weight - knots[j, -1], 0.0)
    for piece in range(selling.shape[1]):
        cost -= selling[j, piece] * max(min(weight, knots[j, piece + 1]) - knots[j, piece], 0.0)
    return cost


@kernel
def best_replacement(
    rows: np.ndarray,
    diagonal: np.ndarray,
    gradient: np.ndarray,
    chosen: np.ndarray,
    weights: np.ndarray,
    variance: float,
    outside: np.ndarray,
    leaving: np.ndarray,
    knots: np.ndarray,
    selling: np.ndarray,
    buying: np.ndarray,
    upper: np.ndarray,
    sector: np.ndarray,
    room_up: np.ndarray,
    room_down: np.ndarray,
    spare_turnover: float,
) -> tuple[int, int, float]:
    """The holding and the stock among `outside` that gain most if it takes over that weight, and the gain.

    The gain is in log tracking error, at the margin. `gradient` is Mw, `leaving` (k,) is the price of giving up each
    holding, and the rooms are how far each sector's weight may move.
    """
    # Most pairs are ruled out by a bound that needs no branches: no stock's penalty is below its `least_cost`.
    least_cost, bound = np.full(len(gradient), np.inf), np.empty(len(gradient))
    for j in outside:
        least_cost[j] = 0.0
        for piece in range(selling.shape[1]):
            least_cost[j] -= max(selling[j, piece], 0.0) * (knots[j, piece + 1] - knots[j, piece])

    best_holding, best_stock, most = -1, -1, 0.0
    for i in range(len(chosen)):
        own, weight = chosen[i], weights[i]
        if leaving[i] == np.inf:
            continue
        slope, curve = weight / variance, weight * weight / (2.0 * variance)
        base = slope * gradient[own] - curve * diagonal[own] - leaving[i]
        bought = max(weight - knots[own, -1], 0.0)
        promising = 0
        for j in range(len(gradient)):
            bound[j] = base - slope * gradient[j] - curve * (diagonal[j] - 2.0 * rows[i, j]) - least_cost[j]
            promising += bound[j] > most
        for j in outside[: len(outside) if promising else 0]:
            if bound[j] <= most:
                continue
            gain = bound[j] + least_cost[j] - _position_cost(knots, selling, buying, j, weight)
            if gain > most and weight <= upper[j] and max(weight - knots[j, -1], 0.0) - bought <= spare_turnover:
                in_band = sector[j] == sector[own] or weight <= min(room_up[sector[j]], room_down[sector[own]])
                if in_band:
                    best_holding, best_stock, most = i, j, gain
    return best_holding, best_stock, most
