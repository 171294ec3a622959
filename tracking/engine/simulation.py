"""What a portfolio earns from one rebalance to the next."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from tracking.portfolio.costs import BPS_IN_ONE, trading_cost
from tracking.portfolio.strategy import Weights
from tracking.portfolio.window import zero_gaps


@dataclass(frozen=True)
class Outcome:
    returns: np.ndarray  # (days,), after costs
    final: Weights  # on the last day
    cost: float  # as a share of the value before the rebalance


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
