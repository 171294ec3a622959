"""The one step that `build` and `backtest` share: from an account, to target weights, to trades."""

from dataclasses import replace

import numpy as np

from tracking.portfolio.bounds import bounds_for
from tracking.portfolio.counted import Counted, OffsetWindow
from tracking.portfolio.feasibility import clash
from tracking.portfolio.policy import Policy
from tracking.portfolio.start import Start
from tracking.portfolio.study import study
from tracking.portfolio.target import Decide, Target
from tracking.portfolio.window import Window
from tracking.rebalance.exact import exact_trades
from tracking.rebalance.gradual import with_gradual_sales
from tracking.rebalance.ordering import can_be_sent, orders_for
from tracking.rebalance.positions import SHARE_DIGITS, Positions
from tracking.rebalance.result import Rebalance
from tracking.rebalance.starting import at_least_tax, start_of
from tracking.rebalance.steering import steered_target

_MOST_FOLLOW_UPS = 6


def rebalance(
    window: Window, positions: Positions, policy: Policy, decide: Decide, keeping: Target | None = None
) -> Rebalance:
    """Rebalance an account. `decide` is the policy's strategy, once it has studied the window.

    Args:
        keeping: A target that was chosen earlier. It is used again if this account can hold it.
    """

    def rebalanced(positions: Positions) -> Rebalance:
        counted = Counted.of(window, positions.counted, positions.amount)
        if counted is None:
            return _of_stocks(window, positions, policy, decide, keeping)
        offset = OffsetWindow.of(window, counted)
        # A user's own method is asked only once a day, and only about the true index.
        return _of_stocks(offset, positions, policy, decide if policy.method.is_own else study(offset, policy), keeping)

    return with_gradual_sales(window, positions, policy, rebalanced)


def _of_stocks(
    window: Window, positions: Positions, policy: Policy, decide: Decide, keeping: Target | None
) -> Rebalance:
    start = start_of(window, positions, policy)
    kept = keeping if keeping and _can_hold(window, policy, start, keeping) else None
    target = kept or steered_target(decide, start, positions)
    if target is None:
        raise clash(window, policy)
    if policy.terms is None:
        return Rebalance(window, policy, positions, target, exact_trades(window, positions, policy, target))
    result = Rebalance(window, policy, positions, target, orders_for(window, positions, policy, start, target))
    if kept or target.budget_binds or at_least_tax(positions, policy):
        return result  # These stop short of the best portfolio on purpose.
    return _with_follow_ups(result, start, decide)


def _can_hold(window: Window, policy: Policy, start: Start, target: Target) -> bool:
    """Whether the account can afford each stock of the target, and the target leaves alone what it must."""
    bounds, chosen = bounds_for(window, policy, start), target.columns
    fixed = (bounds.lower == bounds.upper)[chosen]
    return bool(bounds.allowed[chosen].all() and np.allclose(target.weights[fixed], bounds.upper[chosen][fixed]))


def _with_follow_ups(result: Rebalance, start: Start, decide: Decide) -> Rebalance:
    """Add whatever a second rebalance would order once these orders are filled, until that is nothing.

    Rounding moves the weights, which can make another trade pay. Without this, a user who built again would get it.
    """
    window, policy, before = result.window, result.policy, result.before
    cap = policy.constraints.max_turnover
    most_sold = np.inf if cap is None else max(cap * before.amount, result.sold)
    for _ in range(_MOST_FOLLOW_UPS):
        if not result.trades.any():
            break
        filled = replace(result.after, amount=result.after.amount - result.reserve)
        next_start = start_of(window, filled, policy)
        target = steered_target(decide, next_start, filled)
        if target is None:
            break
        more = orders_for(window, filled, policy, next_start, target)
        if not more.any():
            break
        same_stocks = set(target.columns) == set(result.target.columns)
        target = result.target if same_stocks else replace(target, relaxed=result.target.relaxed | target.relaxed)
        trades = (result.trades + more).round(SHARE_DIGITS) + 0.0
        if not can_be_sent(before, policy, trades):
            trades = orders_for(window, before, policy, start, target)
        both = Rebalance(window, policy, before, target, trades)
        if both.overspends or both.sold > most_sold or _over_budget(both, start):
            break
        if np.array_equal(trades, result.trades):
            break
        result = both
    return result


def _over_budget(result: Rebalance, start: Start) -> bool:
    stocks = np.arange(len(start.weights))
    return start.gains(stocks, result.gross_weights[stocks]) > start.gains_budget
