"""The strategy of any sparse regressor: tune it to K stocks, and hold those."""

from functools import partial
from pkgutil import resolve_name

import numpy as np

from tracking.estimators.base import SparseRegressor
from tracking.estimators.search import search_size
from tracking.portfolio.methods import METHODS
from tracking.portfolio.strategy import Decide, Mandate, Strategy, Target
from tracking.portfolio.window import Window


def strategy_of(method: str) -> Strategy:
    """The strategy behind a name in the registry."""
    code = resolve_name(METHODS[method].code)
    return partial(regress, code) if isinstance(code, type) else code


def regress(regressor: type[SparseRegressor], window: Window, mandate: Mandate) -> Decide:
    problem = window.problem(np.arange(len(window.tickers)), positive=False)
    search = search_size(regressor(n_nonzero=mandate.n_stocks)._solve, problem, mandate.n_stocks)
    picks = search.fit.support
    target = Target(picks, problem.unscale(search.fit.coef)[0][picks], search)
    return lambda held: target
