"""One symbol's prices, closes and dividends, and the checks of a new download against its splits and the cache."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

COLUMNS = ["prices", "closes", "dividends"]

# A history has been truncated if it starts this much later than before, or keeps less than this share of its days.
_LATER_START = pd.Timedelta(days=30)
_LEAST_KEPT_SHARE = 0.9
_NEW_JUMP = 0.05  # Corrected closes and late dividends change a day's log return by less than this.
_SMALLEST_SPLIT = np.log(1.2)  # A smaller split cannot be told from an ordinary day's move.
_SPLIT_TOLERANCE = 0.25  # A move may differ from the log split ratio by this share, to allow for the true return.


@dataclass(frozen=True)
class History:
    """All that Yahoo had for a symbol from `first` up to the day before `fetched`. That may be nothing."""

    table: pd.DataFrame  # a row for each day with a price. Closes and dividends are NaN where unknown
    first: pd.Timestamp
    fetched: pd.Timestamp
    flaw: str = ""  # what was wrong with Yahoo's last answer, as a sentence
    outdated: bool = False  # True if read from a version 1 cache, which has no closes or dividends

    @property
    def prices(self) -> pd.Series:
        """Adjusted for splits and dividends."""
        return self.table["prices"]

    def covers(self, first: pd.Timestamp, last: pd.Timestamp) -> bool:
        return self.first <= first and last < self.fetched

    def reaches(self, day: pd.Timestamp) -> bool:
        return not self.table.empty and self.table.index[-1] >= day


def shortened(old: pd.Series, new: pd.Series) -> bool:
    """Whether the new prices cover less than the old. Yahoo drops all or most of a delisted stock's history."""
    if old.empty or new.empty:
        return not old.empty
    starts_later = new.index[0] > old.index[0] + _LATER_START
    ends_earlier = new.index[-1] < old.index[-1]
    return starts_later or ends_earlier or len(new) < _LEAST_KEPT_SHARE * len(old)


def new_jump(old: pd.Series, new: pd.Series) -> pd.Timestamp | None:
    """The first day on which the new prices jump and the old did not. A jump that goes away is a correction."""
    both = pd.DataFrame({"old": old, "new": new})
    moves = np.log(both[(both > 0).all(axis=1)]).diff()
    changed = (moves["new"] - moves["old"]).abs() > _NEW_JUMP
    larger = moves["new"].abs() > moves["old"].abs()
    days = moves.index[changed & larger]
    return days[0] if len(days) else None


def with_splits_applied(table: pd.DataFrame, splits: pd.Series) -> tuple[pd.DataFrame, list[pd.Timestamp]]:
    """The table corrected for splits that Yahoo left out or applied twice, and the days of those splits."""
    mended = []
    for day, ratio in splits.items():
        row = table.index.searchsorted(day)
        size = abs(np.log(ratio))
        if size < _SMALLEST_SPLIT or not 0 < row < len(table):
            continue
        before, after = table["prices"].iloc[row - 1 : row + 1]
        if min(before, after) <= 0:
            continue
        move = np.log(after / before)
        if abs(abs(move) - size) < _SPLIT_TOLERANCE * size:
            table = table.copy()
            table.loc[table.index[:row], COLUMNS] *= np.exp(np.sign(move) * size)
            mended.append(day)
    return table, mended
