"""Trading to target weights exactly, in any fraction of a share and with no smallest order."""

import numpy as np

from tracking.portfolio.bounds import untradable
from tracking.portfolio.policy import Policy
from tracking.portfolio.target import Target
from tracking.portfolio.window import Window
from tracking.rebalance.positions import Positions

_DUST = 1e-10  # A smaller change of a weight is no trade.
_ROUNDS = 16  # Each round shrinks the error by the cost rate, which is at most 0.1.


def exact_trades(window: Window, positions: Positions, policy: Policy, target: Target) -> np.ndarray:
    """(n,) the shares to trade. The costs are paid out of the account."""
    held, rate = positions.values, policy.cost_rate
    wanted = target.over(len(held)) * positions.amount
    if positions.ledger is None:
        # Every holding that may be traded pays its share of the costs.
        free = ~np.pad(untradable(window, policy), (0, len(held) - len(window.tickers)))
        money = wanted[free].sum()
        cost = trading_cost(held[free], wanted[free] / money, rate, money) if money > 0 else 0.0
        change = np.where(free, wanted * (1 - cost / (money or 1.0)) - held, 0.0)
    else:
        # Only the purchases pay, because trimming every holding would realise a little gain in each.
        change = np.where((np.abs(wanted - held) > _DUST * positions.amount) | (wanted == 0), wanted - held, 0.0)
        cash = positions.amount - held.sum() - (1 - rate) * change.clip(max=0).sum()
        cash -= rate * sum(positions.other_proceeds)
        bought = change > 0
        change[bought] *= max(cash, 0.0) / (1 + rate) / (change[bought].sum() or 1.0)
    return np.where(wanted == 0, -positions.shares, change / positions.prices)


def trading_cost(held: np.ndarray, weights: np.ndarray, rate: float, amount: float) -> float:
    """The cost of going from the values `held` to `weights` of `amount`, paid out of that amount.

    What is paid in costs is not there to invest, so cost = rate * sum |weights * (amount - cost) - held|.
    """
    cost = 0.0
    for _ in range(_ROUNDS):
        invested = max(amount - cost, 0.0)
        cost = rate * float(np.abs(weights * invested - held).sum())
    return cost
