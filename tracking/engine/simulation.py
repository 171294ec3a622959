"""What a portfolio earns from one rebalance to the next."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tracking.portfolio.bounds import untradable
from tracking.portfolio.costs import BPS_IN_ONE, trading_cost
from tracking.portfolio.policy import Settings
from tracking.portfolio.strategy import Decide, Holdings, Target, Weights
from tracking.portfolio.window import Window, zero_gaps


@dataclass(frozen=True)
class Outcome:
    returns: np.ndarray  # (days,), after costs
    final: Weights  # on the last day
    cost: float  # as a share of the value before the rebalance


class SimulatedAccount(Protocol):
    """Rows are those of the market's returns. A rebalance is at the close of the row before its test days."""

    def deposit(self, money: float) -> None: ...

    def weights(self, row: int) -> Weights: ...

    def target(self, decide: Decide, window: Window, row: int) -> Target: ...

    def hold(self, weights: Weights, window: Window, days: slice, returns: np.ndarray) -> Outcome:
        """Trade to `weights`, and hold them through `days`, on which their stocks earn `returns`."""


class UntaxedAccount:
    """It needs no prices, only weights and what they are worth in all."""

    def __init__(self, settings: Settings, weights: Weights | None = None, value: float = 1.0) -> None:
        self._settings, self._weights, self._value = settings, weights or {}, value

    def deposit(self, money: float) -> None:
        share = self._value / (self._value + money)
        self._weights = {ticker: weight * share for ticker, weight in self._weights.items()}
        self._value += money

    def weights(self, row: int) -> Weights:
        return self._weights

    def target(self, decide: Decide, window: Window, row: int) -> Target:
        return decide(Holdings(self._weights))

    def hold(self, weights: Weights, window: Window, days: slice, returns: np.ndarray) -> Outcome:
        settings = self._settings
        if settings.traded:
            fixed = set(window.tickers[untradable(window, settings.mandate(settings.methods[0]))])
            outcome = hold_traded(self._weights, weights, returns, settings.cost_bps, fixed)
        else:
            outcome = hold_on_paper(weights, returns)
        self._weights = outcome.final
        self._value *= float(np.prod(1 + outcome.returns))
        return outcome


def hold_on_paper(weights: Weights, returns: np.ndarray) -> Outcome:
    """Fixed weights, with the rest in cash that earns nothing. `returns` has a column for each holding."""
    return Outcome(zero_gaps(returns) @ np.array(list(weights.values())), weights, 0.0)


def hold_traded(
    before: Weights, weights: Weights, returns: np.ndarray, cost_bps: float, fixed: Collection[str] = ()
) -> Outcome:
    """Trade from `before` to `weights`, then let the holdings drift."""
    bought, cost = after_costs(before, weights, cost_bps, fixed)
    positions = np.cumprod(1 + zero_gaps(returns), axis=0) * np.array(list(bought.values()))
    value = np.concatenate([[1.0], positions.sum(axis=1)])
    growth = np.divide(value[1:], value[:-1], out=np.ones(len(returns)), where=value[:-1] > 0)
    final = {ticker: part / value[-1] for ticker, part in zip(weights, positions[-1].tolist(), strict=True) if part > 0}
    return Outcome(growth - 1, final, cost)


def after_costs(before: Weights, weights: Weights, cost_bps: float, fixed: Collection[str]) -> tuple[Weights, float]:
    """The positions once the costs are paid, and those costs. Every holding but the `fixed` ones pays its share."""
    tickers = [ticker for ticker in before | weights if ticker not in fixed]
    old = np.array([before.get(ticker, 0.0) for ticker in tickers])
    new = np.array([weights.get(ticker, 0.0) for ticker in tickers])
    free = new.sum()
    if free == 0:
        return weights, 0.0
    cost = trading_cost(old, new / free, cost_bps / BPS_IN_ONE, free)
    left = 1 - cost / free
    return {ticker: weight if ticker in fixed else weight * left for ticker, weight in weights.items()}, cost


def turnover(before: Weights, after: Weights) -> float:
    """Half the sum of absolute weight changes."""
    return sum(abs(after.get(ticker, 0.0) - before.get(ticker, 0.0)) for ticker in before | after) / 2


def sold_share(before: Weights, after: Weights) -> float:
    """The share of the account that is sold. Without cash, that is the turnover."""
    return sum(max(weight - after.get(ticker, 0.0), 0.0) for ticker, weight in before.items())
