"""The strategy of any sparse regressor: tune it to K stocks, and hold those."""

from dataclasses import replace

import numpy as np

from tracking.estimators.base import SparseRegressor, search_for_size
from tracking.estimators.search import Search
from tracking.portfolio.bounds import allowed_stocks, is_limited
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.policy import Policy
from tracking.portfolio.selection import Selection
from tracking.portfolio.start import Start
from tracking.portfolio.target import Decide, Target
from tracking.portfolio.window import Window

# Limits may raise the training variance by this factor before other stocks are tried. The swaps stop there,
# because going on would only overfit, and would no longer be the method's own choice.
_TOLERATED_LOSS = 1.1


def pick(regressor: type[SparseRegressor], window: Window, policy: Policy) -> tuple[np.ndarray, Search]:
    """The regressor's coefficients on the window's stocks (p,). None is negative if they are to be traded."""
    columns = np.flatnonzero(allowed_stocks(window, policy))
    problem = window.problem(columns, positive=policy.traded)
    search = search_for_size(regressor(n_nonzero=policy.n_stocks), problem, policy.n_stocks)
    coefficients = np.zeros(len(window.tickers))
    coefficients[columns] = problem.unscale(search.fit.coef)[0]
    return coefficients, search


def holding(coefficients: np.ndarray, window: Window, policy: Policy, search: Search | None) -> Decide:
    """On paper, the coefficients (p,). In traded mode, their stocks at the weights that fit best within the limits."""
    if not policy.traded:
        picks = np.flatnonzero(coefficients)
        return lambda start: Target(picks, coefficients[picks], search)

    risk, from_cash = window.sample_risk, Start.in_cash(len(coefficients))
    unlimited = Selection(window, replace(policy, constraints=Constraints()), risk, from_cash)
    unlimited.bounds = replace(unlimited.bounds, allowed=allowed_stocks(window, policy))
    free = unlimited.first(coefficients)
    assert free is not None  # Without constraints, any K stocks can be held.
    wanted = Target(free.chosen, free.weights, search)
    preferred = wanted.over(len(coefficients))

    def decide(start: Start) -> Target | None:
        if not is_limited(window, policy, start):
            return wanted
        selection = Selection(window, policy, risk, start)
        if not (first := selection.first(preferred)):
            return None
        # Under a turnover cap, the portfolio moves toward the method's picks as far as the cap allows.
        candidates = preferred > 0 if selection.is_capped else selection.bounds.allowed
        return selection.target(selection.improved(first, candidates, _TOLERATED_LOSS * free.variance), search)

    return decide
