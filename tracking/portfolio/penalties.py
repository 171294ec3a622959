"""What it costs to move each stock's weight from what is held, beside the risk."""

from dataclasses import dataclass, replace

import numpy as np

from tracking.portfolio.strategy import Holdings
from tracking.portfolio.window import Window
from tracking.solvers.swaps import position_costs


@dataclass(frozen=True, eq=False)
class Prices:
    """A price for buying each stock, and a piecewise one for selling it. Both are in units of log tracking error."""

    buying: np.ndarray  # (p,)
    knots: np.ndarray  # (p, m + 1) weights, rising from 0 to what is held
    selling: np.ndarray  # (p, m) between those. The last piece is sold first, and is the cheapest

    @classmethod
    def of(cls, window: Window, holdings: Holdings, buying: float) -> "Prices":
        """The selling prices are still in points of tracking error; `at` converts them."""
        held = window.spread(holdings.weights)
        pieces = max((len(sale.sizes) for sale in holdings.sales.values()), default=1)
        knots, selling = np.zeros((len(held), pieces + 1)), np.zeros((len(held), pieces))
        for j in np.flatnonzero(window.among(holdings.sales)):
            sale = holdings.sales[window.tickers[j]]
            knots[j, -len(sale.sizes) : -1] = (held[j] - np.cumsum(sale.sizes[:-1]))[::-1].clip(min=0)
            selling[j] = sale.prices[-1]
            selling[j, -len(sale.sizes) :] = sale.prices[::-1]
        knots[:, -1] = held
        return cls(np.full(len(held), buying), knots, selling)

    def at(self, tracking_error: float) -> "Prices":
        return replace(self, selling=self.selling / tracking_error) if self.selling.any() else self

    def cost(self, chosen: np.ndarray, weights: np.ndarray) -> float:
        """Of holding these weights, less that of selling the same stocks in full."""
        return float(position_costs(self.knots, self.selling, self.buying, chosen, weights).sum())
