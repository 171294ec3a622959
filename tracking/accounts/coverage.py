"""Which recent days an account's history leaves out. A loss on any of them could be washed by today's orders."""

import pandas as pd

from tracking.accounts.account import Account
from tracking.tax.ledger import WASH_WINDOW

_DAY = pd.Timedelta(days=1)

Span = tuple[pd.Timestamp, pd.Timestamp]  # The first and the last day.


def uncovered_days(account: Account, day: pd.Timestamp) -> list[Span]:
    """Among the 30 days before `day`, and that day itself."""
    gaps, first = [], day - WASH_WINDOW
    for start, end in sorted(account.history_spans or evident_spans(account, day)):
        if first < start and first <= day:
            gaps.append((first, min(start - _DAY, day)))
        first = max(first, end + _DAY)
    return [*gaps, (first, day)] if first <= day else gaps


def evident_spans(account: Account, day: pd.Timestamp) -> list[Span]:
    """A history that states no dates is taken to be whole, except where the account shows otherwise."""
    if account.trades is None or account.trades.empty:
        return []
    oldest, newest = account.trades["date"].agg(["min", "max"])
    bought = account.lots["acquired"]
    start = day - WASH_WINDOW
    if (account.trades["shares"] > 0).any() and bought.between(start, oldest, "left").any():
        start = oldest  # It lists purchases, but not the one that made this lot.
    new_year = oldest.replace(month=1, day=1)  # Brokers offer "this year" as a range, and as the default for gains.
    return [(max(start, new_year), newest if (bought > newest).any() else day)]
