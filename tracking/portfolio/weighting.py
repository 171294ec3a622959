"""The best weights for a given set of stocks: a small quadratic programme."""

from dataclasses import dataclass

import daqp
import numpy as np

from tracking.portfolio.rules import SLACK, Rules
from tracking.risk.model import Risk

_EQUALITY = 5  # daqp's code for it
_PURCHASE_CURVATURE = 1e-4  # daqp needs a positive definite matrix; this is too small to matter beside the risk


@dataclass(frozen=True)
class Allocation:
    chosen: np.ndarray
    weights: np.ndarray
    variance: float
    turnover: float


def allocate(risk: Risk, rules: Rules, chosen: np.ndarray, price: float = 0.0) -> Allocation | None:
    """Minimise about log(tracking error) + price * turnover within the rules. None if the stocks cannot meet them."""
    if not (least := rules.least_turnover(chosen)) <= min(rules.max_turnover, 2.0) + SLACK:
        return None
    k, held, block = len(chosen), rules.held[chosen], risk.block(chosen)
    scale = np.linalg.solve(block, np.ones(k)).sum()  # 1 / the least variance that these stocks could have
    in_sector = (rules.sector[chosen] == np.arange(len(rules.sector_low))[:, None]).astype(float)
    banded = in_sector.any(axis=1) & (len(in_sector) > 1)

    # The variables are the weights and, if turnover matters, the purchases. These sum to the turnover.
    extra = k if price > 0 or rules.max_turnover < 1 else 0
    hessian = _PURCHASE_CURVATURE * np.eye(k + extra)
    hessian[:k, :k] = block * min(scale, 1e6 / block.max())
    rows = np.pad(np.vstack([np.ones(k), in_sector[banded]]), ((0, 0), (0, extra)))
    low = [rules.lower[chosen], np.zeros(extra), np.ones(1), rules.sector_low[banded]]
    high = [np.full(k, rules.upper), np.full(extra, 2.0), np.ones(1), rules.sector_high[banded]]
    if extra:
        rows = np.vstack([rows, np.hstack([-np.eye(k), np.eye(k)]), np.repeat([0.0, 1.0], k)])
        low += [-held, -np.ones(1)]
        high += [np.full(k, 2.0), np.full(1, min(max(rules.max_turnover, least), 2.0))]
    costs = np.repeat([0.0, price], [k, extra])

    solution = _solve(hessian, costs, rows, np.concatenate(low), np.concatenate(high))
    if solution is None:
        return None
    weights = solution[:k].clip(rules.lower[chosen], rules.upper)
    weights[weights > rules.upper - 1e-15] = rules.upper  # so that a cap of 0.08 is exported as 0.08
    if abs(gap := 1 - weights.sum()) > 1e-13:  # what clipping took or gave is shared by those with room for it
        room = rules.upper - weights if gap > 0 else weights - rules.lower[chosen]
        weights += gap * (room / room.sum() if room.sum() >= abs(gap) else weights)
    return Allocation(chosen, weights, float(weights @ block @ weights), float((weights - held).clip(min=0).sum()))


def _solve(
    hessian: np.ndarray, costs: np.ndarray, rows: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray | None:
    """The bounds are on the variables and then on the rows, of which the first is the budget."""
    sense = np.zeros(len(low), dtype=np.intc)
    sense[len(costs)] = _EQUALITY
    # Limits that leave exactly one portfolio, such as max_weight = 1 / K, can look infeasible through rounding.
    # So can any limits, if some mix of the stocks has no risk at all.
    for leeway, ridge in ((0, 0), (1e-10, 0), (1e-10, 1e-7), (1e-10, 1e-4), (1e-8, 1e-2)):
        room, damped = leeway * (sense == 0), hessian + ridge * hessian.max() * np.eye(len(costs))
        solution, _, status, _ = daqp.solve(
            damped, costs, rows, high + room, low - room, sense.copy(), primal_tol=SLACK
        )
        if status > 0:
            return np.asarray(solution)
    return None
