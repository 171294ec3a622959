"""The limits that a user puts on a portfolio."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tracking.common import InputError
from tracking.common.settings import Unit, check_settings, declared, described, setting

_ROUNDING = 1e-12  # This lets K stocks each weigh exactly 1 / K.


@dataclass(frozen=True, kw_only=True)
class Constraints:
    """Limits that hold at every rebalance. Numbers are fractions: 0.08 is 8%."""

    max_weight: float | None = setting(
        None, Unit.FRACTION, "Most in one company", "The largest share of the portfolio in one company."
    )
    min_weight: float | None = setting(
        None,
        Unit.FRACTION,
        "Least in one stock",
        "The smallest share of the portfolio in a stock that is held.",
        step=0.5,
    )
    exclude: Sequence[str] = setting((), Unit.TICKERS, "Never hold", "Stocks never to hold, in any share class.")
    include: Sequence[str] = setting((), Unit.TICKERS, "Always hold", "Stocks always to hold.")
    exclude_sectors: Sequence[str] = setting(
        (), Unit.SECTORS, "Sectors to avoid", "Sectors never to hold. Stocks of unknown sector are then left out too."
    )
    sector_band: float | None = setting(
        None,
        Unit.FRACTION,
        "Largest sector gap",
        "How far the share in each sector, such as energy, may be from the index's.",
    )
    max_turnover: float | None = setting(
        None,
        Unit.FRACTION,
        "Most to replace at once",
        "The largest share of the portfolio to sell and replace at a time (turnover), unless a sale is forced.",
    )
    keep: Sequence[str] = setting(
        (), Unit.TICKERS, "Do not trade", "Holdings that are neither bought nor sold. They still count in the risk."
    )

    def __post_init__(self) -> None:
        check_settings(self)
        if self.min_weight is not None and self.max_weight is not None and self.min_weight > self.max_weight:
            raise InputError(
                f"`min_weight`, {self.min_weight * 100:g}%, is above `max_weight`, {self.max_weight * 100:g}%. "
                "Swap them.",
                "min_weight",
            )

    def __bool__(self) -> bool:
        return self != Constraints()


Constraints.__doc__ = described(Constraints.__doc__, declared(Constraints))


def require_room(limits: Constraints, k: int) -> None:
    """Raise if no market could offer `k` stocks that meet the limits."""
    if limits.max_weight is not None and k * limits.max_weight < 1 - _ROUNDING:
        raise InputError(
            f"{k} stocks at a `max_weight` of {limits.max_weight * 100:g}% make only {k * limits.max_weight * 100:g}% "
            f"of a portfolio. Raise it to {math.ceil(10_000 / k) / 100:g}% or more, or hold more stocks.",
            "max_weight",
        )
    if limits.min_weight is not None and k * limits.min_weight > 1 + _ROUNDING:
        raise InputError(
            f"{k} stocks at a `min_weight` of {limits.min_weight * 100:g}% make {k * limits.min_weight * 100:g}% of a "
            f"portfolio. Lower it to {10_000 // k / 100:g}% or less, or hold fewer stocks.",
            "min_weight",
        )
    if len(limits.include) > k:
        raise InputError(
            f"`include` lists {len(limits.include)} stocks, but `n_stocks` is {k}. Include fewer or hold more.",
            "include",
        )


def fewest_allowed(limits: Constraints) -> int:
    """The fewest stocks that could meet the limits."""
    return max(math.ceil(1 / (limits.max_weight or 1) - _ROUNDING), len(limits.include), 1)
