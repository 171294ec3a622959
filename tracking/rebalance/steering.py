"""Steering by what a loss is worth to this user, which depends on how many losses the trades themselves leave."""

from bisect import bisect_left
from dataclasses import replace
from functools import cache

import numpy as np

from tracking.portfolio.start import Start
from tracking.portfolio.target import Decide, Target
from tracking.rebalance.positions import Positions
from tracking.tax.bill import year_so_far
from tracking.tax.selling import worth_of_a_loss

_SHARES = (1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0)  # The shares of the full tax penalty that may be tried.
_POINTS_IN_A_LUMP = 20


def steered_target(decide: Decide, start: Start, positions: Positions) -> Target | None:
    """The target at the least share of the tax penalty that is no less than a loss is worth after its own trades."""
    lots, ledger, taxes = start.lots, positions.ledger, positions.taxes
    if lots is None or ledger is None or taxes is None or taxes.assumes_plenty:
        return decide(start)
    if positions.is_unwinding:  # Every loss is used at once, against the gains of what is being sold.
        return decide(start)
    so_far, held = year_so_far(ledger, taxes, positions.day.year).total, positions.weights

    @cache
    def target_at(share: float) -> Target | None:
        return decide(replace(start, lots=replace(lots, penalty=share * lots.penalty)))

    def net_gains(share: float) -> float:
        """The year's, after the trades."""
        target = target_at(share)
        sold = held - target.over(len(held)) if target else np.zeros(len(held))
        return so_far + float(lots.gains(np.arange(len(held)), sold).sum()) * positions.amount

    def worth_after(share: float) -> float:
        return worth_of_a_loss(net_gains(share), taxes)

    # A higher share takes more losses and fewer gains, which lowers the worth. So the answer lies between the worth
    # before any trade and the worth after trading on that, and most days these are the same.
    before = bisect_left(_SHARES, worth_of_a_loss(so_far, taxes))
    low, high = sorted((before, bisect_left(_SHARES, worth_after(_SHARES[before]))))
    least = bisect_left(_SHARES, True, low, high, key=lambda share: share >= worth_after(share))
    if least == low:
        return target_at(_SHARES[least])
    # Losses come in lumps, a holding at a time. The last lump is left if, on average, it is worth too little.
    lower, upper = _SHARES[least - 1], _SHARES[least]
    lump = np.linspace(net_gains(lower), net_gains(upper), _POINTS_IN_A_LUMP)
    return target_at(upper if np.mean([worth_of_a_loss(gains, taxes) for gains in lump]) >= lower else lower)
