"""How MSP arrived at its stocks in one period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tracking.data.market import Market
from tracking.engine.result import Backtest
from tracking.engine.threads import single_threaded_blas
from tracking.estimators.base import fit_at_alpha
from tracking.estimators.msp import MSP
from tracking.portfolio.bounds import allowed_stocks
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.methods import METHODS
from tracking.portfolio.policy import OWN, Policy
from tracking.portfolio.regression import pick
from tracking.portfolio.window import Windows

_CURVE_POINTS = 60


@dataclass(frozen=True, eq=False)
class Choice:
    candidates: int
    steps: dict[int, list[str]]  # the survivors of each step at which their number changed; step 1 is the lasso
    chosen: list[str]  # fewer than the last step's, if the search had to trim
    alpha: float
    counts: pd.Series  # the number of stocks by alpha


def explain(market: Market, result: Backtest, period: int) -> Choice:
    """Repeat MSP's search in one period of a backtest of `market`, and keep what happened on the way."""
    settings = result.settings
    own = {name: settings[name] for name in OWN if name in settings}
    policy = Policy(method=METHODS["msp"], constraints=Constraints(**settings["constraints"]), **own)
    windows = Windows(market.between(settings["start"], settings["end"]), policy.train, keep=policy.constraints.keep)
    window = windows.before(policy.train + (period - 1) * policy.test, policy.delay)
    columns = np.flatnonzero(allowed_stocks(window, policy))
    with single_threaded_blas():
        coefficients, search = pick(MSP, window, policy)
        problem, alpha = window.problem(columns, policy.traded), search.fit.alpha
        ladder = np.geomspace(max(problem.alpha_max, 1e-12), max(alpha / 8, 1e-13), _CURVE_POINTS)
        counts = {float(each): fit_at_alpha(MSP(), problem, each).size for each in ladder} | dict(search.trials)

    lifetimes = np.zeros(len(window.tickers), dtype=int)
    lifetimes[columns] = search.fit.lifetimes
    order = np.lexsort((-np.abs(coefficients), -lifetimes))
    numbers = [1, *(np.unique(lifetimes[lifetimes > 0])[:-1] + 1).tolist()]
    return Choice(
        candidates=len(columns),
        steps={step: window.tickers[order[lifetimes[order] >= step]].tolist() for step in numbers},
        chosen=window.tickers[order[coefficients[order] != 0]].tolist(),
        alpha=alpha,
        counts=pd.Series(counts).sort_index(),
    )
