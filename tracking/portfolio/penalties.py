"""The penalties that the optimiser pays for trading, beside the risk: one for turnover, and one for tax."""

from dataclasses import dataclass, replace

import numpy as np

from tracking.portfolio.start import Lots, Start
from tracking.solvers.swaps import position_costs

_LEAST_GAIN = 0.01  # A smaller gain is penalised as if it were this large, so that a high penalty stops every gain.


@dataclass(frozen=True, eq=False)
class Penalties:
    """A penalty for buying each stock, and a piecewise linear one for selling it."""

    buying: np.ndarray  # (p,) in log tracking error
    knots: np.ndarray  # (p, m + 1) weights, rising from 0 to what is held
    selling: np.ndarray  # (p, m) between the knots; the last piece is sold first, and is the cheapest

    @classmethod
    def of(cls, start: Start, on_buying: float, on_gains: float = 0.0) -> "Penalties":
        """The selling penalties are in points of tracking error until `at` converts them."""
        held = start.weights
        buying = np.full(len(held), on_buying)
        if start.lots is None or not held.any():
            return cls(buying, np.column_stack([np.zeros(len(held)), held]), np.zeros((len(held), 1)))
        stock, size, penalty = _rising_pieces(start.lots, on_gains)
        in_window = stock < len(held)
        stock, size, penalty = stock[in_window], size[in_window], penalty[in_window]
        place = np.arange(len(stock)) - np.searchsorted(stock, stock)
        sizes, selling = np.zeros((len(held), place.max() + 1)), np.full((len(held), place.max() + 1), -np.inf)
        sizes[stock, place], selling[stock, place] = size, penalty
        # A stock with fewer pieces than the others repeats its last penalty, over pieces of no size.
        selling = np.where(held[:, None] > 0, np.maximum.accumulate(selling, axis=1), 0.0)
        left = np.pad(sizes[:, ::-1].cumsum(axis=1), ((0, 0), (1, 0))).clip(max=held[:, None])
        left[:, -1] = held
        return cls(buying, left, np.ascontiguousarray(selling[:, ::-1]))

    def at(self, tracking_error: float) -> "Penalties":
        """With the selling penalties in log tracking error, for a portfolio near this error."""
        return replace(self, selling=self.selling / tracking_error) if self.selling.any() else self

    def costs(self, chosen: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each stock's penalty for holding this weight, less that for selling it in full."""
        return position_costs(self.knots, self.selling, self.buying, chosen, weights)


def _rising_pieces(lots: Lots, on_gains: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The stock, size and penalty of each piece to sell, in order.

    The optimiser needs each stock's penalties to rise. So where a dear lot must be sold before a cheaper one, the two
    become one piece at their mean penalty. That is isotonic regression.
    """
    from scipy.optimize import isotonic_regression

    penalty = lots.penalty + on_gains * np.where(lots.gain > 0, lots.gain.clip(min=_LEAST_GAIN), lots.gain)
    lift = lots.stock * (np.ptp(penalty) + 1)  # Each stock is lifted above the last, so that one call does them all.
    first = isotonic_regression(penalty + lift, weights=lots.size).blocks[:-1]
    size = np.add.reduceat(lots.size, first)
    return lots.stock[first], size, np.add.reduceat(lots.size * penalty, first) / size
