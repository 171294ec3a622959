"""All that follows from an account's facts. It is worked out afresh each time, so a wrong fact can be undone."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from tracking.book.cash import Cash, Period, explained
from tracking.book.facts import ANSWER, CASH, ORDERS, STATEMENT, Answer, Sent, StatedTrade, Statement
from tracking.book.lots import Booked, Lots
from tracking.book.matching import Move, matched
from tracking.book.prices import MarketPrices
from tracking.book.splits import Facts, Split, in_todays_shares
from tracking.book.store import Fact
from tracking.tax.netting import Gains

# Money that was raised for a withdrawal still waits to be taken out if the cash is at least this share of it.
_STILL_THERE = 0.5


class Trade(NamedTuple):
    """A purchase, or the sale of one lot."""

    day: date
    ticker: str
    shares: float
    price: float | None
    gain: float | None
    term: str | None
    inferred: bool
    may_be_loss: bool


@dataclass(frozen=True)
class Reconciled:
    """From one statement to the next."""

    period: Period
    booked: list[Booked]
    cash: Cash


@dataclass
class History:
    statements: list[Statement]  # They are in the shares of today, as is all else here.
    sent: list[Sent]
    splits: tuple[Split, ...]
    lots: Lots
    earlier_trades: list[StatedTrade]  # The broker's, up to the first statement.
    periods: list[Reconciled] = field(default_factory=list)
    pending: list[Sent] = field(default_factory=list)  # The orders that no statement has settled yet.

    @property
    def latest(self) -> Statement:
        return self.statements[-1]

    def trades(self, since: date = date.min) -> list[Trade]:
        """Oldest first."""
        found = [_as_stated(each) for each in self.earlier_trades if each.day >= since]
        for each in self.periods:
            if each.period.after.day >= since:
                found += [trade for booked in each.booked for trade in trades_of(booked) if trade.day >= since]
        return found

    def not_withdrawn(self, since: date) -> float:
        """The money that orders from this day on were to raise, and that no statement has shown to leave."""
        waiting = 0.0
        for each in self.periods:
            waiting += sum(-sent.flow for sent in each.period.sent if sent.flow < 0 and sent.fill_day >= since)
            withdrawn = sum(-flow.amount for flow in each.cash.flows if flow.amount < 0)
            waiting = max(waiting - withdrawn, 0.0)
        return waiting if self.latest.cash >= _STILL_THERE * waiting else 0.0

    def gains_by_year(self) -> dict[int, Gains]:
        gains: dict[int, Gains] = defaultdict(Gains)
        for each in self.trades():
            if each.gain is not None:
                gains[each.day.year] += Gains.of(each.gain, each.term)
        return gains


def history_of(facts: list[Fact], prices: MarketPrices, until: date | None = None) -> History | None:
    """It is None before the first statement. Nothing after `until` is seen, but for statements that have no date."""
    statements = [Statement.of(fact) for fact in facts if fact.kind == STATEMENT]
    sent = [Sent.of(fact) for fact in facts if fact.kind == ORDERS]
    answers = {
        (each.statement, each.about): each for each in (Answer.of(fact) for fact in facts if fact.kind == ANSWER)
    }
    if until is not None:
        statements = [each for each in statements if each.day <= until or not each.is_dated]
        sent = [each for each in sent if each.price_day <= until]
    if not statements:
        return None
    restated = in_todays_shares(Facts(statements, sent), prices, answers)
    first, *later = restated.statements
    trades = _brokers_trades(restated.statements)
    earlier = [each for each in trades if each.day <= first.day]
    history = History(restated.statements, restated.sent, restated.splits, Lots(first), earlier)

    waiting = [each for each in restated.sent if (each.day, each.id) > (first.day, first.id)]
    place, before = len(earlier), first
    deferred: list[StatedTrade] = []
    for after in later:
        end = place
        while end < len(trades) and trades[end].day <= after.day:
            end += 1
        due = [each for each in waiting if (each.day, each.id) < (after.day, after.id)]
        found = matched(before, after, due, deferred + trades[place:end], answers)
        if too_early := [each for each in due if _is_too_early(after, each, found.moves)]:
            due = [each for each in due if each not in too_early]
            found = matched(before, after, due, deferred + trades[place:end], answers)
        waiting = [each for each in waiting if each.id not in {settled.id for settled in due}]

        period = Period(before, after, found.moves, due, prices)
        cash = explained(
            period, answers.get((after.id, CASH)), history.periods[-1].cash.owed if history.periods else 0.0
        )
        history.periods.append(Reconciled(period, history.lots.book(found.moves, after), cash))
        place, deferred, before = end, found.deferred, after
    history.pending = waiting
    return history


def _is_too_early(statement: Statement, sent: Sent, moves: list[Move]) -> bool:
    """An export from the day of the orders that shows none of them may have been made before they were filled."""
    return statement.day <= sent.fill_day and not any(each.shares and each.order in sent.orders for each in moves)


def _brokers_trades(statements: list[Statement]) -> list[StatedTrade]:
    """Histories overlap. For one day, stock and side, the latest file that lists any trade has them all."""
    latest: dict[tuple[date, str, bool], list[StatedTrade]] = {}
    for statement in statements:
        own = defaultdict(list)
        for trade in statement.trades or ():
            own[trade.day, trade.key, trade.shares > 0].append(trade)
        for key, trades in own.items():
            has_lost_gains = any(each.gain is not None for each in latest.get(key, ())) and trades[0].gain is None
            if not has_lost_gains:
                latest[key] = trades
    return [trade for key in sorted(latest) for trade in latest[key]]


def _as_stated(trade: StatedTrade) -> Trade:
    may_be_loss = trade.shares < 0 and (trade.gain is None or trade.gain < 0)
    return Trade(trade.day, trade.ticker, trade.shares, trade.price, trade.gain, trade.term, False, may_be_loss)


def trades_of(booked: Booked) -> list[Trade]:
    move = booked.move
    if not move.is_trade:
        return []
    if move.stated and (move.shares > 0 or move.stated.gain is not None):
        return [_as_stated(move.stated)._replace(ticker=move.ticker)]
    price = move.price if move.price > 0 else None
    if not booked.sales:
        return [Trade(move.day, move.ticker, move.shares, price, None, None, not move.stated, move.shares < 0)]
    found = []
    for sale in booked.sales:
        gain = None if sale.lot.cost is None else sale.gain
        is_inferred = not move.stated or not booked.costs_are_stated
        term = None if sale.term == "unknown" else sale.term
        found.append(Trade(move.day, move.ticker, -sale.lot.shares, price, gain, term, is_inferred, booked.may_be_loss))
    return found
