"""From trades in fractions of a share to orders that a broker takes.

Each trade is rounded, and then one or two orders at a time move by a step for as long as that helps. The aims rank:
not overspending, then the limits, then the risk against the target, cash included.
"""

from dataclasses import dataclass

import numpy as np

from tracking.common.errors import InputError
from tracking.rebalance.sizing import DUST, LIMIT_SLACK, Book

_OVERSELLING = 1e5  # times as bad as passing another limit by as much: a sale cannot be taken back, a weight can wait
_OVERWEIGHT = 1e3  # the same for max_weight, which yields to no other limit on the weights
_PAIRED = 24  # the best steps up and the best steps down, which are also tried two at a time
_LEAST_GAIN = 2e-3  # of the variance: orders that only tidy the weights must come this much nearer to the target
_STEPS_A_STOCK = 20
_COST_ROUNDS = 2  # the weights are of what is left after costs, which the search itself changes
_SHARE_DIGITS = 8
_BREACH_DIGITS = 12  # beyond which two breaches are the same


@dataclass(frozen=True, eq=False)
class _Moves:
    """Candidates, each of which sets the trades of two stocks. The second may be left as it is."""

    stocks: np.ndarray  # (c, 2)
    trades: np.ndarray  # (c, 2) shares
    changes: np.ndarray  # (c, 2) shares more than now


def rounded(book: Book, trades: np.ndarray) -> np.ndarray:
    """Orders in shares, near `trades`. None at all, if they would gain next to nothing."""
    search = _Search(book, trades, LIMIT_SLACK / 2)  # stricter, so that its result needs no mending later
    for _ in range(_COST_ROUNDS):
        for _ in range(_STEPS_A_STOCK * len(trades)):
            if not search.improve():
                break
        search.invested = book.invested(search.orders)
    orders = search.orders.round(_SHARE_DIGITS)
    if search.cash(orders) < -DUST:
        raise InputError(
            "The holdings that may be sold do not raise enough for this amount and the costs of trading. "
            "Take out less, keep fewer, or lower min_trade or fee.",
            "amount",
        )
    nothing = np.zeros(len(orders))
    _, breach, distance = search.judge(orders)
    overdrawn_now, breach_now, distance_now = _Search(book, nothing, LIMIT_SLACK).judge(nothing)
    invests = search.cash(nothing) - search.cash(orders) >= (book.least_shares * book.prices).min()
    gains = distance_now - distance > _LEAST_GAIN * (book.target @ book.risk @ book.target)
    return orders if overdrawn_now or breach < breach_now or invests or gains else nothing


