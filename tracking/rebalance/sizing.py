"""From target weights to trades that are worth sending, still in fractions of a share."""

from dataclasses import dataclass

import numpy as np

from tracking.portfolio.costs import trading_cost
from tracking.solvers.quadratic import Programme, solve

DUST = 1e-9  # of the account: a smaller change is none
LIMIT_SLACK = 1e-6  # of the account, by which a weight may pass a limit without a trade being made for it
_IDLE_PRICE = 10.0  # of leaving money in cash, beside curvatures of at most 1: more than any move of a weight costs
_OVERSELLING_PRICE = 100.0  # of selling more of a stock than was planned, which could break the cap or cost tax
_COST_ROUNDS = 4
# By how much a sector may pass its band. Costs raise the weight of what is kept, and can leave no room within it.
_BAND_SLACKS = (LIMIT_SLACK / 4, 1e-5, 1e-4, 1e-3, 1e-2, 1.0)


@dataclass(frozen=True, eq=False)
class Book:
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
    most_sales: float  # in money
    rate: float
    fee: float

    @property
    def values(self) -> np.ndarray:
        return self.held * self.prices

    def cost(self, trades: np.ndarray) -> float:
        return float(self.rate * np.abs(trades) @ self.prices + self.fee * np.count_nonzero(trades))

    def invested(self, trades: np.ndarray) -> float:
        """What the account is worth after these trades."""
        return max(self.money - self.cost(trades), DUST * self.money)


def sized(book: Book) -> np.ndarray:
    """The shares to trade. Each trade that is too small is dropped, or raised if a limit needs it.

    The other trades make up for that in the way that changes the risk least.
    """
    sizing = _Sizing(book)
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

    def __init__(self, book: Book) -> None:
        self.book, held = book, book.values
        moving = np.abs(book.target * book.money - held) > DUST * book.money
        spread = trading_cost(held, book.target, book.rate, book.money)
        self.invested = max(book.money - spread - book.fee * moving.sum(), DUST * book.money)
        planned = book.target * self.invested

        slack = LIMIT_SLACK * book.money
        lower, upper = book.lower * self.invested, book.upper * self.invested
        self.needed = (held == 0) | (held < lower - slack) | (held > upper + slack)
        most_added = np.floor((upper - held) / book.prices / book.step + DUST) * book.step * book.prices
        self.lower = np.maximum(lower, held - book.most_sold * book.prices)
        self.lower = np.where(self.needed, self.lower, np.minimum(self.lower, held))
        self.upper = held + np.where(self.needed, most_added, most_added.clip(min=0))
        self.upper = np.where(book.may_buy, self.upper, np.minimum(self.upper, held)).clip(min=self.lower)
        self.planned = np.minimum(planned, held)
        self.open = np.ones(len(held), dtype=bool)
        self.positions = planned
        for band_slack in _BAND_SLACKS:
            self.band_slack = band_slack
            if self._solve(self.lower, self.upper):
                break

    @property
    def trades(self) -> np.ndarray:
        change = self.positions - self.book.values
        return np.where(np.abs(change) > DUST * self.book.money, change / self.book.prices, 0.0)

    def too_small(self) -> np.ndarray:
        """Smallest first."""
        size = np.abs(self.trades) / self.book.least_shares
        small = np.flatnonzero(self.open & (size > 0) & (size < 1))
        return small[np.argsort(np.abs(self.trades * self.book.prices)[small], kind="stable")]

    def settle(self, stocks: np.ndarray, raised: np.ndarray) -> bool:
        """Drop these trades, or raise those marked to the least size, if the limits can still be met."""
        held = self.book.values[stocks]
        least = (self.book.least_shares * self.book.prices)[stocks]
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
        self.invested = self.book.invested(self.trades)
        held = self.book.values
        self._solve(np.where(untouched, held, self.lower), np.where(untouched, held, self.upper))

    def _solve(self, lower: np.ndarray, upper: np.ndarray) -> bool:
        """Move to the positions nearest to the target within these bounds. The last variable is the cash."""
        book, k = self.book, len(lower)
        hessian = np.pad(book.risk / book.risk.max(), (0, 1))
        knots = np.column_stack([lower, self.planned.clip(lower, upper), upper]) / self.invested
        programme = Programme(
            hessian=hessian,
            linear=-hessian[:, :k] @ book.target,
            knots=np.vstack([knots, [0.0, 0.0, 1.0]]),
            slopes=np.vstack([np.tile([-_OVERSELLING_PRICE, 0.0], (k, 1)), [_IDLE_PRICE, _IDLE_PRICE]]),
            group=np.append(book.sector, len(book.sector_low)),
            low=np.append(book.sector_low - self.band_slack, 0.0),
            high=np.append(book.sector_high + self.band_slack, 1.0),
        )
        weights = solve(programme, np.append(self.positions / self.invested, 0.0))
        if weights is not None:
            self.positions = weights[:k] * self.invested
        return weights is not None
