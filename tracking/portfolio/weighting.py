"""The best weights for a given set of stocks."""

from dataclasses import dataclass

import numpy as np

from tracking.portfolio.rules import Rules
from tracking.risk.model import Risk
from tracking.solvers.quadratic import SLACK, Programme, solve_capped

_MOST_TURNOVER = 2.0  # more than any portfolio can have, and unlike infinity safe to add to
_STIFFEST = 1e6  # the largest curvature; some mix of the stocks may have no risk at all


@dataclass(frozen=True)
class Allocation:
    chosen: np.ndarray
    weights: np.ndarray
    variance: float
    turnover: float


def allocate(risk: Risk, rules: Rules, chosen: np.ndarray, price: float = 0.0) -> Allocation | None:
    """Minimise about log(tracking error) + price * turnover within the rules. None if the stocks cannot meet them."""
    cap = min(rules.max_turnover, _MOST_TURNOVER)
    if not rules.least_turnover(chosen) <= cap + SLACK:
        return None
    held, block = rules.held[chosen], risk.block(chosen)
    lower, upper = rules.bounds(chosen)
    least_variance = 1 / np.linalg.solve(block, np.ones(len(chosen))).sum()
    programme = Programme(
        hessian=block / max(least_variance, block.max() / _STIFFEST),
        linear=np.zeros(len(chosen)),
        knots=np.column_stack([lower, held.clip(lower, upper), upper]),
        slopes=np.tile([0.0, price], (len(chosen), 1)),
        group=rules.sector[chosen],
        low=rules.sector_low,
        high=rules.sector_high,
    )
    weights = solve_capped(programme, held, held, cap)
    if weights is None:
        return None
    return Allocation(chosen, weights, float(weights @ block @ weights), float((weights - held).clip(min=0).sum()))
