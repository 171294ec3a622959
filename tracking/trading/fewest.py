"""The fewest stocks that are expected to meet a tracking error."""

import math
from collections.abc import Callable
from dataclasses import replace

from tracking.common import InputError
from tracking.portfolio.feasibility import can_be_met
from tracking.portfolio.policy import Policy
from tracking.portfolio.window import Window
from tracking.trading.portfolio import Portfolio


def fewest_stocks(window: Window, policy: Policy, most: int, built: Callable[[Policy], Portfolio]) -> Portfolio:
    """A portfolio that meets the policy's `target_te`, where one stock fewer does not.

    The search is from the policy's own number of stocks up to `most`. The error falls as stocks are added, but for
    noise, so the size is bisected on a log scale.
    """
    target_te = policy.target_te
    assert target_te is not None
    if not policy.method.any_size:
        most = min(most, policy.train // 2)  # Beyond that, a regression only gets worse.
    if policy.constraints.min_weight:
        most = min(most, math.floor(1 / policy.constraints.min_weight))

    best = built(replace(policy, n_stocks=most))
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
        portfolio = can_be_met(window, sized) and built(sized)
        if portfolio and portfolio.expected_te <= target_te:
            best, enough = portfolio, size
        else:
            too_few = size
    return best
