"""Putting an account's facts into the shares of today, so that nothing after this need think of splits."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise

from tracking.book.facts import Answer, Sent, StatedLot, Statement
from tracking.book.prices import MarketPrices
from tracking.tax.lots import REINVESTED

Ratio = Callable[[str, date, float | None], float]  # Today's shares for one, from a holding, a day and its price then.

_RATIOS = (*range(2, 11), 15, 20, 25, 30, 40, 50, 100, 3 / 2, 4 / 3, 5 / 4, 5 / 2)
_USUAL_RATIOS = (*_RATIOS, *(1 / ratio for ratio in _RATIOS))
_SMALLEST_MOVE = 1.15  # A price that moved by less than this factor shows no split.
_OWN_MOVE = 1.4  # Beside a split, a stock may have moved by this factor between two statements.
_ROUNDING = 1e-3  # A broker rounds a number of shares by up to this.
_PLAIN_SPLIT = 2  # A smaller ratio that does not fit exactly could as well be a purchase after a fall.
_PAID_FOR = 0.5  # New shares were bought, and not split off, if the cash fell by this share of their worth.


@dataclass(frozen=True)
class Split:
    statement: int  # The first that shows it.
    day: date
    key: str
    ratio: float
    inferred: bool


@dataclass(frozen=True)
class Facts:
    statements: list[Statement]
    sent: list[Sent]
    splits: tuple[Split, ...] = ()


def in_todays_shares(facts: Facts, prices: MarketPrices, answers: Mapping[tuple[int, str], Answer]) -> Facts:
    """First by the splits that the market knows of, and then by those that two statements show."""
    held = {key for each in facts.statements for key in each.positions}
    if split := held & prices.splits.keys():
        known = tuple(_known_splits(facts.statements, prices))
        facts = replace(_restated(facts, split, _by_market(prices)), splits=known)
    for place in range(1, len(facts.statements)):
        before, after = facts.statements[place - 1 : place + 1]
        sent = [each for each in facts.sent if (before.day, before.id) < (each.day, each.id) < (after.day, after.id)]
        for each in _shown_splits(before, after, sent, answers):
            restated = _restated(facts, {each.key}, _by_statements(each, before, after), until=after)
            facts = replace(restated, splits=(*facts.splits, each))
    return facts


def _known_splits(statements: list[Statement], prices: MarketPrices) -> Iterator[Split]:
    for before, after in pairwise(statements):
        for key in before.positions.keys() & prices.splits.keys():
            for day, ratio in prices.splits[key]:
                if before.day < day <= after.day:
                    yield Split(after.id, day, key, ratio, inferred=False)


def _by_market(prices: MarketPrices) -> Ratio:
    """A price tells whether it is from before a split better than a date does, since files are made at any hour."""

    def ratio(key: str, day: date, price: float | None) -> float:
        splits, close = prices.splits[key], prices.close(prices.column(key), day)
        by_date = math.prod(each for split_on, each in splits if split_on > day)
        if not (price and price > 0 and close > 0):
            return by_date
        possible = (math.prod(each for _, each in splits[first:]) for first in range(len(splits) + 1))
        return min(possible, key=lambda each: abs(math.log(price / close / each)))

    return ratio


def _by_statements(split: Split, before: Statement, after: Statement) -> Ratio:
    def ratio(key: str, day: date, price: float | None) -> float:
        if day <= before.day or not (price and after.price(key) > 0):
            return split.ratio if day < after.day or day <= before.day else 1.0
        return min((split.ratio, 1.0), key=lambda each: abs(math.log(abs(price) / after.price(key) / each)))

    return ratio


def _shown_splits(
    before: Statement, after: Statement, sent: list[Sent], answers: Mapping[tuple[int, str], Answer]
) -> Iterator[Split]:
    orders = {order.key: order for each in sent for order in each.orders}
    traded = {trade.key for trade in after.trades or () if trade.day > before.day}
    for key, position in after.positions.items():
        held, order, answer = before.units(key), orders.get(key), answers.get((after.id, key))
        ordered = order.shares if order else 0.0
        if position.shares is None or position.shares <= 0 or position.shares in (held, held + ordered):
            continue
        starts = [each for each in (held + ordered, held) if each > 0]
        if answer and answer.answer == "split" and starts:
            yield Split(after.id, after.day, key, answer.amount or position.shares / starts[0], inferred=False)
        elif not answer:
            old_price = order.price if order else before.price(key)
            if key in traded:
                starts += [
                    held + sum(each.shares for each in after.trades or () if each.key == key and each.day > before.day)
                ]
            cash_change = after.cash - before.cash + sum(each.shares * each.price for each in orders.values())
            for start in starts:
                if ratio := _split_ratio(
                    start,
                    position.shares,
                    old_price / position.price if position.price else math.nan,
                    old_price,
                    cash_change,
                ):
                    yield Split(after.id, after.day, key, ratio, inferred=True)
                    break


def _split_ratio(before: float, after: float, price_ratio: float, old_price: float, cash_change: float) -> float | None:
    """The usual ratio that explains a holding's new number of shares. A part of a share is paid out in cash."""
    if before <= 0 or abs(math.log(price_ratio if price_ratio > 0 else math.nan)) < math.log(_SMALLEST_MOVE):
        return None
    ratio = min(_USUAL_RATIOS, key=lambda each: abs(before * each - after))
    if not _fits(before, after, ratio, price_ratio):
        return None
    if price_ratio > 0:
        return (
            ratio if abs(math.log(price_ratio / ratio)) < min(math.log(_OWN_MOVE), abs(math.log(price_ratio))) else None
        )
    # Without prices only the cash can tell. In doubt it is a split, or the old cost would pass for a loss.
    would_cost = (after - before) * old_price
    is_paid = -cash_change / would_cost > _PAID_FOR if abs(would_cost) > 0 else ratio < 2 or abs(cash_change) > 1
    return None if is_paid else ratio


