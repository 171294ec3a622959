"""MSP Steady: MSP picks the first stocks, and after that a trade is made only when a risk model says it pays."""

from dataclasses import replace

from tracking.estimators.msp import MSP
from tracking.portfolio.regression import pick
from tracking.portfolio.selection import Selection
from tracking.portfolio.strategy import Decide, Holdings, Mandate, Target
from tracking.portfolio.window import Window

_DAYS_A_STOCK = 2  # with fewer, a regression's picks are a worse start than the largest stocks


def steady(window: Window, mandate: Mandate) -> Decide:
    risk = window.factor_risk

    def decide(holdings: Holdings) -> Target:
        selection = Selection.of(window, mandate, risk, holdings, price=mandate.steadiness)
        preferred, search = selection.rules.held, None
        candidates = (selection.rules.allowed & window.eligible).sum()
        if not preferred.any() and mandate.n_stocks <= min(len(window.index) / _DAYS_A_STOCK, candidates):
            preferred, search = pick(MSP, window, replace(mandate, traded=True, any_size=False))
            preferred /= preferred.sum() or 1.0
        elif holdings.sales:  # of too many holdings, those go first that are cheapest to sell
            preferred = preferred + selection.closing_costs().clip(min=0)
        best = selection.optimised(selection.start(preferred))
        return Target(best.chosen, best.weights, search)

    return decide
