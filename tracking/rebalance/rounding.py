"""From trades in fractions of a share to orders that a broker takes.

Each trade is rounded. Then one or two orders at a time move by a step, for as long as that helps. The aims rank:

1. Keep to the caps on sales. A sale cannot be taken back, whereas a weight that is a share too high can wait.
2. Do not overspend. If that cannot be done within the caps, they give way.
3. Keep to the limits on the weights.
4. Come near to the target, in risk. Cash counts as risk.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tracking.common import InputError
from tracking.rebalance.positions import SHARE_DIGITS
from tracking.rebalance.sizing import DUST, LIMIT_SLACK, OrderProblem

_OVERWEIGHT = 1e3  # Passing max_weight counts as this many times worse than passing another limit on the weights.
_PAIRED = 24  # This many of the best steps up, and of the best steps down, are also tried two at a time.
_LEAST_GAIN = 2e-3  # Orders that only tidy the weights must cut the variance by this share.
_LEAST_MOVE_GAIN = 1e-5  # Each move must cut it by this share, or the search would go on polishing.
_STEPS_A_STOCK = 20
_COST_ROUNDS = 2  # The weights are shares of what is left after costs, and the search changes the costs.
_BREACH_DIGITS = 12  # Two breaches that agree to this many digits are the same.


class _Score(NamedTuple):
    """Of one list of orders. Lower is better, and an earlier field outranks a later one."""

    oversold: float  # Money beyond the caps on sales.
    overspent: float  # Money.
    breach: float  # How far the weights are beyond their limits.
    distance: float  # The variance against the target.


@dataclass(frozen=True, eq=False)
class _Moves:
    """c candidates, each of which changes the orders of one stock or of two."""

    stocks: np.ndarray  # (c, 1) or (c, 2)
    orders: np.ndarray  # The same shape: the new order for each of those stocks.


def rounded(problem: OrderProblem, trades: np.ndarray) -> np.ndarray:
    """Orders in shares, near `trades`. There are none at all if they would gain next to nothing."""
    search = _searched(problem, trades)
    if problem.caps and search.score().overspent:
        search = _searched(replace(problem, caps=()), trades)
    orders = search.orders.round(SHARE_DIGITS)
    if problem.cash(orders) < -DUST:
        raise InputError(
            "The holdings that may be sold do not raise enough for this amount and the costs of trading. "
            "Take out less, keep fewer, or lower `min_trade` or `fee`.",
            "amount",
        )
    nothing = np.zeros(len(orders))
    after, now = search.score(), _Search(problem, nothing, LIMIT_SLACK).score()
    mends = now.overspent or after.oversold < now.oversold or after.breach < now.breach
    invests = problem.cash(nothing) - problem.cash(orders) >= (problem.least_shares * problem.prices).min()
    gains = now.distance - after.distance > _LEAST_GAIN * problem.variance
    return orders if mends or invests or gains else nothing


def _searched(problem: OrderProblem, trades: np.ndarray) -> "_Search":
    # The orders get only half the usual slack, so that the next rebalance does not find a limit broken.
    search = _Search(problem, trades, LIMIT_SLACK / 2)
    for _ in range(_COST_ROUNDS):
        score: _Score | None = search.score()
        for _ in range(_STEPS_A_STOCK * len(trades)):
            score = score and search.improve(score)
            if score is None:
                break
        search.invested = problem.invested(search.orders)
    return search


class _Search:
    def __init__(self, problem: OrderProblem, trades: np.ndarray, slack: float) -> None:
        self.problem, self.slack = problem, slack
        self.invested = problem.invested(trades)
        most_sold = np.floor(problem.most_sold / problem.step + DUST) * problem.step
        self.least = np.where(trades < 0, -most_sold, 0.0)  # An order never turns into its opposite.
        self.most = np.where(problem.may_buy & (trades >= 0), np.inf, 0.0)
        size = np.round(np.abs(trades) / problem.step) * problem.step
        size = np.where(2 * np.abs(trades) < problem.least_shares, 0.0, np.maximum(size, problem.least_shares))
        self.orders = self._usable((np.sign(trades) * size).clip(self.least, self.most))

    def score(self) -> _Score:
        stay = _Moves(np.zeros((1, 1), dtype=int), self.orders[:1, None])
        return _Score(*self._scores(stay)[:, 0].tolist())

    def improve(self, now: _Score) -> _Score | None:
        """Make the best move of one order, or failing that of two. Returns the new score, or None if none helps."""
        singles = self._steps(now.oversold or now.overspent)
        scores = self._scores(singles)
        if better := self._make_best(singles, scores, now):
            return better
        pairs = self._pairs(singles, np.argsort(scores[-1], kind="stable"))
        return self._make_best(pairs, self._scores(pairs), now)

    def _make_best(self, moves: _Moves, scores: np.ndarray, now: _Score) -> _Score | None:
        if not len(moves.stocks):
            return None
        best = np.lexsort(scores[::-1])[0]
        score = _Score(*scores[:, best].tolist())
        if not score._replace(distance=score.distance + _LEAST_MOVE_GAIN * self.problem.variance) < now:
            return None
        self.orders[moves.stocks[best]] = moves.orders[best]
        return score

    def _usable(self, orders: np.ndarray) -> np.ndarray:
        return np.where(np.abs(orders) < self.problem.least_shares - DUST, 0.0, orders)

    def _steps(self, shortfall: float) -> _Moves:
        """Each order's next size up and down. While money is short, the steps are as large as the `shortfall`."""
        problem, orders = self.problem, self.orders
        stride = np.floor(shortfall / problem.prices / problem.step).clip(min=1) * problem.step
        stride = np.where(orders == 0, np.maximum(stride, problem.least_shares), stride)
        following = self._usable((orders + np.array([[1.0], [-1.0]]) * stride).clip(self.least, self.most))
        direction, stocks = np.nonzero(np.abs(following - orders) > DUST)
        return _Moves(stocks[:, None], following[direction, stocks, None])

    def _pairs(self, singles: _Moves, ranked: np.ndarray) -> _Moves:
        """Each of the best steps up, together with each of the best steps down of another stock."""
        stocks, orders = singles.stocks[ranked, 0], singles.orders[ranked, 0]
        rising = orders > self.orders[stocks]
        ups, downs = np.flatnonzero(rising)[:_PAIRED], np.flatnonzero(~rising)[:_PAIRED]
        up, down = np.nonzero(stocks[ups, None] != stocks[downs])
        pairs = np.column_stack([ups[up], downs[down]])
        return _Moves(stocks[pairs], orders[pairs])

    def _scores(self, moves: _Moves) -> np.ndarray:
        """(4, c) the fields of `_Score` after each move."""
        problem, stocks = self.problem, moves.stocks
        before, after, prices = self.orders[stocks], moves.orders, problem.prices[stocks]
        spent = (after - before + problem.rate * (np.abs(after) - np.abs(before))) * prices
        spent += problem.fee * ((after != 0).astype(float) - (before != 0))
        cash = problem.cash(self.orders) - spent.sum(axis=1)
        weights = (problem.held + self.orders) * problem.prices / self.invested
        shifts = (after - before) * prices / self.invested

        active = weights - problem.target
        gradient = problem.risk @ active
        covariance = problem.risk[stocks[:, :, None], stocks[:, None, :]]
        distance = active @ gradient + 2 * (shifts * gradient[stocks]).sum(axis=1)
        distance += np.einsum("ci,cij,cj->c", shifts, covariance, shifts)
        distance += problem.cash_risk * (cash / self.invested) ** 2
        overspent = np.where(cash < -DUST, -cash, 0.0)
        return np.array([self._oversold(moves), overspent, self._breach(weights, stocks, shifts), distance])

    def _oversold(self, moves: _Moves) -> np.ndarray:
        prices, oversold = self.problem.prices, np.zeros(len(moves.stocks))
        for cap in self.problem.caps:
            now = cap.measure(np.arange(len(prices)), -self.orders.clip(max=0) * prices)
            moved = cap.measure(moves.stocks, -moves.orders.clip(max=0) * prices[moves.stocks])
            excess = now.sum() + (moved - now[moves.stocks]).sum(axis=1) - cap.most
            oversold += np.where(excess > DUST * self.problem.money, excess, 0.0)
        return oversold.round(SHARE_DIGITS - 2)

    def _breach(self, weights: np.ndarray, stocks: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        problem = self.problem
        one_step = problem.step * problem.prices / self.invested
        lower = np.maximum(problem.lower, np.minimum(problem.target, one_step))  # Each of the target's stocks is held.
        now = self._beyond(weights, lower, problem.upper, _OVERWEIGHT)
        moved = self._beyond(weights[stocks] + shifts, lower[stocks], problem.upper[stocks], _OVERWEIGHT)
        breach = now.sum() + (moved - now[stocks]).sum(axis=1)
        if len(problem.sector_low) > 1:
            sectors = np.tile(np.bincount(problem.sector, weights, len(problem.sector_low)), (len(stocks), 1))
            np.add.at(sectors, (np.arange(len(stocks))[:, None], problem.sector[stocks]), shifts)
            breach += self._beyond(sectors, problem.sector_low, problem.sector_high).sum(axis=1)
        return breach.round(_BREACH_DIGITS)

    def _beyond(self, values: np.ndarray, lower: np.ndarray, upper: np.ndarray, above: float = 1.0) -> np.ndarray:
        return np.maximum(lower - values - self.slack, 0) + above * np.maximum(values - upper - self.slack, 0)
