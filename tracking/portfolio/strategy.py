"""What a strategy is.

A strategy works in two stages. First it studies a window; that is most of the work, and windows can be
studied in parallel. Then the function that it returned turns the present holdings into a target.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tracking.estimators.search import Search
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.window import Window

Weights = dict[str, float]  # by ticker


@dataclass(frozen=True)
class Mandate:
    """What is asked of a strategy."""

    n_stocks: int
    traded: bool
    constraints: Constraints  # in the market's own spellings
    steadiness: float
    any_size: bool = False  # for a method that fits no regression: it holds all that it can if that is fewer than K


@dataclass(frozen=True, eq=False)
class SellingPrice:
    """The price of selling one holding, piece by piece, in points of yearly tracking error for each point sold."""

    sizes: np.ndarray  # weights, in the order of selling
    prices: np.ndarray  # rising; negative where a sale gains


@dataclass(frozen=True)
class Holdings:
    """The account at a rebalance, in shares of what it will be worth once money has gone in or out."""

    weights: Weights = field(default_factory=dict)  # they sum to less than 1 with cash, and to more if it is owed
    least_purchases: Weights = field(default_factory=dict)  # the smallest order for each stock, where that matters
    sales: dict[str, SellingPrice] = field(default_factory=dict)  # where selling has a price of its own
    # These three avoid wash sales. The user's limits outrank them.
    unbuyable: frozenset[str] = frozenset()
    least_kept: Weights = field(default_factory=dict)  # of a holding, unless it is sold in full
    unclosable: frozenset[str] = frozenset()  # may not be sold in full either
    extra_stocks: int = 0  # that may be held beyond K; negative where a budget of gains cannot pay for K


@dataclass(frozen=True)
class Target:
    """The weights to hold, by position in the window."""

    columns: np.ndarray
    weights: np.ndarray
    search: Search | None = None  # how lambda was chosen, if one was

    def by_ticker(self, window: Window) -> Weights:
        """Largest first."""
        order = np.argsort(-self.weights, kind="stable")
        return dict(zip(window.tickers[self.columns[order]], self.weights[order].tolist(), strict=True))


Decide = Callable[[Holdings], Target]
Strategy = Callable[[Window, Mandate], Decide]
