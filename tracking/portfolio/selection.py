"""Which stocks to hold: a first set that meets the limits, then swaps for as long as they pay."""

from dataclasses import replace

import numpy as np

from tracking.estimators.search import Search
from tracking.portfolio.bounds import bounds_for
from tracking.portfolio.feasibility import nearest_set
from tracking.portfolio.limits import Limit, waivers
from tracking.portfolio.penalties import Penalties
from tracking.portfolio.policy import Policy
from tracking.portfolio.start import Start
from tracking.portfolio.swapping import replaced, shortlist
from tracking.portfolio.target import Target
from tracking.portfolio.weighting import Allocation, allocate
from tracking.portfolio.window import Window
from tracking.risk.model import Risk
from tracking.solvers.quadratic import EXACT

CAP_TOLERANCE = 1e-7  # Turnover may pass its cap by this much through rounding error.
_FEW_STOCKS = 45  # Up to this many stocks, each swap matters enough to be scored with all the weights refitted.
_LEAST_GAIN = 0.01  # A swap must cut log tracking error by this much, divided by the number of stocks.
_USUAL_ERROR = 0.02  # This stands in for the tracking error before there is a portfolio to measure.
_BEFORE_REFIT = 0.75  # A swap that is scored before its weights are refitted need clear only this share of the hurdle.
_SETTLED = 1e-4  # A smaller relative change of the variance is not worth another solve.
_MOST_SOLVES = 12
_ROUGH, _ROUGHLY_SETTLED = 1e-5, 2e-2  # While many stocks are being chosen, their weights need only be this exact.
# The best of thousands of swaps looks better than it is, and a change of weights has no such luck. So a change of
# weights pays only this share of the turnover penalty. A swap pays the rest too, as a hurdle.
_SHARE_ON_WEIGHTS = 0.2


