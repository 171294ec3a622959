"""Which stocks to hold: a start that meets the limits, then swaps for as long as they pay."""

from dataclasses import dataclass, replace

import numpy as np

from tracking.common.errors import InputError
from tracking.common.words import label
from tracking.portfolio.bounds import TINY_WEIGHT, Rules, rules_for
from tracking.portfolio.feasibility import clash, nearest_set
from tracking.portfolio.penalties import Prices
from tracking.portfolio.strategy import Holdings, Mandate
from tracking.portfolio.swapping import replaced, shortlist
from tracking.portfolio.weighting import Allocation, allocate
from tracking.portfolio.window import Window
from tracking.risk.model import Risk

FEW_STOCKS = 45  # up to this many, each stock's choice counts enough to be weighed with all the weights refitted
_LEAST_GAIN = 0.01  # of log tracking error, divided by the number of stocks
_USUAL_ERROR = 0.02
_UNREFITTED = 0.75  # of the hurdle, for a replacement, whose gain lacks what refitting the weights will add
_SETTLED = 1e-4  # a relative change of the variance that is not worth another solve
_MOST_SOLVES = 12
# The best of thousands of swaps looks better than it is, and a change of weights has no such luck. So the
# latter pays only this share of the price of turnover.
WEIGHT_PRICE_SHARE = 0.2


