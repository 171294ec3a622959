"""What a strategy is.

A strategy works in two stages. First it studies a window; that is most of the work, and windows can be
studied in parallel. Then the function that it returned turns the present holdings into a target.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tracking.estimators.search import Search
from tracking.portfolio.constraints import Constraints
from tracking.portfolio.window import Window

Holdings = dict[str, float]  # weights by ticker; empty before the first purchase


@dataclass(frozen=True)
class Mandate:
    """What is asked of a strategy."""

    n_stocks: int
    traded: bool
    constraints: Constraints  # in the market's own spellings
    steadiness: float


@dataclass(frozen=True)
class Target:
    """The weights to hold, by position in the window."""

    columns: np.ndarray
    weights: np.ndarray
    search: Search | None = None  # how lambda was chosen, if one was


Decide = Callable[[Holdings], Target]
Strategy = Callable[[Window, Mandate], Decide]
