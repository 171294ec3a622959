"""From target weights to trades that are worth sending, still in fractions of a share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tracking.common import once
from tracking.rebalance.exact import trading_cost
from tracking.solvers.quadratic import Programme, solve

DUST = 1e-9  # A change of a smaller share of the account is no change.
LIMIT_SLACK = 1e-6  # A weight may pass a limit by this much without a trade being made for it.
# The risk is scaled to at most 1, so both of these penalties outweigh it.
_ON_IDLE_CASH = 10.0
_ON_OVERSELLING = 100.0  # Selling more of a stock than was planned could break the turnover cap, or cost tax.
_COST_ROUNDS = 4
# Costs raise the weight of kept holdings, which can leave no room in a sector's band. It then widens by these steps.
_BAND_SLACKS = (LIMIT_SLACK / 4, 1e-5, 1e-4, 1e-3, 1e-2, 1.0)


@dataclass(frozen=True, eq=False)
class SalesCap:
    """A limit on the sum, over the stocks, of something that selling causes: turnover, or gains."""

    measure: Callable[[np.ndarray, np.ndarray], np.ndarray]  # From positions among the k stocks, and the value sold.
    most: float


@dataclass(frozen=True, eq=False)
class OrderProblem:
    """The k stocks to hold, and all that limits the orders for them."""

    target: np.ndarray  # (k,) weights
    held: np.ndarray  # (k,) shares
    prices: np.ndarray  # (k,)
    least_shares: np.ndarray  # (k,) the smallest order
    step: float  # of a share
    lower: np.ndarray  # (k,) the user's limits on the weights
    upper: np.ndarray
    may_buy: np.ndarray  # (k,)
    most_sold: np.ndarray  # (k,) shares
    sector: np.ndarray  # (k,) position in the next two
    sector_low: np.ndarray
    sector_high: np.ndarray
    risk: np.ndarray  # (k, k) against the index
    cash_risk: float  # the index's own variance
    money: float  # the account's value, less the costs of selling the stocks that are not among these
    caps: tuple[SalesCap, ...]
    rate: float
    fee: float

    @property
    def values(self) -> np.ndarray:
        return self.held * self.prices

    @once
    def variance(self) -> float:
        """The target's, against the index."""
        return float(self.target @ self.risk @ self.target)

    def cost(self, trades: np.ndarray) -> float:
        return float(self.rate * np.abs(trades) @ self.prices + self.fee * np.count_nonzero(trades))

    def cash(self, trades: np.ndarray) -> float:
        """What is left over after these trades."""
        return self.money - float((self.held + trades) @ self.prices) - self.cost(trades)

    def invested(self, trades: np.ndarray) -> float:
        """What the account is worth after these trades."""
        return max(self.money - self.cost(trades), DUST * self.money)


def sized(problem: OrderProblem) -> np.ndarray:
    """The shares to trade. Each trade that is too small is dropped, or raised if a limit needs it.

    The other trades make up for that in the way that changes the risk least.
    """
    sizing = _Sizing(problem)
    while len(small := sizing.too_small()):
        half, one = small[: (len(small) + 1) // 2], small[:1]
        settled = sizing.settle(half, sizing.needed[half]) or sizing.settle(one, sizing.needed[one])
        if not settled and not sizing.settle(one, np.array([True])):
            sizing.open[one] = False
    for _ in range(_COST_ROUNDS):
        sizing.pay_costs()
    return sizing.trades


class _Sizing:
    """Bounds on each position in money, which tighten as small trades are settled."""

    def __init__(self, problem: OrderProblem) -> None:
        self.problem, held = problem, problem.values
        moving = np.abs(problem.target * problem.money - held) > DUST * problem.money
        cost = trading_cost(held, problem.target, problem.rate, problem.money)
        self.invested = max(problem.money - cost - problem.fee * moving.sum(), DUST * problem.money)
        planned = problem.target * self.invested

        slack = LIMIT_SLACK * problem.money
        lower, upper = problem.lower * self.invested, problem.upper * self.invested
        self.needed = (held == 0) | (held < lower - slack) | (held > upper + slack)
        most_added = np.floor((upper - held) / problem.prices / problem.step + DUST) * problem.step * problem.prices
        self.lower = np.maximum(lower, held - problem.most_sold * problem.prices)
        self.lower = np.where(self.needed, self.lower, np.minimum(self.lower, held))
        self.upper = held + np.where(self.needed, most_added, most_added.clip(min=0))
        self.upper = np.where(problem.may_buy, self.upper, np.minimum(self.upper, held)).clip(min=self.lower)
        self.planned = np.minimum(planned, held)
        self.open = np.ones(len(held), dtype=bool)
        self.positions = planned
        for band_slack in _BAND_SLACKS:
            self.band_slack = band_slack
            if self._solve(self.lower, self.upper):
                break

    @property
    def trades(self) -> np.ndarray:
        change = self.positions - self.problem.values
        return np.where(np.abs(change) > DUST * self.problem.money, change / self.problem.prices, 0.0)

    def too_small(self) -> np.ndarray:
        """Smallest first."""
        size = np.abs(self.trades) / self.problem.least_shares
        small = np.flatnonzero(self.open & (size > 0) & (size < 1))
        return small[np.argsort(np.abs(self.trades * self.problem.prices)[small], kind="stable")]

    def settle(self, stocks: np.ndarray, raised: np.ndarray) -> bool:
        """Drop these trades, or raise those marked to the least size, if the limits can still be met."""
        held = self.problem.values[stocks]
        least = (self.problem.least_shares * self.problem.prices)[stocks]
        buying = self.trades[stocks] > 0
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[stocks] = np.where(raised, np.where(buying, held + least, lower[stocks]), held)
        upper[stocks] = np.where(raised, np.where(buying, upper[stocks], held - least), held)
        if (lower > upper).any() or not self._solve(lower, upper):
            return False
        self.lower, self.upper = lower, upper
        self.open[stocks] = False
        return True

    def pay_costs(self) -> None:
        """Fit the trades that remain to their real costs."""
        untouched = self.trades == 0
        self.invested = self.problem.invested(self.trades)
        held = self.problem.values
        self._solve(np.where(untouched, held, self.lower), np.where(untouched, held, self.upper))

    def _solve(self, lower: np.ndarray, upper: np.ndarray) -> bool:
        """Move to the positions nearest to the target within these bounds. The last variable is the cash."""
        problem, k = self.problem, len(lower)
        hessian = np.pad(problem.risk / problem.risk.max(), (0, 1))
        knots = np.column_stack([lower, self.planned.clip(lower, upper), upper]) / self.invested
        programme = Programme(
            hessian=hessian,
            linear=-hessian[:, :k] @ problem.target,
            knots=np.vstack([knots, [0.0, 0.0, 1.0]]),
            slopes=np.vstack([np.tile([-_ON_OVERSELLING, 0.0], (k, 1)), [_ON_IDLE_CASH, _ON_IDLE_CASH]]),
            group=np.append(problem.sector, len(problem.sector_low)),
            low=np.append(problem.sector_low - self.band_slack, 0.0),
            high=np.append(problem.sector_high + self.band_slack, 1.0),
        )
        weights = solve(programme, np.append(self.positions / self.invested, 0.0))
        if weights is not None:
            self.positions = weights[:k] * self.invested
        return weights is not None
