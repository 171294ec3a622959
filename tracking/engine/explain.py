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
from tracking.portfolio.regression import pick
from tracking.portfolio.strategy import Mandate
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
    limits = Constraints(**settings["constraints"])
    mandate = Mandate(settings["n_stocks"], settings["traded"], limits, settings["steadiness"])
    windows = Windows(market.between(settings["start"], settings["end"]), settings["train"], keep=limits.keep)
    window = windows.before(settings["train"] + (period - 1) * settings["test"], settings.get("delay", 0))
    columns = np.flatnonzero(allowed_stocks(window, mandate))
    with single_threaded_blas():
        coefficients, search = pick(MSP, window, mandate)
        problem, alpha = window.problem(columns, mandate.traded), search.fit.alpha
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