@dataclass
class Selection:
    """The search for one rebalance. It minimises log(tracking error) + the price of the trades under a risk model."""

    window: Window
    mandate: Mandate
    risk: Risk
    rules: Rules
    prices: Prices
    hurdle: float  # the price, beyond `prices`, of giving up what is left of a holding

    @classmethod
    def of(cls, window: Window, mandate: Mandate, risk: Risk, holdings: Holdings, price: float = 0.0) -> "Selection":
        """`price` is that of turnover."""
        price = price if holdings.weights else 0.0
        prices = Prices.of(window, holdings, WEIGHT_PRICE_SHARE * price)
        rules = rules_for(window, mandate, holdings)
        return cls(window, mandate, risk, rules, prices, (1 - WEIGHT_PRICE_SHARE) * price)

    def completed(self, preferred: np.ndarray) -> np.ndarray:
        """K stocks: the required ones, then those with the most `preferred` weight (p,), then the most useful."""
        rules = self.rules
        rank = np.where(rules.required, np.inf, preferred * rules.allowed)
        chosen = np.argsort(-rank, kind="stable")[: min(rules.k, np.count_nonzero(rank))]
        return self._with_more(chosen, rules.allowed, rules.k - len(chosen))

    def closing_costs(self) -> np.ndarray:
        """(p,) the price of selling each holding in full, in log tracking error where that is of the usual size."""
        return (self.prices.selling * np.diff(self.prices.knots)).sum(axis=1) / _USUAL_ERROR

    def weigh(self, chosen: np.ndarray, near: Allocation | None = None) -> Allocation | None:
        """The best weights. Each solve takes the tangent at the variance of the last, until that has settled."""
        if not (self.prices.buying.any() or self.prices.selling.any()):
            return allocate(self.risk, self.rules, chosen, near=near)
        near = near or allocate(self.risk, self.rules, chosen)
        for _ in range(_MOST_SOLVES if near else 0):
            assert near is not None
            before, near = near.variance, allocate(self.risk, self.rules, chosen, self._priced(near), near)
            if near is None or abs(near.variance / before - 1) < _SETTLED:
                break
        return near

    def start(self, preferred: np.ndarray) -> Allocation:
        """The preferred stocks if they can meet the limits, or else the nearest that can.

        If the other limits force more turnover than the cap allows, the cap rises to the least that they force.
        """
        allocation = self.weigh(self.completed(preferred))
        if allocation is None and self.rules.max_turnover < 1:
            preferred = self.rules.held
            allocation = self.weigh(self.completed(preferred))
        if allocation:
            return allocation
        found = nearest_set(self.rules, preferred)
        if found is None and self.mandate.constraints.min_weight is None:  # the default floor is no reason to fail
            lower, upper = self.rules.lower, self.rules.upper
            self.rules = replace(self.rules, lower=np.where(lower < upper, lower.clip(max=TINY_WEIGHT), lower))
            found = nearest_set(self.rules, preferred)
        if found is None:
            raise clash(self.window, self.mandate, self.rules)
        chosen, wanted = found
        for sector, count in enumerate(wanted):
            chosen = self._with_more(chosen, self.rules.allowed & (self.rules.sector == sector), count)
        self.rules = replace(self.rules, max_turnover=max(self.rules.max_turnover, self.rules.least_turnover(chosen)))
        if allocation := self.weigh(chosen):
            return allocation
        raise InputError(
            f"On {label(self.window.date)} the limits can only just be met, and rounding error breaks them. "
            "Loosen them a little."
        )

    def optimised(self, best: Allocation) -> Allocation:
        """Among few stocks, make the best swap until none pays. Among many, replace them in bulk."""
        few = self.rules.k <= FEW_STOCKS
        seen: set[frozenset[int]] = set()  # the prices move with the tracking error, so a search could go in circles
        while frozenset(best.chosen) not in seen:
            seen.add(frozenset(best.chosen))
            rival = None if few else self._replaced(best)
            if rival is None and (few or self.rules.max_turnover < 1):  # the weights may have used up a cap
                rival = self._swapped(best, self.rules.allowed)
            if rival is None:
                break
            best = rival
        return best

    def improved(self, best: Allocation, candidates: np.ndarray, enough: float) -> Allocation:
        """Swap in `candidates` (p,) one at a time while that pays, until the variance is down to `enough`."""
        while best.variance > enough:
            rival = self._swapped(best, candidates)
            if rival is None:
                break
            best = rival
        return best

    @property
    def _least_gain(self) -> float:
        return _LEAST_GAIN / self.rules.k

    def _priced(self, near: Allocation) -> Prices:
        return self.prices.at(float(np.sqrt(near.variance * self.window.periods_per_year)))

    def _replaced(self, now: Allocation) -> Allocation | None:
        chosen = replaced(self.risk, self.rules, self._priced(now), _UNREFITTED * self.hurdle, now, self._least_gain)
        rival = None if np.array_equal(chosen, now.chosen) else self.weigh(chosen, now)
        return rival if rival and self._gain(now, rival) > self._least_gain / 2 else None

    def _swapped(self, now: Allocation, candidates: np.ndarray) -> Allocation | None:
        """The best single swap with all the weights refitted, if any pays."""
        prices = self._priced(now)
        sets = shortlist(self.risk, self.rules, prices, self.hurdle, now, candidates, self.rules.k <= FEW_STOCKS)
        tried = filter(None, (allocate(self.risk, self.rules, chosen, prices, now) for chosen in sets))
        gains = {self._gain(now, rival): rival for rival in tried}
        if max(gains, default=0.0) < self._least_gain:
            return None
        rival = gains[max(gains)]
        return self.weigh(rival.chosen, rival)

    def _gain(self, now: Allocation, rival: Allocation) -> float:
        """Only what is left of a stock that leaves pays the hurdle, so a second search finds nothing more."""
        between = np.sqrt(now.variance * rival.variance)
        prices = self.prices.at(float(np.sqrt(between * self.window.periods_per_year)))
        leaving = now.chosen != rival.chosen
        left = np.minimum(now.weights, self.rules.held[now.chosen])[leaving].sum()
        dearer = prices.cost(rival.chosen, rival.weights) - prices.cost(now.chosen, now.weights)
        return float(np.log(now.variance / rival.variance) / 2 - dearer - self.hurdle * left)

    def _with_more(self, chosen: np.ndarray, candidates: np.ndarray, count: int) -> np.ndarray:
        """`chosen` and the `count` most useful candidates: one at a time, or among many by the risk of lacking them."""
        if len(chosen) + count <= FEW_STOCKS or not self.risk.specific.any():
            for _ in range(count):
                chosen = self._with_best(chosen, candidates)
            return chosen
        free = np.setdiff1d(np.flatnonzero(candidates), chosen, assume_unique=True)
        missed = (self.risk.index_weights**2 * self.risk.specific)[free]
        return np.append(chosen, free[np.argsort(-missed, kind="stable")[:count]])

    def _with_best(self, chosen: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """`chosen` and the candidate that would cut the variance most."""
        gain = -self.risk.diagonal
        if len(chosen):
            rows = self.risk.rows(chosen)
            projections = np.linalg.solve(self.risk.block(chosen), rows)
            appeal = 1 - projections.sum(axis=0)
            gain = appeal * np.abs(appeal) / (self.risk.diagonal - (rows * projections).sum(axis=0)).clip(min=1e-24)
        free = np.setdiff1d(np.flatnonzero(candidates), chosen, assume_unique=True)
        return np.append(chosen, free[gain[free].argmax()])
