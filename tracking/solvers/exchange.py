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
    margins = np.empty((k, 4))  # the slope above a weight and the knot that ends it; the same below
    for i in range(k):
        _locate(knots, slopes, weights, i, margins)
    cheapest = np.empty(len(room_up), dtype=np.int64)
    for _ in range(most_steps):
        seller = _keenest_seller(gradient, margins, group, room_up, room_down, tolerance, cheapest)
        if seller < 0:
            return True
        buyer, amount = _best_buyer(hessian, gradient, margins, group, room_up, room_down, seller)

        to_ceiling, to_floor = margins[buyer, 1] - weights[buyer], weights[seller] - margins[seller, 3]
        amount = min(amount, to_ceiling, to_floor)
        if group[buyer] != group[seller]:
            amount = min(amount, room_up[group[buyer]], room_down[group[seller]])
            room_up[group[buyer]] -= amount
            room_down[group[buyer]] += amount
            room_up[group[seller]] += amount
            room_down[group[seller]] -= amount
        # A weight that reaches a knot is put exactly on it, so that no trade means none at all.
        weights[buyer] = margins[buyer, 1] if amount == to_ceiling else weights[buyer] + amount
        weights[seller] = margins[seller, 3] if amount == to_floor else weights[seller] - amount
        _locate(knots, slopes, weights, buyer, margins)
        _locate(knots, slopes, weights, seller, margins)
        for j in range(k):
            gradient[j] += amount * (hessian[buyer, j] - hessian[seller, j])
    return False


@step
def _locate(knots: np.ndarray, slopes: np.ndarray, weights: np.ndarray, i: int, margins: np.ndarray) -> None:
    """Find the pieces of stock i's cost on either side of its weight. Beyond a bound the slope is infinite."""
    margins[i, 0], margins[i, 1] = np.inf, weights[i]
    margins[i, 2], margins[i, 3] = -np.inf, weights[i]
    for piece in range(slopes.shape[1]):
        start, stop = knots[i, piece], knots[i, piece + 1]
        if start <= weights[i] < stop:
            margins[i, 0], margins[i, 1] = slopes[i, piece], stop
        if start < weights[i] <= stop:
            margins[i, 2], margins[i, 3] = slopes[i, piece], start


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
        cheapest[g] = -1
    anywhere = np.inf  # the least cost of adding weight to a group that has room for it
    for i in range(len(gradient)):
        cost, rival = gradient[i] + margins[i, 0], cheapest[group[i]]
        if rival < 0 or cost < gradient[rival] + margins[rival, 0]:
            cheapest[group[i]] = i
        if cost < anywhere and room_up[group[i]] > ROOM:
            anywhere = cost
    seller, most = -1, tolerance
    for i in range(len(gradient)):
        neighbour = cheapest[group[i]]
        cost = gradient[neighbour] + margins[neighbour, 0]
        if anywhere < cost and room_down[group[i]] > ROOM:
            cost = anywhere
        if gradient[i] + margins[i, 2] - cost > most:
            seller, most = i, gradient[i] + margins[i, 2] - cost
    return seller


@step
def _best_buyer(
    hessian: np.ndarray,
    gradient: np.ndarray,
    margins: np.ndarray,
    group: np.ndarray,
    room_up: np.ndarray,
    room_down: np.ndarray,
    seller: int,
) -> tuple[int, float]:
    """The stock whose exchange with the seller would gain most if nothing stopped it, and that exchange's size."""
    saving, may_leave = gradient[seller] + margins[seller, 2], room_down[group[seller]] > ROOM
    buyer, most, amount = seller, 0.0, 0.0
    for i in range(len(gradient)):
        gap = saving - gradient[i] - margins[i, 0]
        reachable = group[i] == group[seller] or (may_leave and room_up[group[i]] > ROOM)
        if gap > 0.0 and reachable and i != seller:
            curvature = max(hessian[i, i] + hessian[seller, seller] - 2.0 * hessian[seller, i], _FLATTEST)
            if gap * gap > most * curvature:
                buyer, most, amount = i, gap * gap / curvature, gap / curvature
    return buyer, amount
