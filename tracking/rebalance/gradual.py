"""Selling counted holdings gradually: as much each day as the year's losses and the budget of gains allow."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable

from tracking.accounts.counting import CountedHolding, Model, Plan
from tracking.common import CENT
from tracking.portfolio.policy import Policy
from tracking.portfolio.window import Window
from tracking.rebalance.positions import SHARE_DIGITS, Positions
from tracking.rebalance.result import Rebalance
from tracking.rebalance.sizing import DUST
from tracking.tax.bill import year_so_far

_MOST_TRIES = 4


def with_gradual_sales(
    window: Window, positions: Positions, policy: Policy, rebalanced: Callable[[Positions], Rebalance]
) -> Rebalance:
    """The rebalance that sells the most. Its own harvest makes room for more, which changes it, so it is repeated."""
    sales = first_sales(window, positions, policy)
    best = rebalanced(positions.selling(sales))
    if not (positions.is_unwinding and positions.taxes and positions.taxes.is_taxed):
        return best
    tried, latest = [sales], best
    for _ in range(_MOST_TRIES):
        gains_of_sales = _room(positions) - _room(latest.before)
        sales = _sales_within(gains_of_sales + _room(latest.after), window, positions, policy)
        if sales in tried or not (sales or positions.amount > 0):
            break
        tried.append(sales)
        latest = rebalanced(positions.selling(sales))
        if _merit(latest) > _merit(best):
            best = latest
    return best


def first_sales(window: Window, positions: Positions, policy: Policy) -> dict[str, float]:
    """The shares to sell before any of today's losses are known."""
    if not (positions.is_unwinding and positions.taxes):
        return {each.name: each.shares for each in _sellable(window, positions, Plan.SELL)}
    if not positions.taxes.is_taxed:
        return {each.name: each.shares for each in _sellable(window, positions)}
    return _sales_within(_room(positions), window, positions, policy)


def _room(positions: Positions) -> float:
    """The net gains that the year may still have. Without a budget, those are what carried losses cover."""
    taxes, ledger, year = positions.taxes, positions.ledger, positions.day.year
    assert taxes is not None and ledger is not None
    if taxes.max_gains is not None:
        return taxes.max_gains - ledger.gains_in(year)
    return taxes.other_gains.total - year_so_far(ledger, taxes, year).total


def _merit(result: Rebalance) -> tuple[float, float]:
    """To keep within the room comes first, and then to sell more."""
    return min(_room(result.after) + CENT, 0.0), sum(each.value for each in result.before.gradual_sales)


def _sellable(window: Window, positions: Positions, plan: Plan = Plan.SELL_GRADUALLY) -> list[CountedHolding]:
    def has_fresh_price(each: CountedHolding) -> bool:
        return each.model is not Model.MEMBER or not window.frozen[window.places[each.source]]

    chosen = [each for each in positions.counted if each.plan is plan]
    return [each for each in chosen if each.shares > 0 and not each.in_doubt and has_fresh_price(each)]


def _sales_within(allowance: float, window: Window, positions: Positions, policy: Policy) -> dict[str, float]:
    """The shares of each holding, taking the lots with the least tax first."""
    holdings = {each.name: each for each in _sellable(window, positions)}
    queues = {name: positions.queues[name] for name in holdings}
    lots = heapq.merge(*(queue.lots for queue in queues.values()), key=lambda lot: queues[lot.ticker].tax_costs[lot])
    sold: dict[str, float] = defaultdict(float)
    stopped = set()
    for lot in lots:
        queue = queues[lot.ticker]
        if lot.ticker in stopped:
            continue
        gain = lot.gain_to_plan_on(queue.price)
        shares = min(lot.shares, max(allowance, 0.0) / gain) if gain > 0 else lot.shares
        if not queue.may_close:
            shares = min(shares, max(queue.safe_shares - sold[lot.ticker], 0.0))
        if shares < lot.shares:
            stopped.add(lot.ticker)
        sold[lot.ticker] += shares
        allowance -= shares * gain
    sendable = {name: _as_order(shares, holdings[name], positions, policy) for name, shares in sold.items()}
    return {name: shares for name, shares in sendable.items() if shares > 0}


def _as_order(shares: float, holding: CountedHolding, positions: Positions, policy: Policy) -> float:
    """The most of these shares that an order can sell, without a wash sale and on the broker's terms."""
    if shares >= holding.shares * (1 - DUST):
        return holding.shares
    shares = min(shares, positions.queues[holding.name].safe_shares)
    if policy.terms is None:
        return shares
    shares = round(math.floor(shares / policy.terms.step + DUST) * policy.terms.step, SHARE_DIGITS)
    smallest = policy.terms.smallest_order(positions.amount, policy.n_stocks)
    return shares if shares * holding.price >= smallest else 0.0
