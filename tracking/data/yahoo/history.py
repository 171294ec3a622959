"""One symbol's prices, closes and dividends."""

from dataclasses import dataclass

import pandas as pd

COLUMNS = ["prices", "closes", "dividends"]


@dataclass(frozen=True)
class History:
    """All that Yahoo had for a symbol from `first` up to the day before `fetched`. That may be nothing."""

    table: pd.DataFrame  # a row for each day with a price. Closes and dividends are NaN where unknown
    first: pd.Timestamp
    fetched: pd.Timestamp
    flaw: str = ""  # what was wrong with Yahoo's last answer, as a sentence
    outdated: bool = False  # from a version 1 cache, which has no closes or dividends

    @property
    def prices(self) -> pd.Series:
        """Adjusted for splits and dividends."""
        return self.table["prices"]

    def covers(self, first: pd.Timestamp, last: pd.Timestamp) -> bool:
        return self.first <= first and last < self.fetched

    def reaches(self, day: pd.Timestamp) -> bool:
        return not self.table.empty and self.table.index[-1] >= day
