"""MSP Steady: MSP picks the first stocks, and after that a trade is made only when a risk model says it pays."""

from dataclasses import replace

from tracking.estimators.msp import MSP
from tracking.portfolio.gains_budget import within_budget
from tracking.portfolio.methods import METHODS
from tracking.portfolio.policy import Policy
from tracking.portfolio.regression import pick
from tracking.portfolio.selection import Selection
from tracking.portfolio.start import Start
from tracking.portfolio.target import Decide, Target
from tracking.portfolio.window import Window

_DAYS_A_STOCK = 2  # With fewer training days for each stock, MSP's picks are a worse start than the largest stocks.


def steady(window: Window, policy: Policy) -> Decide:
    risk = window.factor_risk

    def decide(start: Start) -> Target | None:
        selection = Selection(window, policy, risk, start, policy.steadiness * window.managed_share)
        preferred, search = selection.holdings_by_worth(), None
        candidates = (selection.bounds.allowed & window.eligible).sum()
        if not preferred.any() and policy.n_stocks <= min(len(window.index) / _DAYS_A_STOCK, candidates):
            preferred, search = pick(MSP, window, replace(policy, traded=True, method=METHODS["msp"]))
            preferred /= preferred.sum() or 1.0
        if not (first := selection.first(preferred)):
            return None
        best = selection.polished(selection.optimised(first))
        return replace(within_budget(selection, best), search=search)

    return decide
