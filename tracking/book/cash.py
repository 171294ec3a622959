"""The prices of a period's trades, and what else explains its change in cash: income, or money in or out.

Without a history the prices are estimates, so the cash can be explained only within a tolerance. A change beyond that
is taken for a deposit or a withdrawal, and the user is asked.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from tracking.book.facts import Answer, Position, Sent, Statement
from tracking.book.matching import Move, What
from tracking.book.prices import MarketPrices

_NEAR_THE_CLOSE = 0.005  # On average, a list of orders fills within this share of the best estimate of its prices.
OVERNIGHT = 0.02  # Without the market's closes, it fills within this share of the prices that it was made at.
_ANY_DAY = 0.2  # And a trade on an unknown day is within this share of a statement's price.
_COSTS = 0.001  # Costs take up to this share of what is traded.
_SMALL_CHANGE = 25.0  # Less money than this is a fee or interest.
_YIELD, _INTEREST = 0.03, 0.05  # These are the most that holdings and cash are taken to earn in a year.
_PAYING_DAYS = 31  # Even a short period may have this many days' worth of income paid in it.
_DAYS_A_YEAR = 365
_FLOWS = ("deposit", "withdrawal")


class Flow(NamedTuple):
    day: date
    amount: float  # Money in, or if it is negative, money out.
    is_guess: bool = False  # Whether nothing but the cash says that it happened.


@dataclass(frozen=True)
class Cash:
    """What moved the cash in a period, beside its trades."""

    income: float = 0.0  # Dividends and interest.
    rest: float = 0.0  # Costs, and errors in the estimated prices.
    flows: tuple[Flow, ...] = ()
    unpriced: bool = False  # Whether some trade has no price at all, so that the cash says nothing.
    owed: float = 0.0  # Dividends that the market knows of, and that have not been paid yet.


@dataclass(frozen=True)
class Period:
    before: Statement
    after: Statement
    moves: list[Move]
    sent: list[Sent]
    prices: MarketPrices

    def position(self, key: str) -> Position | None:
        return self.after.positions.get(key) or self.before.positions.get(key)

    def column(self, key: str) -> int | None:
        return self.prices.column(key, self.position(key))

    def scale(self, key: str) -> float:
        """The broker's price over the market's, which differ where the market's is adjusted for dividends."""
        column = self.column(key)
        if column is None or column not in self.prices.adjusted:
            return 1.0
        ratios = (each.price(key) / self.prices.close(column, each.day) for each in (self.before, self.after))
        return next((ratio for ratio in ratios if ratio > 0), 1.0)

    def is_abroad(self, key: str) -> bool:
        position = self.position(key)
        return position is not None and self.after.is_abroad(position)


def explained(period: Period, answer: Answer | None, owed: float) -> Cash:
    """Give each move its price, and explain the cash. `owed` is that of the period before."""
    before, after = period.before, period.after
    for move in period.moves:
        _estimate(move, period)
    if any(math.isnan(each.price) for each in period.moves if each.is_trade) and not answer:
        return Cash(unpriced=True)
    declared = sum(each.flow for each in period.sent)
    known_dividends, most_income = _income(period, owed)

    def unexplained() -> float:
        spent = sum(each.shares * each.price for each in period.moves if each.is_trade and not math.isnan(each.price))
        return after.cash - before.cash + spent

    def miss(flow: float) -> float:
        """How far the cash is from what income could explain."""
        return max(flow - unexplained(), unexplained() - flow - most_income, 0.0)

    given = answer.amount or 0.0 if answer and answer.answer in _FLOWS else 0.0
    tolerance = _tolerance(period.moves)
    best_miss, known, pricing = _best_pricing(period.moves, [given + declared, given], miss)
    fits = best_miss <= tolerance
    if fits:
        _reprice(period.moves, pricing)
    elif not answer and _are_transfers(period.moves, lambda: miss(declared), tolerance):
        known, fits = declared, True

    flows = [Flow(_declared_day(period), known - given)] if known != given else []
    stated_day = answer.day if answer else None
    if given:
        flows.append(Flow(stated_day or _first_needed(given, period), given))
    is_return = answer is not None and answer.answer not in _FLOWS
    is_confirmed = answer is not None and answer.answer in _FLOWS and not given
    if (is_confirmed or not fits) and not is_return:
        amount = round(unexplained() - known - known_dividends, 2)
        flows.append(Flow(stated_day or _first_needed(amount, period), amount, is_guess=not is_confirmed))

    left = unexplained() - sum(each.amount for each in flows)
    income = max(left, 0.0) if is_return else min(max(left, 0.0), most_income)
    still_owed = min(max(known_dividends - income, 0.0), known_dividends - owed) if known_dividends else 0.0
    return Cash(income, left - income, tuple(flows), owed=still_owed)


