"""What Yahoo says of one symbol, as it says it, and the checks of a new download against the cached one."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

QUOTES = ["prices", "closes"]  # The prices are adjusted for splits and dividends, and the closes for splits only.
ACTIONS = ["dividends", "splits"]

# A history has been truncated if it starts this much later than before, or keeps less than this share of its days.
_LATER_START = pd.Timedelta(days=30)
_LEAST_KEPT_SHARE = 0.9
_SAME = 1e-5  # Yahoo's prices differ by less than this share from one reply to the next, as it rounds them.
_ENDED = pd.Timedelta(days=14)  # A stock that has had no price for this long is no longer traded.
_NEW_JUMP = 0.05  # Corrected closes and late dividends change a day's log return by less than this.


@dataclass(frozen=True)
class History:
    """All that Yahoo had for a symbol from `first` up to the day before `fetched`. That may be nothing."""

    table: pd.DataFrame  # QUOTES, with a row for each day with a price. Closes are NaN where unknown.
    actions: pd.DataFrame  # ACTIONS, with a row for each ex-date, and 0 for whichever did not happen.
    first: pd.Timestamp
    fetched: pd.Timestamp
    name: str = ""  # That of the company that has the symbol.
    exchange: str = ""  # Yahoo's code for it.
    flaw: str = ""  # What was wrong with Yahoo's last answer, as a sentence.
    outdated: bool = False  # True if read from an earlier version of the cache, which has no splits.

    @property
    def prices(self) -> pd.Series:
        return self.table["prices"]

    @property
    def has_ended(self) -> bool:
        return not self.reaches(self.fetched - _ENDED)

    def covers(self, first: pd.Timestamp, last: pd.Timestamp) -> bool:
        return self.first <= first and last < self.fetched

    def reaches(self, day: pd.Timestamp) -> bool:
        return not self.table.empty and self.table.index[-1] >= day


def extended(old: History, recent: History) -> History | None:
    """The old history with the recent days added, or None if the past has changed and must be downloaded again.

    Each split or dividend rescales all earlier prices, so adding days after one would make a false return.
    """
    shared = old.table.index.intersection(recent.table.index)
    if shared.empty or not recent.reaches(old.table.index[-1]):
        return None
    same_prices = np.allclose(recent.table.loc[shared], old.table.loc[shared], rtol=_SAME, atol=0)
    same_actions = np.allclose(recent.actions, old.actions.reindex(recent.actions.index), rtol=_SAME, atol=0)
    if not (same_prices and same_actions):
        return None
    return replace(recent, table=old.table.combine_first(recent.table), actions=old.actions, first=old.first)


def without_new_holes(old: History, new: History) -> History:
    """The new history with each day that only the old one has, rescaled as the next day that both have was."""
    holes = old.table.index.difference(new.table.index)
    if holes.empty:
        return new
    scale = (new.table / old.table).bfill()
    table = new.table.combine_first((old.table * scale).loc[holes].dropna(subset="prices"))
    return replace(new, table=table)


def shortened(old: pd.Series, new: pd.Series) -> bool:
    """Whether the new prices cover less than the old. Yahoo drops all or most of a delisted stock's history."""
    if old.empty or new.empty:
        return not old.empty
    starts_later = new.index[0] > old.index[0] + _LATER_START
    ends_earlier = new.index[-1] < old.index[-1]
    return starts_later or ends_earlier or len(new) < _LEAST_KEPT_SHARE * len(old)


def new_jump(old: History, new: History) -> pd.Timestamp | None:
    """The first day on which the new prices jump and the old did not. A jump that goes away is a correction.

    A jump on the day of a split is left to the check of corporate actions, which can mend it.
    """
    both = pd.DataFrame({"old": old.prices, "new": new.prices})
    moves = np.log(both[(both > 0).all(axis=1)]).diff()
    changed = (moves["new"] - moves["old"]).abs() > _NEW_JUMP
    larger = moves["new"].abs() > moves["old"].abs()
    days = moves.index[changed & larger].difference(new.actions.index[new.actions["splits"] > 0])
    return days[0] if len(days) else None
