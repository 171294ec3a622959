"""The strategy of any sparse regressor: tune it to K stocks, and hold those."""

from dataclasses import replace
from functools import partial
from pkgutil import resolve_name

import numpy as np

from tracking.estimators.base import SparseRegressor, search_for_size
from tracking.estimators.search import Search
from tracking.portfolio.bounds import allowed_stocks
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.methods import Method
from tracking.portfolio.selection import Selection
from tracking.portfolio.strategy import Decide, Holdings, Mandate, Strategy, Target
from tracking.portfolio.window import Window

# Limits may raise the training variance by this factor before other stocks are tried. The swaps stop there,
# because going on would only overfit, and would no longer be the method's own choice.
_TOLERATED_LOSS = 1.1


def strategy_of(method: Method) -> Strategy:
    code = resolve_name(method.code)
    if method.own is not None:
        return partial(code, method)
    return partial(regress, code) if isinstance(code, type) else code


def pick(regressor: type[SparseRegressor], window: Window, mandate: Mandate) -> tuple[np.ndarray, Search]:
    """The regressor's coefficients on the window's stocks (p,). None is negative if they are to be traded."""
    columns = np.flatnonzero(allowed_stocks(window, mandate))
    problem = window.problem(columns, positive=mandate.traded)
    search = search_for_size(regressor(n_nonzero=mandate.n_stocks), problem, mandate.n_stocks)
    coefficients = np.zeros(len(window.tickers))
    coefficients[columns] = problem.unscale(search.fit.coef)[0]
    return coefficients, search


def regress(regressor: type[SparseRegressor], window: Window, mandate: Mandate) -> Decide:
    coefficients, search = pick(regressor, window, mandate)
    return holding(coefficients, window, mandate, search)


def holding(coefficients: np.ndarray, window: Window, mandate: Mandate, search: Search | None) -> Decide:
    """On paper, the coefficients (p,). In traded mode, their stocks at the weights that fit best within the limits."""
    if not mandate.traded:
        picks = np.flatnonzero(coefficients)
        return lambda holdings: Target(picks, coefficients[picks], search)

    unlimited = Selection.of(window, replace(mandate, constraints=Constraints()), window.sample_risk, Holdings())
    unlimited.rules = replace(unlimited.rules, allowed=allowed_stocks(window, mandate))
    free = unlimited.start(coefficients)
    preferred = np.bincount(free.chosen, free.weights, minlength=len(coefficients))

    def decide(holdings: Holdings) -> Target:
        best = free
        stuck = window.among(holdings.weights) & window.frozen
        if mandate.constraints or stuck.any() or holdings.least_purchases:
            selection = Selection.of(window, mandate, window.sample_risk, holdings)
            best = selection.start(preferred)
            # Under a turnover cap, the portfolio moves toward the method's picks as far as the cap allows.
            candidates = preferred > 0 if selection.rules.max_turnover < 1 else selection.rules.allowed
            best = selection.improved(best, candidates, enough=_TOLERATED_LOSS * free.variance)
        return Target(best.chosen, best.weights, search)

    return decide