def _fits(before: float, after: float, ratio: float, price_ratio: float) -> bool:
    """Whether the ratio gives the new number of shares. If the price bears it out, a dividend may have added some."""
    extra = after - before * ratio
    if -1 < extra < _ROUNDING:
        return after != before
    is_reinvested = 0 < extra < REINVESTED * after and round(after, 6) % 1 > 0
    return is_reinvested and price_ratio > 0 and max(ratio, 1 / ratio) >= _PLAIN_SPLIT


def _restated(facts: Facts, keys: set[str], ratio: Ratio, until: Statement | None = None) -> Facts:
    """With these holdings in new shares. From the statement `until` on, only earlier trades still need that."""

    def is_old(day: date, number: int) -> bool:
        return until is None or (day, number) < (until.day, until.id)

    statements = [_statement(each, keys, ratio, is_old(each.day, each.id)) for each in facts.statements]
    sent = [_sent(each, keys, ratio) if is_old(each.day, each.id) else each for each in facts.sent]
    return replace(facts, statements=statements, sent=sent)


def _lots(lots: list[StatedLot] | tuple[StatedLot, ...], ratio: float) -> list[StatedLot]:
    return [StatedLot(lot.shares * ratio, lot.cost and lot.cost / ratio, lot.acquired) for lot in lots]


def _statement(statement: Statement, keys: set[str], ratio: Ratio, is_old: bool) -> Statement:
    positions, lots = dict(statement.positions), dict(statement.lots)
    for key in keys & positions.keys() if is_old else ():
        position = positions[key]
        if position.shares is not None:
            times = ratio(key, statement.day, position.price)
            positions[key] = position._replace(shares=position.shares * times)
            lots[key] = _lots(lots.get(key, []), times)
    trades = statement.trades and list(statement.trades)
    for place, trade in enumerate(trades or ()):
        if trades and trade.key in keys:
            times = ratio(trade.key, trade.day, trade.price)
            trades[place] = trade._replace(shares=trade.shares * times, price=trade.price and trade.price / times)
    return replace(statement, positions=positions, lots=lots, trades=trades)


def _sent(sent: Sent, keys: set[str], ratio: Ratio) -> Sent:
    orders = list(sent.orders)
    for place, order in enumerate(orders):
        if order.key in keys:
            times = ratio(order.key, sent.price_day, order.price)
            prices = {"price": order.price / times, "limit": order.limit and order.limit / times}
            orders[place] = order._replace(shares=order.shares * times, lots=tuple(_lots(order.lots, times)), **prices)  # type: ignore[arg-type]
    return replace(sent, orders=tuple(orders))
