"""The index's true weights."""

from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Fund:
    """The index's weights, from the holdings of a fund that follows it. `weights` and `date` are the latest."""

    name: str
    weights: pd.Series  # by ticker; sums to 1
    date: pd.Timestamp | None
    earlier: tuple[tuple[pd.Timestamp, pd.Series], ...] = ()  # dates and weights, oldest first
    first_sectors: pd.Series | None = None  # each stock's sector in the first file that gives one
    read_at: Any = None  # the market's last date, which undated weights are assumed to be from

    @property
    def snapshots(self) -> list[tuple[Any, pd.Series]]:
        """Every date and its weights, oldest first."""
        return [*self.earlier, (self.read_at if self.date is None else self.date, self.weights)]
