"""Keeping to a budget of gains: how many stocks to hold, and the least penalty on gains that meets the budget."""

import math
from dataclasses import replace

import numpy as np

from tracking.portfolio.limits import Limit
from tracking.portfolio.selection import Selection
from tracking.portfolio.start import Start
from tracking.portfolio.target import Target
from tracking.portfolio.weighting import Allocation

# The penalties to try, in points of tracking error for a point of gains. No tracking is worth the last one.
_PENALTIES = (0.0, *np.geomspace(0.015, 8, 13).tolist(), 100.0)
_FINE_RANGE = 4  # With the stocks fixed, the penalty is lowered by up to this factor, to spend the rest of the budget.
_FINE_STEPS = 4
_USUAL_FOR_CLOSING = 0.5  # Closing holdings beyond K may use this share of the budget, and more if tracking needs none.
_COUNT_STEPS = 4
_SLACK = 1e-12


def within_budget(unlimited: Selection, best: Allocation) -> Target:
    """The best target within the budget, given the `best` allocation that ignores it.

    The budget outranks the number of stocks. If the user's constraints force more gains, they are the least possible.
    """
    start, n_stocks = unlimited.start, unlimited.policy.n_stocks
    unbudgeted = unlimited.target(best)
    if _meets_budget(start, best):
        return unbudgeted

    def gains(each: Target) -> float:
        return start.gains(each.columns, each.weights)

    def holding(extra: int) -> Target:
        search = Selection(unlimited.window, unlimited.policy, unlimited.risk, start, unlimited.on_turnover, extra)
        return _at_least_penalty(search) or unbudgeted

    def has_budget_to_spare(each: Target) -> bool:
        """Stocks beyond K are held to save tax, and not to track more closely than K stocks would."""
        return not each.budget_binds or unlimited.risk.variance(each.columns, each.weights) < best.variance

    beyond = int(np.count_nonzero(start.weights)) - n_stocks
    extra = _extra_stocks(start, max(beyond, 0), gains(unbudgeted))
    target = holding(extra)
    # Any spare budget closes more holdings. Their number is bisected, between too many and the fewest possible.
    too_many, fewest = extra, _left_open(start, beyond, 1.0)
    for _ in range(_COUNT_STEPS if has_budget_to_spare(target) else 0):
        if too_many <= fewest:
            break
        trial = holding(middle := (fewest + too_many) // 2)
        if Limit.MAX_GAINS not in trial.relaxed and (has_budget_to_spare(target) or not has_budget_to_spare(trial)):
            target = trial
        too_many, fewest = (middle, fewest) if has_budget_to_spare(trial) else (too_many, middle + 1)
    if Limit.MAX_GAINS in target.relaxed and beyond < 0:
        target = min(target, holding(beyond), key=gains)  # New stocks would have to be paid for by selling winners.
    return replace(target, budget_binds=True)


def _meets_budget(start: Start, allocation: Allocation) -> bool:
    return start.gains(allocation.chosen, allocation.weights) <= start.gains_budget + _SLACK


def _extra_stocks(start: Start, beyond: int, needed: float) -> int:
    """How many of the holdings `beyond` K stay. A budget for a third of the `needed` gains closes a third of them."""
    in_step = math.ceil(beyond * (1 - start.gains_budget / needed)) if start.gains_budget > 0 else beyond
    fewest, most = _left_open(start, beyond, _USUAL_FOR_CLOSING), _left_open(start, beyond, 0.0)
    return max(min(in_step, most), fewest)


def _left_open(start: Start, beyond: int, share: float) -> int:
    """How many holdings stay beyond K, if this share of the budget closes those with the least gains."""
    assert start.lots is not None
    held, beyond = np.flatnonzero(start.weights), max(beyond, 0)
    cheapest = np.sort(start.lots.gains(held, start.weights[held]))[:beyond]
    return int(beyond - np.count_nonzero(cheapest.cumsum() <= max(share * start.gains_budget, 0.0)))


def _at_least_penalty(search: Selection) -> Target | None:
    """Bisect for the lowest penalty that meets the budget. Each trial goes on from the last one that met it."""
    low, high = 0, len(_PENALTIES)
    within = over = None
    while low < high:
        middle = (low + high) // 2
        search.penalise_gains(_PENALTIES[middle])
        first = search.weigh(within.chosen, within) if within else search.first(search.holdings_by_worth())
        if first is None:
            return None
        trial = search.optimised(first)
        if _meets_budget(search.start, trial):
            within, high = trial, middle
        else:
            over, low = trial, middle + 1
    if within is None:
        assert over is not None
        forced = search.target(over)
        return replace(forced, relaxed=forced.relaxed | {Limit.MAX_GAINS: Limit.CONSTRAINTS}, budget_binds=True)
    if high == 0:
        return search.target(within)
    return replace(search.target(_spending_the_rest(search, within, _PENALTIES[high])), budget_binds=True)


def _spending_the_rest(search: Selection, within: Allocation, dear: float) -> Allocation:
    """The same stocks, weighted at the lowest penalty under `dear` that still meets the budget."""
    cheap = dear / _FINE_RANGE
    for _ in range(_FINE_STEPS):
        penalty = math.sqrt(cheap * dear)
        search.penalise_gains(penalty)
        trial = search.weigh(within.chosen, within)
        if trial and _meets_budget(search.start, trial):
            within, dear = trial, penalty
        else:
            cheap = penalty
    return within
