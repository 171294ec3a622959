"""What trading costs."""

import numpy as np

BPS_IN_ONE = 10_000
MOST_BPS = 1000
_ROUNDS = 16  # each shrinks the error by the rate, which is at most 0.1


def trading_cost(held: np.ndarray, weights: np.ndarray, rate: float, amount: float = 1.0) -> float:
    """The cost of going from the values `held` to `weights` of `amount`, paid out of that amount.

    What is paid in costs is not there to invest, so c = rate * sum |weights * (amount - c) - held|.
    """
    cost = 0.0
    for _ in range(_ROUNDS):
        invested = max(amount - cost, 0.0)
        cost = rate * float(np.abs(weights * invested - held).sum())
    return cost
