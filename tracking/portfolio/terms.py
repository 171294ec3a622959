"""The broker's terms that orders must meet."""

from dataclasses import dataclass

import numpy as np

from tracking.common.errors import MOST_MONEY, InputError, require_between
from tracking.portfolio.bounds import DEFAULT_FLOOR

FRACTION = 1e-4  # of a share: the step of fractional orders
_USUAL_TRADE = 100.0  # the least by default, in money
_USUAL_SHARE = 0.001  # and as a share of the account
_FEES_IN_A_TRADE = 100  # and in fees, so that a fee is at most 1% of an order


@dataclass(frozen=True)
class Terms:
    fractional: bool = False
    min_trade: float | None = None
    fee: float = 0.0

    def __post_init__(self) -> None:
        require_between("min_trade", self.min_trade or 0, 0, MOST_MONEY)
        if self.fractional not in (True, False):
            raise InputError(f"fractional is {self.fractional!r}. Use True or False.", "fractional")
        require_between("fee", self.fee, 0, MOST_MONEY)

    @property
    def step(self) -> float:
        return FRACTION if self.fractional else 1.0

    def least_trade(self, amount: float, n_stocks: int) -> float:
        """In money. The default is never above the smallest position, so that it does not change which are held."""
        if self.min_trade is not None:
            return float(self.min_trade)
        usual = max(_USUAL_TRADE, _USUAL_SHARE * amount, _FEES_IN_A_TRADE * self.fee)
        return min(usual, DEFAULT_FLOOR * amount / n_stocks)

    def least_shares(self, prices: np.ndarray, least_trade: float) -> np.ndarray:
        """The smallest order of each stock."""
        return np.ceil(least_trade / prices / self.step).clip(min=1) * self.step
