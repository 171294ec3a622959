"""The fewest stocks that are expected to meet a tracking error."""

import math
from collections.abc import Callable
from dataclasses import replace

from tracking.common import InputError
from tracking.portfolio.feasibility import can_be_met
from tracking.trading.portfolio import Portfolio
from tracking.trading.snapshot import Snapshot


def fewest_stocks(snapshot: Snapshot, built: Callable[[Snapshot], Portfolio]) -> Portfolio:
    """A portfolio that meets the policy's `target_te`, where one stock fewer does not.

    The policy starts with the fewest stocks that its limits allow. The error falls as stocks are added, but for noise,
    so the size is bisected on a log scale.
    """
    policy, target_te = snapshot.policy, snapshot.policy.target_te
    assert target_te is not None
    most = len(snapshot.prices)
    if not policy.method.any_size:
        most = min(most, policy.train // 2)  # Beyond that, a regression only gets worse.
    if policy.constraints.min_weight:
        most = min(most, math.floor(1 / policy.constraints.min_weight))

    best = built(replace(snapshot, policy=replace(policy, n_stocks=most)))
    if math.isnan(best.expected_te):
        raise InputError(f"`target_te` needs a forecast. {best.outlook} Give `n_stocks` instead.", "target_te")
    if best.expected_te > target_te:
        raise InputError(
            f"No number of stocks is expected to meet a tracking error of {target_te:.2%}: with {len(best.weights)}, "
            f"the most that can be held, it is {best.expected_te:.2%}. Raise `target_te`, or loosen the limits.",
            "target_te",
        )
    too_few, enough = policy.n_stocks - 1, most
    while enough - too_few > 1:
        size = min(max(round(math.sqrt(max(too_few, 1) * enough)), too_few + 1), enough - 1)
        sized = replace(policy, n_stocks=size)
        portfolio = can_be_met(snapshot.window, sized) and built(replace(snapshot, policy=sized))
        if portfolio and portfolio.expected_te <= target_te:
            best, enough = portfolio, size
        else:
            too_few = size
    return best
