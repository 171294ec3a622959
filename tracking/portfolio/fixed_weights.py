"""Strategies that name their weights outright, and need only be held to the limits."""

from dataclasses import replace

import numpy as np

from tracking.portfolio.bounds import allowed_stocks, is_limited
from tracking.portfolio.policy import Policy
from tracking.portfolio.selection import Selection
from tracking.portfolio.start import Start
from tracking.portfolio.target import Decide, Target
from tracking.portfolio.window import Window
from tracking.risk.model import distance_from


def largest(window: Window, policy: Policy) -> Decide:
    """The K biggest stocks at their index weights, scaled to sum to 1."""
    sizes = window.index_weights * allowed_stocks(window, policy)
    return nearest_to(sizes, window, policy)


def nearest_to(weights: np.ndarray, window: Window, policy: Policy) -> Decide:
    """The K largest of these weights (p,), scaled to sum to 1, or the nearest that the limits allow."""
    columns = np.argsort(-weights, kind="stable")[: min(policy.n_stocks, np.count_nonzero(weights))]
    wanted = Target(columns, weights[columns] / weights[columns].sum())

    def decide(start: Start) -> Target | None:
        if not is_limited(window, policy, start):
            return wanted
        risk = distance_from(weights / weights.sum())
        selection = Selection(window, replace(policy, n_stocks=len(columns)), risk, start)
        return toward(selection, weights / weights[columns].sum(), wanted.over(len(weights)) > 0)

    return decide


def toward(selection: Selection, preferred: np.ndarray, wanted: np.ndarray) -> Target | None:
    """The nearest to the `preferred` weights (p,). Under a turnover cap, `wanted` stocks come in as it allows."""
    if not (first := selection.first(preferred)):
        return None
    return selection.target(selection.improved(first, wanted) if selection.is_capped else first)
