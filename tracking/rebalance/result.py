"""What one rebalance came to."""

from dataclasses import dataclass, replace

import numpy as np

from tracking.common import once
from tracking.portfolio.counted import Counted, OffsetWindow
from tracking.portfolio.policy import Policy
from tracking.portfolio.target import Target
from tracking.portfolio.window import Window
from tracking.rebalance.positions import SHARE_DIGITS, Positions
from tracking.rebalance.sizing import DUST


@dataclass(frozen=True, eq=False)
class Rebalance:
    """The arrays run over the n stocks of `before`. The limits that gave way are in `target.relaxed`."""

    window: Window
    policy: Policy
    before: Positions
    target: Target
    trades: np.ndarray  # (n,) shares, negative for a sale

    @once
    def shares(self) -> np.ndarray:
        """(n,) what is held once the trades are made."""
        shares = self.before.shares + self.trades
        return shares.round(SHARE_DIGITS) + 0.0 if self.policy.terms else shares

    @once
    def traded(self) -> np.ndarray:
        """The value of each trade, with the sales of funds and the like at the end."""
        return np.append(np.abs(self.trades) * self.before.prices, self.before.other_proceeds)

    @once
    def cost(self) -> float:
        fee = self.policy.terms.fee if self.policy.terms else 0.0
        return float(self.policy.cost_rate * self.traded.sum() + fee * np.count_nonzero(self.traded))

    @property
    def reserve(self) -> float:
        """The part of the cash that is spent if every order fills at its limit price."""
        return float(self.policy.reserve_rate * self.traded.sum())

    @property
    def overspends(self) -> bool:
        return self.cash < self.reserve - DUST

    @once
    def cash(self) -> float:
        """What is left over after the trades and their costs."""
        cash = float(self.before.amount - self.shares @ self.before.prices - self.cost)
        return 0.0 if -DUST * self.before.amount < cash < 0 else cash

    @once
    def after(self) -> Positions:
        booked = self.before.booked(self.trades)
        return replace(booked, shares=self.shares, amount=self.before.amount - self.cost, other_sales=())

    @property
    def counted(self) -> Counted | None:
        """What is counted once the trades are made."""
        return self.window.counted if isinstance(self.window, OffsetWindow) else None

    @property
    def target_weights(self) -> np.ndarray:
        return self.target.over(len(self.trades))

    @property
    def weights(self) -> np.ndarray:
        """(n,) those that the orders lead to, or the target's where the account is traded to it exactly."""
        if self.policy.terms is None:
            return self.target_weights
        return self.shares * self.before.prices / (self.before.amount - self.cost)

    @property
    def sold(self) -> float:
        """The value of the stocks sold."""
        before = self.before
        after = self.shares * before.prices if self.policy.terms else self.target_weights * before.amount
        return float((before.values - after).clip(min=0).sum())

    @property
    def gross_weights(self) -> np.ndarray:
        """(n,) each holding's value after the trades, as a share of the account before their costs."""
        return self.shares * self.before.prices / self.before.amount
