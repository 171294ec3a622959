"""The index's true weights."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True, eq=False)
class Fund:
    """The index's weights on one day, from the holdings of a fund that follows it."""

    name: str
    weights: pd.Series  # by ticker; sums to 1
    date: pd.Timestamp | None
