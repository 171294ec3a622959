"""One list of trades from several. A trade counts once, and one that was cancelled not at all."""

from dataclasses import replace
from math import isclose, isnan, nan

import pandas as pd

from tracking.accounts.account import Owner
from tracking.accounts.brokers.records import SAME_SHARES, Notes, Trade, TradeList
from tracking.accounts.brokers.tables import HISTORY, REALISED
from tracking.common import CENT, label
from tracking.data import tickers

_SETTLEMENT = pd.Timedelta(days=5)  # One file may give a sale's trade date and another its settlement date.

Day = tuple[Owner, str, pd.Timestamp, bool]  # an account's purchases, or its sales, of one stock on one day


def merged_trades(lists: list[TradeList], notes: Notes) -> list[Trade]:
    """Each trade once, oldest first. A sale that is also in a list of realised gains takes its gain from there."""
    history = _standing([each for each in lists if each.kind == HISTORY], notes)
    realised = _standing([each for each in lists if each.kind == REALISED], notes)
    for day, lots in realised.items():
        sales = _by_outcome(lots)
        same = day if day in history else _settled_near(day, _shares(sales), history, realised)
        booked = history.get(same, [])
        if booked:
            sales = [replace(sale, date=booked[0].date) for sale in sales]
            uncovered = _shares(booked) - _shares(sales)
            if uncovered < -SAME_SHARES:
                sales.append(replace(booked[0], shares=uncovered, gain=nan, term=""))
        history[same] = sales
    return sorted((trade for trades in history.values() for trade in trades), key=lambda trade: trade.date)


def _shares(trades: list[Trade]) -> float:
    return sum(trade.shares for trade in trades)


def _standing(lists: list[TradeList], notes: Notes) -> dict[Day, list[Trade]]:
    """Each day's trades, without those that any of the lists cancels."""
    days = _fullest([[trade for trade in each.trades if not trade.cancels] for each in lists])
    cancellations = _fullest([[trade for trade in each.trades if trade.cancels] for each in lists])
    for cancellation in (each for found in cancellations.values() for each in found):
        what = f"{abs(cancellation.shares):,.10g} {cancellation.security.ticker}"
        if trade := _cancelled_by(cancellation, days):
            days[_day_of(trade)].remove(trade)
            notes.reading.append(f"The trade of {what} on {label(trade.date)} was cancelled, so it was left out.")
        else:
            notes.warnings.append(
                f"A trade of {what} was cancelled on {label(cancellation.date)}, but the files have no such trade. "
                "If it is there with other figures, remove it."
            )
    return {day: trades for day, trades in days.items() if trades}


def _cancelled_by(cancellation: Trade, days: dict[Day, list[Trade]]) -> Trade | None:
    """The latest trade of the same shares at the same price. Brokers differ in which side a cancellation names."""
    own = _day_of(cancellation)
    earlier = [trade for day, trades in days.items() if day[:2] == own[:2] and day[2] <= own[2] for trade in trades]
    same_size = [trade for trade in earlier if abs(abs(trade.shares) - abs(cancellation.shares)) <= SAME_SHARES]
    same_price = [trade for trade in same_size if not abs(trade.price - cancellation.price) > CENT]
    return max(same_price, key=lambda trade: (trade.shares * cancellation.shares > 0, trade.date), default=None)


def _day_of(trade: Trade) -> Day:
    return trade.owner, tickers.key(trade.security.ticker), trade.date, trade.shares > 0


def _fullest(lists: list[list[Trade]]) -> dict[Day, list[Trade]]:
    """Each day's trades from the list with the most shares that day, so that overlapping lists count once."""
    best: dict[Day, list[Trade]] = {}
    for each in lists:
        days: dict[Day, list[Trade]] = {}
        for trade in each:
            days.setdefault(_day_of(trade), []).append(trade)
        for day, trades in days.items():
            if abs(_shares(trades)) > abs(_shares(best.get(day, []))):
                best[day] = trades
    return best


def _by_outcome(lots: list[Trade]) -> list[Trade]:
    """Merge the lots of one sale into a trade for each holding period, keeping losses apart from gains."""
    groups: dict[tuple[str, bool, bool], list[Trade]] = {}
    for lot in lots:
        groups.setdefault((lot.term, lot.gain < 0, isnan(lot.gain)), []).append(lot)
    sales = []
    for group in groups.values():
        price = sum(lot.shares * lot.price for lot in group) / _shares(group)
        sales.append(replace(group[0], shares=_shares(group), price=price, gain=sum(lot.gain for lot in group)))
    return sales


def _settled_near(day: Day, shares: float, history: dict[Day, list[Trade]], realised: dict[Day, list[Trade]]) -> Day:
    """The day of the same sale in the history, if it is dated a little differently there."""
    for other, trades in history.items():
        is_near = other[:2] == day[:2] and abs(other[2] - day[2]) <= _SETTLEMENT and other not in realised
        if is_near and isclose(_shares(trades), shares, abs_tol=SAME_SHARES):
            return other
    return day
