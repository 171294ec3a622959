"""The fewest stocks that are expected to meet a tracking error."""

import math
from dataclasses import replace

import numpy as np

from tracking.common.errors import InputError, require_between
from tracking.portfolio.policy import Settings
from tracking.trading.portfolio import Portfolio, chosen_for
from tracking.trading.today import Today


def fewest_stocks(today: Today, settings: Settings, target_te: float) -> Portfolio:
    """A portfolio that meets the target, where one stock fewer does not. `settings` has the fewest that limits allow.

    The error falls as stocks are added, but for noise, so the size is bisected on a log scale.
    """
    require_between("target_te", target_te, 0, 1, ", as a fraction: 0.015 is 1.5%")
    today = replace(today, cache={} if today.cache is None else today.cache)
    most = today.market.returns.shape[1]
    if settings.fits_regressions:
        most = min(most, settings.train // 2)  # beyond that a regression only gets worse
    if settings.constraints.min_weight:
        most = min(most, math.floor(1 / settings.constraints.min_weight))

    best = today.portfolio(replace(settings, n_stocks=most))
    if np.isnan(best.expected_te):
        raise InputError(f"target_te needs a forecast. {best.outlook} Give n_stocks instead.", "target_te")
    if best.expected_te > target_te:
        raise InputError(
            f"No number of stocks is expected to meet a tracking error of {target_te:.2%}: with {len(best.weights)}, "
            f"the most that can be held, it is {best.expected_te:.2%}. Raise target_te, or loosen the limits.",
            "target_te",
        )
    too_few, enough = settings.n_stocks - 1, most
    while enough - too_few > 1:
        size = min(max(round(math.sqrt(max(too_few, 1) * enough)), too_few + 1), enough - 1)
        portfolio = _meeting(today, replace(settings, n_stocks=size), target_te)
        if portfolio is None:
            too_few = size
        else:
            best, enough = portfolio, size
    return chosen_for(best, target_te)


def _meeting(today: Today, settings: Settings, target_te: float) -> Portfolio | None:
    try:
        portfolio = today.portfolio(settings)
    except InputError as error:
        if error.option == "methods" and error.__cause__:  # the user's own code raised it
            raise
        return None  # too few for the limits
    return portfolio if portfolio.expected_te <= target_te else None