def _estimate(move: Move, period: Period) -> None:
    before, after, prices = period.before, period.after, period.prices
    if period.is_abroad(move.key):  # We know no exchange rates, so such a holding is left out of every sum.
        move.price, move.price_range = 0.0, (0.0, 0.0)
        return
    if move.stated and move.stated.price and (period.column(move.key) is not None or not _has_multiplier(move, period)):
        move.price = abs(move.stated.price)
        move.price_range = move.price, move.price
        return
    column, scale = period.column(move.key), period.scale(move.key)
    close = scale * prices.close(column, move.day)
    in_files = [price for price in (after.price(move.key), before.price(move.key)) if price > 0]
    if move.order or move.stated:
        fallbacks = [move.order.price] if move.order else in_files
        move.price = close if close > 0 else next(iter(fallbacks), math.nan)
        margin = _NEAR_THE_CLOSE if close > 0 else OVERNIGHT
        move.price_range = move.price * (1 - margin), move.price * (1 + margin)
        return
    closes = scale * prices.closes(column, before.day, after.day)
    if len(closes) and closes.min() > 0:
        move.price = close
        move.price_range = float(closes.min()) * (1 - _NEAR_THE_CLOSE), float(closes.max()) * (1 + _NEAR_THE_CLOSE)
    elif in_files:
        move.price = in_files[0]
        move.price_range = min(in_files) * (1 - _ANY_DAY), max(in_files) * (1 + _ANY_DAY)


def _has_multiplier(move: Move, period: Period) -> bool:
    """An option or a bond is quoted in other units than its quantity is."""
    position = period.position(move.key)
    return bool(position and position.kind in ("option", "bond"))


def _tolerance(moves: list[Move]) -> float:
    total = _SMALL_CHANGE
    for each in (each for each in moves if each.is_trade and not math.isnan(each.price)):
        low, high = each.price_range
        total += abs(each.shares) * (max(each.price - low, high - each.price) + _COSTS * each.price)
    return total


def _income(period: Period, owed: float) -> tuple[float, float]:
    """The dividends that the market says are due, and the most income that the period can have had."""
    before, after, prices = period.before, period.after, period.prices
    paid, due, unknown = prices.dividends(before.day, after.day), owed, 0.0
    for key, position in (before.positions | after.positions).items():
        column, shares = prices.column(key, position), max(before.units(key), after.units(key))
        if paid is not None and column is not None and column not in prices.adjusted:
            due += shares * paid[column]
        else:
            price = position.price if position.price > 0 else prices.close(column, after.day)
            unknown += shares * price if price > 0 and not period.is_abroad(key) else 0.0
    years = max((after.day - before.day).days, _PAYING_DAYS) / _DAYS_A_YEAR
    years = years if after.day > before.day else 0.0
    return due, due + years * (_YIELD * unknown + _INTEREST * max(min(before.cash, after.cash), 0.0))


Pricing = Callable[[Move], float]


def _at_the_close(move: Move) -> float:
    return move.price


def _within_the_limit(move: Move) -> float:
    limit = move.order and move.order.limit
    return (min if move.shares > 0 else max)(move.price, limit) if limit else move.price


def _as_ordered(move: Move) -> float:
    return move.order.price if move.order else move.price


def _best_pricing(
    moves: list[Move], flows: list[float], miss: Callable[[float], float]
) -> tuple[float, float, Pricing]:
    """Orders fill at some hour of their day. The cash tells which of three prices they came nearest to."""
    estimates, tried = [each.price for each in moves], []
    for pricing in (_at_the_close, _within_the_limit, _as_ordered):
        _reprice(moves, pricing)
        tried += [(miss(flow), flow, pricing) for flow in flows]
        for each, price in zip(moves, estimates, strict=True):
            each.price = price
    costs = _COSTS * sum(abs(each.shares) * each.price for each in moves if each.is_trade and each.price > 0)
    return min(tried, key=lambda each: max(each[0], costs))


def _reprice(moves: list[Move], pricing: Pricing) -> None:
    for each in moves:
        if each.order and not each.stated:
            each.price = pricing(each)


def _are_transfers(moves: list[Move], miss: Callable[[], float], tolerance: float) -> bool:
    """Mark the unexplained moves as transfers, if the cash shows that nothing was paid for them."""
    unexplained = [each for each in moves if each.is_unexplained]
    for each in unexplained:
        each.what = What.TRANSFERRED
    if unexplained and miss() <= min(tolerance, _tolerance(moves)):
        return True
    for each in unexplained:
        each.what = What.TRADED
    return False


def _declared_day(period: Period) -> date:
    """Money that the orders counted on moved with them."""
    return min(next(each.fill_day for each in period.sent if each.flow), period.after.day)


def _first_needed(flow: float, period: Period) -> date:
    """Any other came in on the day that purchases first needed it, or else on the statement's own."""
    trades = sorted((each for each in period.moves if each.is_trade and each.price > 0), key=lambda each: each.day)
    cash = period.before.cash + sum(each.flow for each in period.sent) + _tolerance(trades)
    for day in dict.fromkeys(each.day for each in trades):
        cash -= sum(each.shares * each.price for each in trades if each.day == day)
        if cash < 0 < flow:
            return day
    return period.after.day
