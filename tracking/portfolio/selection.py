"""Changing which stocks are held: a start that meets the limits, then swaps for as long as they pay."""

from dataclasses import dataclass, replace

import numpy as np

from tracking.errors import InputError
from tracking.portfolio.feasible import clash, nearest_set
from tracking.portfolio.rules import TINY_WEIGHT, Rules, rules_for
from tracking.portfolio.strategy import Holdings, Mandate
from tracking.portfolio.weighting import Allocation, allocate
from tracking.portfolio.window import Window
from tracking.risk.model import Risk
from tracking.solvers.quadratic import SLACK
from tracking.solvers.swaps import best_partners, refitted_variances, replaced_variances
from tracking.words import label

_SHORTLIST = 4  # swaps of each kind that are checked exactly in each round
_LEAST_GAIN = 5e-4  # of log tracking error
# The best of thousands of swaps looks better than it is, and a change of weights has no such luck. So the
# latter pays only this share of the price of turnover.
WEIGHT_PRICE_SHARE = 0.3


@dataclass
class Selection:
    """The search for one rebalance. It minimises log(tracking error) + price * turnover under a risk model."""

    window: Window
    mandate: Mandate
    risk: Risk
    rules: Rules
    price: float

    @classmethod
    def of(cls, window: Window, mandate: Mandate, risk: Risk, holdings: Holdings, price: float = 0.0) -> "Selection":
        return cls(window, mandate, risk, rules_for(window, mandate, holdings), price if holdings.weights else 0.0)

    def completed(self, preferred: np.ndarray) -> np.ndarray:
        """K stocks: the required ones, then those with the most `preferred` weight (p,), then the most useful."""
        rules = self.rules
        rank = np.where(rules.required, np.inf, preferred * rules.allowed)
        chosen = np.argsort(-rank, kind="stable")[: min(rules.k, np.count_nonzero(rank))]
        while len(chosen) < rules.k:
            chosen = self._with_best(chosen, rules.allowed)
        return chosen

    def weigh(self, chosen: np.ndarray) -> Allocation | None:
        return allocate(self.risk, self.rules, chosen, WEIGHT_PRICE_SHARE * self.price)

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
        for sector in np.repeat(np.arange(len(wanted)), wanted):
            chosen = self._with_best(chosen, self.rules.allowed & (self.rules.sector == sector))
        self.rules = replace(self.rules, max_turnover=max(self.rules.max_turnover, self.rules.least_turnover(chosen)))
        if allocation := self.weigh(chosen):
            return allocation
        raise InputError(
            f"On {label(self.window.date)} the limits can only just be met, and rounding error breaks them. "
            "Loosen them a little."
        )

    def improved(self, best: Allocation, candidates: np.ndarray, enough: float = 0.0) -> Allocation:
        """Swap in `candidates` (p,) one at a time while that pays, or until the variance is down to `enough`."""
        while best.variance > enough:
            tried = filter(None, map(self.weigh, self._shortlist(best, candidates)))
            gains = {self._gain(best, rival): rival for rival in tried}
            if max(gains, default=0.0) < _LEAST_GAIN:
                break
            best = gains[max(gains)]
        return best

    def _gain(self, now: Allocation, rival: Allocation) -> float:
        """Only what is left of the stock that leaves pays the full price, so a second search finds nothing more."""
        leaving = now.chosen != rival.chosen
        left = np.minimum(now.weights, self.rules.held[now.chosen])[leaving].sum()
        traded = WEIGHT_PRICE_SHARE * (rival.turnover - now.turnover) + (1 - WEIGHT_PRICE_SHARE) * left
        return float(np.log(now.variance / rival.variance) / 2 - self.price * traded)

    def _shortlist(self, now: Allocation, candidates: np.ndarray) -> list[np.ndarray]:
        """Promising sets, one swap away. One score ignores the limits, and the other keeps within them."""
        rules, risk, chosen = self.rules, self.risk, now.chosen
        sold = rules.held[chosen]
        spare_turnover = rules.max_turnover - (1 - sold.sum())
        permitted = ~rules.required[chosen, None] & (sold[:, None] - rules.held <= spare_turnover + SLACK) & candidates
        permitted[:, chosen] = False

        sums, own, moved = rules.sector_sums(chosen, now.weights), rules.sector[chosen], now.weights[:, None]
        may_move = (moved <= (sums - rules.sector_low)[own, None]) & (moved <= rules.sector_high - sums)
        may_move[np.arange(len(chosen)), own] = True

        rows, inverse = risk.rows(chosen), np.linalg.inv(risk.block(chosen))
        swaps: dict[tuple[int, int], bool] = {}
        for variances, mask in (
            (refitted_variances(rows, risk.diagonal, inverse, inverse @ rows), permitted),
            (replaced_variances(rows, risk.diagonal, chosen, now.weights), permitted & may_move[:, rules.sector]),
        ):
            left, spared = np.minimum(sold, now.weights), WEIGHT_PRICE_SHARE * rules.held
            partners, scores = best_partners(variances, np.ascontiguousarray(mask), left, spared, self.price)
            swaps |= {
                (i, partners[i]): True for i in np.argsort(scores, kind="stable")[:_SHORTLIST] if scores[i] < np.inf
            }
        return [np.where(np.arange(len(chosen)) == i, j, chosen) for i, j in swaps]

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
