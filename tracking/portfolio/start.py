"""Where a rebalance starts from, as a strategy sees it. Every amount is a share of the account's value."""

from dataclasses import dataclass

import numpy as np

from tracking.common import once


@dataclass(frozen=True, eq=False)
class Lots:
    """The l lots that are held, stock by stock, and each stock's in the order in which they would be sold."""

    stock: np.ndarray  # (l,) positions among the stocks
    size: np.ndarray  # (l,) weights
    penalty: np.ndarray  # (l,) the tax on selling one point, in points of tracking error; negative for a loss
    gain: np.ndarray  # (l,) the gain on one point sold

    def gains(self, stocks: np.ndarray, sold: np.ndarray) -> np.ndarray:
        """The net gain of selling these weights of these stocks."""
        sizes, gains = self._running_totals
        first, last = np.searchsorted(self.stock, stocks), np.searchsorted(self.stock, stocks, "right")
        reached = np.minimum(sizes[first] + sold.clip(min=0), sizes[last])
        return np.interp(reached, sizes, gains) - gains[first]

    @once
    def _running_totals(self) -> tuple[np.ndarray, np.ndarray]:
        return np.append(0.0, self.size.cumsum()), np.append(0.0, (self.size * self.gain).cumsum())


@dataclass(frozen=True, eq=False)
class WashLimits:
    """The trades that would wash a loss, over the window's p stocks."""

    unbuyable: np.ndarray  # (p,)
    least_kept: np.ndarray  # (p,) the weight to keep, unless the holding is sold in full
    unclosable: np.ndarray  # (p,) may not be sold in full either


@dataclass(frozen=True, eq=False)
class Start:
    weights: np.ndarray  # (p,) They sum to less than 1 if there is cash, and to more if money is taken out.
    leaving: float = 0.0  # The weight of holdings outside the window, which are sold in any case.
    smallest_orders: np.ndarray | None = None  # (p,) where shares are ordered on a broker's terms
    # The rest are given only where tax shapes the trades.
    lots: Lots | None = None
    wash: WashLimits | None = None
    gains_budget: float = np.inf  # The net gains that selling the window's stocks may still realise.

    @classmethod
    def in_cash(cls, stocks: int) -> "Start":
        return cls(np.zeros(stocks))

    @property
    def is_invested(self) -> bool:
        return bool(self.leaving or self.weights.any())

    @property
    def cash(self) -> float:
        return max(1 - self.leaving - float(self.weights.sum()), 0.0)

    def gains(self, chosen: np.ndarray, weights: np.ndarray) -> float:
        """The net gains of going to these weights of the chosen stocks."""
        if self.lots is None:
            return 0.0
        sold = self.weights.copy()
        sold[chosen] -= weights
        return float(self.lots.gains(np.arange(len(sold)), sold).sum())
