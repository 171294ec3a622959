"""From target weights to orders on the broker's terms. This sets the problem; `sizing` and `rounding` solve it."""

import numpy as np

from tracking.common import InputError
from tracking.portfolio.bounds import bounds_for, untradable
from tracking.portfolio.limits import Limit
from tracking.portfolio.policy import Policy
from tracking.portfolio.start import Start
from tracking.portfolio.target import Target
from tracking.portfolio.window import Window
from tracking.rebalance.positions import SHARE_DIGITS, Positions
from tracking.rebalance.rounding import rounded
from tracking.rebalance.sizing import DUST, LIMIT_SLACK, OrderProblem, SalesCap, sized
from tracking.rebalance.starting import smallest_orders

_STEP_DUST = 1e-4  # An order may miss a whole number of steps by this much through rounding error.


def orders_for(window: Window, positions: Positions, policy: Policy, start: Start, target: Target) -> np.ndarray:
    """(n,) the shares to order. Stocks outside the target are sold in full, or as nearly as is safe."""
    assert policy.terms is not None
    terms, chosen, prices = policy.terms, target.columns, positions.prices
    rate = policy.cost_rate + policy.reserve_rate  # The orders must be paid for even if all fill at their limits.
    whole_steps = np.floor(positions.shares / terms.step + DUST) * terms.step
    trades = -np.where(positions.estimated, whole_steps, positions.shares)
    trades[chosen] = 0.0
    closed = -trades * prices
    sales = np.append(closed[closed > 0], positions.other_proceeds)
    left_behind = np.delete(positions.values - closed, chosen).sum()
    money = positions.amount - left_behind - rate * sales.sum() - terms.fee * len(sales)
    if money <= 0:
        raise InputError(
            f"An amount of {positions.amount:,.2f} does not cover the costs of selling. Raise it.", "amount"
        )

    # Costs raise the weight of what is not traded, and the bounds must make room for that.
    untraded, values = untradable(window, policy), positions.values[: len(window.tickers)]
    least_invested = money * (1 - 2 * rate) - terms.fee * len(chosen)
    least_invested = max(least_invested, values[untraded].sum(), DUST * money)
    bounds = bounds_for(window, policy, Start(values / least_invested, start.leaving))
    _, upper = bounds.of(chosen)
    fixed = untraded[chosen]
    may_buy, most_sold = _without_wash_sales(positions, start, target)
    caps = [
        _turnover_cap(positions, policy, target, closed, 1 - least_invested / positions.amount),
        _gains_cap(positions, start, target, closed),
    ]
    problem = OrderProblem(
        target=target.weights,
        held=positions.shares[chosen],
        prices=prices[chosen],
        least_shares=smallest_orders(positions, policy)[chosen],
        step=terms.step,
        lower=np.where(fixed, 0.0, policy.constraints.min_weight or 0.0),
        upper=np.where(fixed, np.inf, np.maximum(upper, target.weights)).clip(max=2.0),
        may_buy=may_buy & ~fixed,
        most_sold=np.where(fixed, 0.0, most_sold),
        sector=bounds.sector[chosen],
        sector_low=bounds.sector_low,
        sector_high=bounds.sector_high,
        risk=window.factor_risk.block(chosen),
        cash_risk=float(window.past_index.var()),
        money=money,
        caps=tuple(filter(None, caps)),
        rate=rate,
        fee=terms.fee,
    )
    trades[chosen] = rounded(problem, sized(problem))
    return trades.round(SHARE_DIGITS) + 0.0


def can_be_sent(positions: Positions, policy: Policy, trades: np.ndarray) -> bool:
    """Whether each order that does not close a position is large enough, and in whole steps."""
    assert policy.terms is not None
    partial = (trades != 0) & ((positions.shares + trades).round(SHARE_DIGITS) > 0)
    large = np.abs(trades) >= smallest_orders(positions, policy) * (1 - DUST)
    steps = trades[partial] / policy.terms.step
    return bool(large[partial].all() and np.allclose(steps, steps.round(), rtol=0, atol=_STEP_DUST))


def _without_wash_sales(positions: Positions, start: Start, target: Target) -> tuple[np.ndarray, np.ndarray]:
    """Which of the target's stocks may be bought, and the most shares of each that may be sold.

    Rounding must not wash a loss. But where a higher limit made the target do so, the orders follow it.
    """
    chosen = target.columns
    shares = positions.shares[chosen]
    if start.wash is None:
        return np.ones(len(chosen), dtype=bool), shares
    may_buy = ~start.wash.unbuyable[chosen] | (target.weights > start.weights[chosen] + DUST)
    least_kept = start.wash.least_kept[chosen]
    least_kept = np.where(target.weights < least_kept - LIMIT_SLACK, 0.0, least_kept)
    return may_buy, (shares - least_kept * positions.amount / positions.prices[chosen]).clip(min=0)


def _turnover_cap(
    positions: Positions, policy: Policy, target: Target, closed: np.ndarray, costs: float
) -> SalesCap | None:
    """`closed` (n,) is the value of the holdings that are sold in full, and `costs` is a share of the account."""
    if policy.constraints.max_turnover is None:
        return None
    weights = positions.weights
    taken_out = max(weights.sum() - 1, 0.0) * (1 + 2 * (policy.cost_rate + policy.reserve_rate))
    planned = (weights - target.over(len(weights))).clip(min=0).sum()
    allowed = max(policy.constraints.max_turnover + taken_out, planned)
    if Limit.MAX_TURNOVER in target.relaxed:  # The limits that outrank the cap must hold once the costs are paid too.
        allowed = planned + costs
    return SalesCap(lambda stocks, sold: sold, max(allowed * positions.amount - closed.sum(), 0.0))


def _gains_cap(positions: Positions, start: Start, target: Target, closed: np.ndarray) -> SalesCap | None:
    if start.lots is None or start.gains_budget == np.inf or Limit.MAX_GAINS in target.relaxed:
        return None
    gains = start.lots.gains
    amount, in_window = positions.amount, np.arange(len(start.weights))
    left = start.gains_budget - gains(in_window, closed[in_window] / amount).sum()
    return SalesCap(lambda stocks, sold: amount * gains(target.columns[stocks], sold / amount), amount * left)
