"""What a strategy is, and the target weights that it gives.

A strategy works in two stages. First it studies a window. That is most of the work, and does not depend on the
account, so windows can be studied in parallel. It returns a function that turns a `Start` into a `Target`, or into
None if no portfolio can meet the user's constraints.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tracking.estimators.search import Search
from tracking.portfolio.limits import Relaxed
from tracking.portfolio.start import Start


@dataclass(frozen=True)
class Target:
    columns: np.ndarray  # (k,) positions in the window
    weights: np.ndarray  # (k,)
    search: Search | None = None  # How lambda was chosen, if a regression picked the stocks.
    relaxed: Relaxed = field(default_factory=dict)
    budget_binds: bool = False  # Whether the budget of gains held the trades back.

    def over(self, stocks: int) -> np.ndarray:
        """The weights of all that many stocks, with 0 for those that are not held."""
        return np.bincount(self.columns, self.weights, minlength=stocks)


Decide = Callable[[Start], Target | None]
