"""Strategies that name their weights outright, and need only be held to the limits."""

from dataclasses import replace

import numpy as np

from tracking.portfolio.bounds import allowed_stocks
from tracking.portfolio.selection import Selection
from tracking.portfolio.strategy import Decide, Holdings, Mandate, Target
from tracking.portfolio.window import Window
from tracking.risk.model import distance_from


def largest(window: Window, mandate: Mandate) -> Decide:
    """The K biggest stocks at their index weights, scaled to sum to 1."""
    sizes = window.index_weights * allowed_stocks(window, mandate)
    return nearest_to(sizes, window, mandate)


def nearest_to(weights: np.ndarray, window: Window, mandate: Mandate) -> Decide:
    """The K largest of these weights (p,), scaled to sum to 1, or the nearest that the limits allow."""
    columns = np.argsort(-weights, kind="stable")[: min(mandate.n_stocks, np.count_nonzero(weights))]
    wanted = Target(columns, weights[columns] / weights[columns].sum())

    def decide(holdings: Holdings) -> Target:
        stuck = window.among(holdings.weights) & window.frozen & mandate.traded
        if not (mandate.constraints or stuck.any() or holdings.least_purchases):
            return wanted
        sized = replace(mandate, n_stocks=len(columns))
        selection = Selection.of(window, sized, distance_from(weights / weights.sum()), holdings)
        best = selection.start(weights / weights[columns].sum())
        if selection.rules.max_turnover < 1:  # move toward the wanted stocks as far as the cap allows
            best = selection.improved(best, np.isin(np.arange(len(weights)), columns) & selection.rules.allowed, 0.0)
        return Target(best.chosen, best.weights)

    return decide
