"""Every limit on a rebalance, in one ranked list. Where two cannot both hold, the lower one gives way."""

from collections.abc import Collection, Iterator
from enum import StrEnum, auto
from itertools import product


class Limit(StrEnum):
    """From the highest rank down. Only rounding to shares differs: it puts caps on sales before limits on weights."""

    CASH = auto()  # No borrowing and no short sales.
    UNTRADABLE = auto()  # A holding that is kept, or has no fresh price, is neither bought nor sold.
    ELIGIBLE = auto()  # Only members of the index with good prices are bought.
    CONSTRAINTS = auto()  # The user's exclusions, inclusions, weights and sector band. If they clash, it is an error.
    WASH_SALES = auto()  # No trade washes a loss.
    AFFORDABLE = auto()  # No stock is bought whose smallest order would be too large a position.
    MAX_GAINS = auto()  # The year's net gains stay within the user's budget.
    N_STOCKS = auto()  # Exactly K stocks are held. It is an error if no K stocks can meet the user's constraints.
    SMALLEST_POSITION = auto()  # Without a min_weight, a new holding gets at least a tenth of an equal weight.
    MAX_TURNOVER = auto()  # No more than the user's cap is replaced.


Relaxed = dict[Limit, Limit]  # Each limit that gave way, and the higher one to which it did.


def waivers(limits: Collection[Limit]) -> Iterator[frozenset[Limit]]:
    """Every choice of these limits to go without, least costly first. Waiving one is worse than all below it."""
    ranked = [limit for limit in Limit if limit in limits]
    for waived in product((False, True), repeat=len(ranked)):
        yield frozenset(limit for limit, is_waived in zip(ranked, waived, strict=True) if is_waived)