class _Search:
    def __init__(self, book: Book, trades: np.ndarray, slack: float) -> None:
        self.book, self.slack = book, slack
        self.invested = book.invested(trades)
        most_sold = np.floor(book.most_sold / book.step + DUST) * book.step
        self.least = np.where(trades < 0, -most_sold, 0.0)  # an order never turns into its opposite
        self.most = np.where(book.may_buy & (trades >= 0), np.inf, 0.0)
        size = np.round(np.abs(trades) / book.step) * book.step
        size = np.where(2 * np.abs(trades) < book.least_shares, 0.0, np.maximum(size, book.least_shares))
        self.orders = self._usable((np.sign(trades) * size).clip(self.least, self.most))

    def cash(self, orders: np.ndarray) -> float:
        book = self.book
        return book.money - float((book.held + orders) @ book.prices) - book.cost(orders)

    def judge(self, orders: np.ndarray) -> tuple[float, ...]:
        stay = _Moves(np.zeros((1, 2), dtype=int), np.full((1, 2), orders[0]), np.zeros((1, 2)))
        return tuple(float(score[0]) for score in self._scores(orders, stay))

    def improve(self) -> bool:
        """Make the best move of one order, or failing that of two."""
        now = self.judge(self.orders)
        ups, downs = self._steps(1.0), self._steps(-1.0)
        for moves in (_joined(ups, downs), _paired(self._best(ups), self._best(downs))):
            if not len(moves.stocks):
                continue
            overspent, breach, distance = self._scores(self.orders, moves)
            best = np.lexsort((distance, breach, overspent))[0]
            if (overspent[best], breach[best], distance[best] * (1 + DUST)) < now:
                self.orders[moves.stocks[best, 1]] = moves.trades[best, 1]
                self.orders[moves.stocks[best, 0]] = moves.trades[best, 0]
                return True
        return False

    def _usable(self, orders: np.ndarray) -> np.ndarray:
        return np.where(np.abs(orders) < self.book.least_shares - DUST, 0.0, orders)

    def _steps(self, direction: float) -> _Moves:
        """Each order's next size in that direction. There is none between nothing and the least."""
        book, orders = self.book, self.orders
        following = self._usable(orders + direction * np.where(orders == 0, book.least_shares, book.step))
        stocks = np.flatnonzero((following >= self.least - DUST) & (following <= self.most))
        trades = np.column_stack([following[stocks], orders[stocks]])
        return _Moves(np.column_stack([stocks, stocks]), trades, trades - orders[stocks, None])

    def _best(self, moves: _Moves) -> _Moves:
        _, _, distance = self._scores(self.orders, moves)
        best = np.argsort(distance, kind="stable")[:_PAIRED]
        return _Moves(moves.stocks[best], moves.trades[best], moves.changes[best])

    def _scores(self, orders: np.ndarray, moves: _Moves) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """After each move: the money overspent, how far the limits are passed, and the variance against the target."""
        book, stocks = self.book, moves.stocks
        before, after, prices = orders[stocks], moves.trades, book.prices[stocks]
        spent = (moves.changes + book.rate * (np.abs(after) - np.abs(before))) * prices
        spent += book.fee * ((after != 0).astype(float) - (before != 0))
        cash = (self.cash(orders) - spent.sum(axis=1)) / self.invested
        weights = (book.held + orders) * book.prices / self.invested
        shifts = moves.changes * prices / self.invested

        gaps = weights - book.target
        pull = book.risk @ gaps
        among = book.risk[stocks[:, :, None], stocks[:, None, :]]
        distance = gaps @ pull + 2 * (shifts * pull[stocks]).sum(axis=1)
        distance += np.einsum("ci,cij,cj->c", shifts, among, shifts) + book.cash_risk * cash**2

        lower = np.maximum(book.lower, np.minimum(book.target, book.step * book.prices / self.invested))  # stays held
        passed = self._beyond(weights, lower, book.upper, _OVERWEIGHT)
        moved = self._beyond(weights[stocks] + shifts, lower[stocks], book.upper[stocks], _OVERWEIGHT)
        breach = passed.sum() + (moved - passed[stocks]).sum(axis=1)
        if len(book.sector_low) > 1:
            sectors = np.tile(np.bincount(book.sector, weights, len(book.sector_low)), (len(stocks), 1))
            np.add.at(sectors, (np.arange(len(stocks))[:, None], book.sector[stocks]), shifts)
            breach += self._beyond(sectors, book.sector_low, book.sector_high).sum(axis=1)
        sales = -orders.clip(max=0) @ book.prices + ((before.clip(max=0) - after.clip(max=0)) * prices).sum(axis=1)
        breach += _OVERSELLING * (sales - book.most_sales).clip(min=0) / self.invested
        overspent = -cash * self.invested
        return np.where(overspent > DUST, overspent, 0.0), breach.round(_BREACH_DIGITS), distance

    def _beyond(self, values: np.ndarray, lower: np.ndarray, upper: np.ndarray, above: float = 1.0) -> np.ndarray:
        return (lower - values - self.slack).clip(min=0) + above * (values - upper - self.slack).clip(min=0)


def _joined(one: _Moves, other: _Moves) -> _Moves:
    return _Moves(*(np.vstack([getattr(one, part), getattr(other, part)]) for part in ("stocks", "trades", "changes")))


def _paired(ups: _Moves, downs: _Moves) -> _Moves:
    up, down = np.nonzero(ups.stocks[:, :1] != downs.stocks[:, 0])
    parts = ("stocks", "trades", "changes")
    return _Moves(*(np.column_stack([getattr(ups, part)[up, 0], getattr(downs, part)[down, 0]]) for part in parts))
