"""The quadratic programme of `exchange`: a feasible start, the compiled exchanges, and Newton steps if they crawl."""

from dataclasses import dataclass, replace

import numpy as np

from tracking.solvers.exchange import ROOM, exchange

SLACK = 1e-11  # A sum of weights may be off by this much through rounding error.
EXACT = 1e-12
_STEPS_A_STOCK = 40  # This many exchanges for each stock are made between Newton steps.
_ROUNDS = 500
_CAP_ROUNDS = 60
_CAP_PRECISION = 1e-9


@dataclass(frozen=True, eq=False)
class Programme:
    """Over k weights that sum to 1, in s groups."""

    hessian: np.ndarray  # (k, k)
    linear: np.ndarray  # (k,)
    knots: np.ndarray  # (k, m + 1), rising from a weight's lower bound to its upper
    slopes: np.ndarray  # (k, m), rising
    group: np.ndarray  # (k,) positions in the next two
    low: np.ndarray  # (s,)
    high: np.ndarray  # (s,)
    precision: float = EXACT  # About the error that may be left in a weight.

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.group, values, minlength=len(self.low))


def solve(programme: Programme, start: np.ndarray) -> np.ndarray | None:
    """The best weights, or None if none meet the bounds. `start` need not meet them."""
    weights = nearest_feasible(programme, start)
    if weights is None:
        return None
    hessian, knots, slopes = programme.hessian, programme.knots, programme.slopes
    tolerance = programme.precision * (hessian.diagonal().max() + np.abs(slopes).max())
    for _ in range(_ROUNDS):
        sums = programme.sums(weights)
        rooms = programme.high - sums, sums - programme.low
        gradient = hessian @ weights + programme.linear
        steps = _STEPS_A_STOCK * len(weights)
        if exchange(hessian, knots, slopes, programme.group, *rooms, weights, gradient, tolerance, steps):
            break
        weights = _newton_step(programme, weights, gradient)
    return weights


def solve_capped(programme: Programme, start: np.ndarray, held: np.ndarray, cap: float) -> np.ndarray | None:
    """The same, buying at most `cap` in all, or else the least that can be bought. `held` must be among the knots.

    Purchases fall as their price rises, so the price is searched for at which they just meet the cap.
    """

    def excess(weights: np.ndarray) -> float:
        return float((weights - held).clip(min=0).sum() - cap)

    over = solve(programme, start)
    if over is None or excess(over) <= SLACK:
        return over
    buying = programme.knots[:, :-1] >= held[:, None]

    def priced(price: float, near: np.ndarray) -> np.ndarray:
        weights = solve(replace(programme, slopes=programme.slopes + price * buying), near)
        assert weights is not None  # a price changes no bound
        return weights

    # No exchange gains more at the margin than this, so at this price nothing is bought that need not be.
    dear = 4 * float(np.abs(programme.hessian).max() + np.abs(programme.linear).max() + np.abs(programme.slopes).max())
    cheap, under = 0.0, priced(dear, held)
    for attempt in range(_CAP_ROUNDS):
        above, below = excess(over), excess(under)
        if min(above, -below) <= _CAP_PRECISION:
            break
        # Purchases are piecewise linear in the price. Interpolation ends exactly, and halving keeps it quick.
        share = above / (above - below) if attempt % 2 else 0.5
        price = cheap + share * (dear - cheap)
        weights = priced(price, over)
        if excess(weights) > 0:
            cheap, over = price, weights
        else:
            dear, under = price, weights
    above, below = excess(over), excess(under)
    return under if below >= -_CAP_PRECISION else under + (over - under) * below / (below - above)


def nearest_feasible(programme: Programme, start: np.ndarray) -> np.ndarray | None:
    """Weights that meet every bound with as little bought as possible, starting from `start`."""
    lower, upper = programme.knots[:, 0], programme.knots[:, -1]
    weights = start.clip(lower, upper)
    sums = programme.sums(weights)
    if abs(sums.sum() - 1) <= ROOM and (programme.low <= sums + ROOM).all() and (sums <= programme.high + ROOM).all():
        return weights
    low = np.maximum(programme.low, programme.sums(lower))
    high = np.minimum(programme.high, programme.sums(upper))
    if (low > high + SLACK).any() or low.sum() > 1 + SLACK or high.sum() < 1 - SLACK:
        return None
    wanted = sums.clip(low, high)
    gap = 1 - wanted.sum()
    room = (high - wanted if gap > 0 else wanted - low).clip(min=0)
    if abs(gap) > ROOM and room.sum() > 0:
        wanted += gap * room / room.sum()

    change = (wanted - sums)[programme.group]
    room = np.where(change > 0, upper - weights, weights - lower)
    shared = programme.sums(room)[programme.group]
    weights += np.divide(change * room, shared, out=np.zeros(len(room)), where=(shared > 0) & (np.abs(change) > ROOM))
    return weights.clip(lower, upper)


def _newton_step(programme: Programme, weights: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """Move the weights that lie between knots toward their joint optimum, as far as the first knot or bound."""
    knots, sums = programme.knots, programme.sums(weights)
    free = np.flatnonzero((knots != weights[:, None]).all(axis=1))
    if len(free) < 2:
        return weights
    piece = (knots[free] < weights[free, None]).sum(axis=1) - 1
    tight = np.minimum(programme.high - sums, sums - programme.low) <= ROOM
    pool = np.where(tight[programme.group[free]], programme.group[free], -1)  # the sum of each pool is fixed
    sharing = (pool == np.unique(pool)[:, None]).astype(float)
    block = programme.hessian[np.ix_(free, free)]
    system = np.block([[block, sharing.T], [sharing, np.zeros((len(sharing), len(sharing)))]])
    pull = np.concatenate([-gradient[free] - programme.slopes[free, piece], np.zeros(len(sharing))])
    try:
        direction = np.linalg.solve(system, pull)[: len(free)]
    except np.linalg.LinAlgError:
        return weights
    direction -= (sharing @ direction / sharing.sum(axis=1)) @ sharing  # what rounding added to the sums

    shift = np.bincount(programme.group[free], direction, minlength=len(sums))
    moves = np.concatenate([direction, np.where(tight, 0.0, shift)])
    ends = np.where(direction > 0, knots[free, piece + 1], knots[free, piece])
    distances = np.concatenate([ends - weights[free], np.where(shift > 0, programme.high, programme.low) - sums])
    reach = np.divide(distances, moves, out=np.full(len(moves), np.inf), where=moves != 0)
    moved = weights.copy()
    moved[free] += min(reach.min(), 1.0) * direction
    return moved.clip(knots[:, 0], knots[:, -1])
