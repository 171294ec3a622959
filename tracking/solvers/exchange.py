"""The best weights on a given set of stocks, by moving weight from one to another.

    minimise    w'Hw / 2 + linear'w + the sum of each stock's cost
    subject to  the weights keeping their sum, and each group's sum staying within its bounds

A stock's cost is convex and piecewise linear: it has the slope `slopes[i, n]` from `knots[i, n]` to `knots[i, n + 1]`,
and its first and last knots are its bounds. Under these constraints, if no exchange between two stocks pays, the
weights are optimal.
"""

import numpy as np

from tracking.solvers.jit import kernel, step

ROOM = 1e-13  # a group that is closer than this to its bound is on it
_FLATTEST = 1e-12  # the least curvature of an exchange, as between two copies of one stock
_SLOPE_UP, _CEILING, _SLOPE_DOWN, _FLOOR = range(4)  # rows of `margins`: the pieces of cost on either side of a weight


@kernel
def exchange(
    hessian: np.ndarray,
    knots: np.ndarray,
    slopes: np.ndarray,
    group: np.ndarray,
    room_up: np.ndarray,
    room_down: np.ndarray,
    weights: np.ndarray,
    gradient: np.ndarray,
    tolerance: float,
    most_steps: int,
) -> bool:
    """Improve `weights` in place, and say whether no exchange gains more than `tolerance` at the margin.

    `gradient` is Hw + linear, and `room_up` and `room_down` are how far each group's sum may move. They are kept so.
    """
    k = len(weights)
    margins = np.empty((4, k))
    diagonal = np.empty(k)  # a copy, as reading down the matrix at every step would miss the processor's cache
    for i in range(k):
        _locate(knots, slopes, weights, i, margins)
        diagonal[i] = hessian[i, i]
    cheapest = np.empty(len(room_up))
    for _ in range(most_steps):
        seller = _keenest_seller(gradient, margins, group, room_up, room_down, tolerance, cheapest)
        if seller < 0:
            return True
        buyer, amount = _best_buyer(hessian, diagonal, gradient, margins, group, room_up, room_down, seller)

        to_ceiling, to_floor = margins[_CEILING, buyer] - weights[buyer], weights[seller] - margins[_FLOOR, seller]
        amount = min(amount, to_ceiling, to_floor)
        if group[buyer] != group[seller]:
            amount = min(amount, room_up[group[buyer]], room_down[group[seller]])
            room_up[group[buyer]] -= amount
            room_down[group[buyer]] += amount
            room_up[group[seller]] += amount
            room_down[group[seller]] -= amount
        # A weight that reaches a knot is put exactly on it, so that no trade means none at all.
        weights[buyer] = margins[_CEILING, buyer] if amount == to_ceiling else weights[buyer] + amount
        weights[seller] = margins[_FLOOR, seller] if amount == to_floor else weights[seller] - amount
        _locate(knots, slopes, weights, buyer, margins)
        _locate(knots, slopes, weights, seller, margins)
        for j in range(k):
            gradient[j] += amount * (hessian[buyer, j] - hessian[seller, j])
    return False


@step
def _locate(knots: np.ndarray, slopes: np.ndarray, weights: np.ndarray, i: int, margins: np.ndarray) -> None:
    """Find the pieces of stock i's cost on either side of its weight. Beyond a bound the slope is infinite."""
    margins[_SLOPE_UP, i], margins[_CEILING, i] = np.inf, weights[i]
    margins[_SLOPE_DOWN, i], margins[_FLOOR, i] = -np.inf, weights[i]
    for piece in range(slopes.shape[1]):
        start, stop = knots[i, piece], knots[i, piece + 1]
        if start <= weights[i] < stop:
            margins[_SLOPE_UP, i], margins[_CEILING, i] = slopes[i, piece], stop
        if start < weights[i] <= stop:
            margins[_SLOPE_DOWN, i], margins[_FLOOR, i] = slopes[i, piece], start


@step
def _keenest_seller(
    gradient: np.ndarray,
    margins: np.ndarray,
    group: np.ndarray,
    room_up: np.ndarray,
    room_down: np.ndarray,
    tolerance: float,
    cheapest: np.ndarray,
) -> int:
    """The stock that gains most at the margin by giving weight to another, or -1 if none gains."""
    for g in range(len(cheapest)):
        cheapest[g] = np.inf
    for i in range(len(gradient)):
        cost = gradient[i] + margins[_SLOPE_UP, i]
        if cost < cheapest[group[i]]:
            cheapest[group[i]] = cost
    anywhere = np.inf  # the least cost of adding weight to a group that has room for it
    for g in range(len(cheapest)):
        if room_up[g] > ROOM:
            anywhere = min(anywhere, cheapest[g])
    for g in range(len(cheapest)):
        if room_down[g] > ROOM:
            cheapest[g] = min(anywhere, cheapest[g])
    seller, most = -1, tolerance
    for i in range(len(gradient)):
        gain = gradient[i] + margins[_SLOPE_DOWN, i] - cheapest[group[i]]
        if gain > most:
            seller, most = i, gain
    return seller


@step
def _best_buyer(
    hessian: np.ndarray,
    diagonal: np.ndarray,
    gradient: np.ndarray,
    margins: np.ndarray,
    group: np.ndarray,
    room_up: np.ndarray,
    room_down: np.ndarray,
    seller: int,
) -> tuple[int, float]:
    """The stock whose exchange with the seller would gain most if nothing stopped it, and that exchange's size."""
    saving, may_leave = gradient[seller] + margins[_SLOPE_DOWN, seller], room_down[group[seller]] > ROOM
    buyer, most, amount = seller, 0.0, 0.0
    for i in range(len(gradient)):
        gap = saving - gradient[i] - margins[_SLOPE_UP, i]
        curvature = max(diagonal[i] + diagonal[seller] - 2.0 * hessian[seller, i], _FLATTEST)
        if gap * abs(gap) <= most * curvature:  # true of nearly all, so the processor guesses it right
            continue
        reachable = group[i] == group[seller] or (may_leave and room_up[group[i]] > ROOM)
        if reachable and i != seller:
            buyer, most, amount = i, gap * gap / curvature, gap / curvature
    return buyer, amount
