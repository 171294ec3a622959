"""What a portfolio earns from one rebalance to the next."""

from dataclasses import dataclass

import numpy as np

from tracking.portfolio.costs import BPS_IN_ONE, trading_cost
from tracking.portfolio.strategy import Holdings
from tracking.portfolio.window import zero_gaps


@dataclass(frozen=True)
class Outcome:
    returns: np.ndarray  # (days,), after costs
    final: Holdings  # the weights on the last day
    cost: float  # as a share of the value before the rebalance


def hold_on_paper(weights: Holdings, returns: np.ndarray) -> Outcome:
    """Fixed weights, with the rest in cash that earns nothing. `returns` has a column for each holding."""
    return Outcome(zero_gaps(returns) @ np.array(list(weights.values())), weights, 0.0)


def hold_traded(before: Holdings, weights: Holdings, returns: np.ndarray, cost_bps: float) -> Outcome:
    """Trade from `before` to `weights`, paying the costs out of the portfolio, then let the holdings drift."""
    tickers = before | weights
    old = np.array([before.get(ticker, 0.0) for ticker in tickers])
    new = np.array([weights.get(ticker, 0.0) for ticker in tickers])
    cost = trading_cost(old, new, cost_bps / BPS_IN_ONE)
    positions = np.cumprod(1 + zero_gaps(returns), axis=0) * np.array(list(weights.values())) * (1 - cost)
    value = np.concatenate([[1.0], positions.sum(axis=1)])
    growth = np.divide(value[1:], value[:-1], out=np.ones(len(returns)), where=value[:-1] > 0)
    final = {ticker: part / value[-1] for ticker, part in zip(weights, positions[-1].tolist(), strict=True) if part > 0}
    return Outcome(growth - 1, final, cost)


def turnover(before: Holdings, after: Holdings) -> float:
    """Half the sum of absolute weight changes."""
    return sum(abs(after.get(ticker, 0.0) - before.get(ticker, 0.0)) for ticker in before | after) / 2
