"""From an account in shares and lots to the `Start` that a strategy sees, which is all in weights."""

import numpy as np

from tracking.portfolio.policy import Policy
from tracking.portfolio.start import Lots, Start, WashLimits
from tracking.portfolio.window import Window
from tracking.rebalance.positions import Positions
from tracking.tax.wash_sales import unbuyable

_LEAST_TAX_PENALTY = 30.0  # At this many points of tracking error for a point of tax, the tax always comes first.


def start_of(window: Window, positions: Positions, policy: Policy) -> Start:
    p, weights = len(window.tickers), positions.weights
    leaving = float(weights[p:].sum())
    smallest = None
    if policy.terms:
        smallest = (smallest_orders(positions, policy) * positions.prices / positions.amount)[:p]
    if not policy.weighs_tax:
        return Start(weights[:p], leaving, smallest)
    assert policy.taxes is not None and positions.ledger is not None
    if not policy.taxes.is_taxed:
        return Start(weights[:p], leaving, smallest, wash=_wash_limits(window, positions))
    lots = _lots(positions, policy)
    budget = np.inf
    if policy.taxes.max_gains is not None:
        left_this_year = max(policy.taxes.max_gains - positions.ledger.gains_in(positions.day.year), 0.0)
        forced_gains = lots.gains(np.arange(p, len(weights)), weights[p:]).sum()
        budget = left_this_year / positions.amount - forced_gains
    return Start(weights[:p], leaving, smallest, lots, _wash_limits(window, positions), budget)


def smallest_orders(positions: Positions, policy: Policy) -> np.ndarray:
    """(n,) in shares."""
    assert policy.terms is not None
    money, step = policy.terms.smallest_order(positions.amount, policy.n_stocks), policy.terms.step
    return np.ceil(money / positions.prices / step).clip(min=1) * step


def at_least_tax(positions: Positions, policy: Policy) -> bool:
    """Whether money is raised at the least tax, whatever the tracking error. A budget of gains turns that off."""
    taxes = policy.taxes
    if not (taxes and taxes.is_taxed and policy.weighs_tax):
        return False
    return bool(taxes.harvest and taxes.max_gains is None and positions.raises_money)


def _lots(positions: Positions, policy: Policy) -> Lots:
    assert policy.taxes is not None
    rows = []
    for stock in np.flatnonzero(positions.shares).tolist():
        ticker = positions.tickers[stock]
        queue, price = positions.queues[ticker], positions.quotes[ticker]
        for lot in queue.lots:
            size = lot.shares * price / positions.amount
            rows.append((stock, size, queue.tax_costs[lot], lot.gain_to_plan_on(price) / price))
    stocks, size, tax, gain = np.array(rows).reshape(-1, 4).T
    on_losses = policy.taxes.harvest
    on_gains = max(on_losses, _LEAST_TAX_PENALTY) if at_least_tax(positions, policy) else on_losses
    return Lots(stocks.astype(int), size, tax * np.where(tax > 0, on_gains, on_losses), gain)


def _wash_limits(window: Window, positions: Positions) -> WashLimits:
    assert positions.ledger is not None
    queues, quotes = positions.queues, positions.quotes
    safe_shares = np.where(window.among(queues), window.spread({t: q.safe_shares for t, q in queues.items()}), np.inf)
    unsafe_shares = (positions.shares[: len(window.tickers)] - safe_shares).clip(min=0)
    return WashLimits(
        unbuyable=np.array(unbuyable(positions.ledger, positions.day, quotes, window.tickers), dtype=bool),
        least_kept=unsafe_shares * positions.prices[: len(window.tickers)] / positions.amount,
        unclosable=window.among([ticker for ticker, queue in queues.items() if not queue.may_close]),
    )