class Selection:
    """The search of one rebalance. It minimises log(tracking error) plus the penalties on its trades."""

    def __init__(
        self, window: Window, policy: Policy, risk: Risk, start: Start, on_turnover: float = 0.0, extra: int = 0
    ) -> None:
        """`on_turnover` is the penalty on each point replaced, and `extra` the number of stocks to hold beyond K."""
        self.window, self.policy, self.risk, self.start, self.extra = window, policy, risk, start, extra
        self.on_turnover = on_turnover if start.is_invested else 0.0
        self.hurdle = (1 - _SHARE_ON_WEIGHTS) * self.on_turnover
        self.bounds = bounds_for(window, policy, start, extra=extra)
        self._cap = self.bounds.max_bought
        self.rough = bool(on_turnover) and self.bounds.k > _FEW_STOCKS and not self.is_capped
        self.penalise_gains(0.0)

    def penalise_gains(self, penalty: float) -> None:
        """From now on, each point of gains realised costs this many points of tracking error, beside its tax."""
        self.penalties = Penalties.of(self.start, _SHARE_ON_WEIGHTS * self.on_turnover, penalty)

    def holdings_by_worth(self) -> np.ndarray:
        """(p,) how much each holding is worth keeping: its weight, plus the tax penalty on closing it."""
        closing = (self.penalties.selling * np.diff(self.penalties.knots)).sum(axis=1) / _USUAL_ERROR
        return self.start.weights + closing.clip(min=0)

    def first(self, preferred: np.ndarray) -> Allocation | None:
        """The stocks nearest to the `preferred` weights (p,) that meet the limits, or None if there are none.

        If no set meets them all, limits are waived from the lowest rank up.
        """
        in_force = {
            Limit.WASH_SALES: self.start.wash is not None,
            Limit.AFFORDABLE: self.start.smallest_orders is not None,
            Limit.SMALLEST_POSITION: self.policy.constraints.min_weight is None,
        }
        for waived in waivers([limit for limit, applies in in_force.items() if applies]):
            if waived:
                self.bounds = bounds_for(self.window, self.policy, self.start, waived, self.extra)
            if allocation := self._nearest(preferred):
                return allocation
        return None

    def target(self, best: Allocation, search: Search | None = None) -> Target:
        """The result of the search, with every limit that gave way."""
        relaxed = dict(self.bounds.relaxed)
        if best.bought > self._cap + CAP_TOLERANCE:
            relaxed[Limit.MAX_TURNOVER] = Limit.N_STOCKS
        return Target(best.chosen, best.weights, search, relaxed)

    def weigh(self, chosen: np.ndarray, near: Allocation | None = None) -> Allocation | None:
        """The best weights of these stocks, or None if they cannot meet the limits.

        The logarithm is replaced by its tangent at the last solve's variance, until that variance has settled.
        """
        precision, settled = (_ROUGH, _ROUGHLY_SETTLED) if self.rough else (EXACT, _SETTLED)
        if not (self.penalties.buying.any() or self.penalties.selling.any()):
            return allocate(self.risk, self.bounds, chosen, None, near, precision)
        near = near or allocate(self.risk, self.bounds, chosen, precision=precision)
        for _ in range(_MOST_SOLVES if near else 0):
            assert near is not None
            before = near.variance
            near = allocate(self.risk, self.bounds, chosen, self._at(before), near, precision)
            if near is None or abs(near.variance / before - 1) < settled:
                break
        return near

    def polished(self, best: Allocation) -> Allocation:
        """With exact weights, if they were rough."""
        was_rough, self.rough = self.rough, False
        return (was_rough and self.weigh(best.chosen, best)) or best

    def optimised(self, best: Allocation) -> Allocation:
        """Among few stocks, make the best swap until none pays. Among many, replace them in bulk."""
        few = self.bounds.k <= _FEW_STOCKS
        seen: set[frozenset[int]] = set()  # The penalties move with the error, so the search could go in circles.
        while frozenset(best.chosen.tolist()) not in seen:
            seen.add(frozenset(best.chosen.tolist()))
            rival = None if few else self._replaced(best)
            # A change of weights may have used up a turnover cap, and only a refitted swap can win that back.
            if rival is None and (few or self.is_capped):
                rival = self._swapped(best, self.bounds.allowed)
            if rival is None:
                break
            best = rival
        return best

    def improved(self, best: Allocation, candidates: np.ndarray, enough: float = 0.0) -> Allocation:
        """Swap in `candidates` (p,) one at a time while that pays, until the variance is down to `enough`."""
        while best.variance > enough and (rival := self._swapped(best, candidates & self.bounds.allowed)):
            best = rival
        return best

    @property
    def is_capped(self) -> bool:
        return self.bounds.max_bought < 1

    def _nearest(self, preferred: np.ndarray) -> Allocation | None:
        """Within the present bounds. The turnover cap ranks lowest, so it rises to the least that they force."""
        allocation = self.weigh(self._completed(preferred))
        if allocation is None and self.is_capped:
            preferred = self.bounds.held
            allocation = self.weigh(self._completed(preferred))
        if allocation or not (found := nearest_set(self.bounds, preferred)):
            return allocation
        chosen, new_by_sector = found
        for sector, count in enumerate(new_by_sector):
            chosen = self._with_more(chosen, self.bounds.allowed & (self.bounds.sector == sector), count)
        self.bounds = replace(self.bounds, max_bought=max(self.bounds.max_bought, self.bounds.least_bought(chosen)))
        return self.weigh(chosen)

    def _completed(self, preferred: np.ndarray) -> np.ndarray:
        """K stocks: the required ones, then those with the most `preferred` weight (p,), then the most useful."""
        bounds = self.bounds
        rank = np.where(bounds.required, np.inf, preferred * bounds.allowed)
        chosen = np.argsort(-rank, kind="stable")[: min(bounds.k, np.count_nonzero(rank))]
        return self._with_more(chosen, bounds.allowed, bounds.k - len(chosen))

    def _at(self, variance: float) -> Penalties:
        return self.penalties.at(float(np.sqrt(variance * self.window.periods_per_year)))

    def _replaced(self, now: Allocation) -> Allocation | None:
        """A run of swaps, with the weights refitted once at its end, if that pays."""
        hurdle, least_gain = _BEFORE_REFIT * self.hurdle, _LEAST_GAIN / self.bounds.k
        chosen, rows = replaced(self.risk, self.bounds, self._at(now.variance), hurdle, now, least_gain)
        rival = None if np.array_equal(chosen, now.chosen) else self.weigh(chosen, now)
        return replace(rival, rows=rows) if rival and self._gain(now, rival) > least_gain / 2 else None

    def _swapped(self, now: Allocation, candidates: np.ndarray) -> Allocation | None:
        """The best single swap with all the weights refitted, if any pays."""
        penalties = self._at(now.variance)
        sets = shortlist(self.risk, self.bounds, penalties, self.hurdle, now, candidates, self.bounds.k <= _FEW_STOCKS)
        tried = filter(None, (allocate(self.risk, self.bounds, chosen, penalties, now) for chosen in sets))
        gains = {self._gain(now, rival): rival for rival in tried}
        if max(gains, default=0.0) < _LEAST_GAIN / self.bounds.k:
            return None
        rival = gains[max(gains)]
        return self.weigh(rival.chosen, rival)

    def _gain(self, now: Allocation, rival: Allocation) -> float:
        """How much lower the rival's objective is.

        A stock that leaves pays the hurdle only on the weight that it has now, not on what was already trimmed from
        it. A second search from the result then sees the same hurdles, and finds nothing more.
        """
        penalties = self._at(np.sqrt(now.variance * rival.variance))
        leaving = now.chosen != rival.chosen
        closed = np.minimum(now.weights, self.bounds.held[now.chosen])[leaving].sum()
        dearer = penalties.costs(rival.chosen, rival.weights).sum() - penalties.costs(now.chosen, now.weights).sum()
        return float(np.log(now.variance / rival.variance) / 2 - dearer - self.hurdle * closed)

    def _with_more(self, chosen: np.ndarray, candidates: np.ndarray, count: int) -> np.ndarray:
        """`chosen` and the `count` most useful candidates.

        A few are added one at a time. Many are ranked by the stock-specific risk of leaving each one out.
        """
        if len(chosen) + count <= _FEW_STOCKS or not self.risk.specific.any():
            for _ in range(count):
                chosen = self._with_best(chosen, candidates)
            return chosen
        free = np.setdiff1d(np.flatnonzero(candidates), chosen, assume_unique=True)
        missed = (self.risk.index_weights.clip(min=0) ** 2 * self.risk.specific)[free]
        return np.append(chosen, free[np.argsort(-missed, kind="stable")[:count]])

    def _with_best(self, chosen: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """`chosen` and the candidate that would cut the variance most."""
        gain = -self.risk.diagonal
        if len(chosen):
            rows = self.risk.rows(chosen)
            projections = np.linalg.solve(self.risk.block(chosen), rows)
            appeal = 1 - projections.sum(axis=0)
            unhedged_variance = (self.risk.diagonal - (rows * projections).sum(axis=0)).clip(min=1e-24)
            gain = appeal * np.abs(appeal) / unhedged_variance
        free = np.setdiff1d(np.flatnonzero(candidates), chosen, assume_unique=True)
        return np.append(chosen, free[gain[free].argmax()])
