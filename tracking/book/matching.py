"""The trades that lead from one statement's holdings to the next's.

The broker's history and lots come first. The recorded orders explain what they can of the rest. What is left was
traded without us, on an unknown day: that is taken to be the last one possible, which is the safest for wash sales.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum

from tracking.accounts.account import SHARE_DUST
from tracking.book.facts import Answer, Order, Sent, StatedLot, StatedTrade, Statement
from tracking.data.companies import names_agree
from tracking.tax.lots import REINVESTED

_SAME_PRICE = 1.25  # A holding that changed its ticker is within this factor of its old price.


class What(StrEnum):
    """What a statement shows to have happened."""

    FILLED = "filled"
    PARTLY_FILLED = "partly filled"
    NOT_FILLED = "not filled"
    TRADED = "traded"
    REINVESTED = "reinvested"
    TRANSFERRED = "transferred"
    RECEIVED = "received"
    RENAMED = "renamed"
    SPLIT = "split"
    INCOME = "dividends and interest"
    COSTS = "costs and prices"
    DEPOSIT = "deposit"
    WITHDRAWAL = "withdrawal"


ANSWERS = {"trade": What.TRADED, "transfer": What.TRANSFERRED, "income": What.RECEIVED}


@dataclass
class Move:
    """Shares that came or went. An order that was not filled is a move of none."""

    day: date
    key: str
    ticker: str
    shares: float  # This is negative for a sale.
    what: What
    stated: StatedTrade | None = None  # Without this, the day and the price are inferred.
    order: Order | None = None
    price: float = math.nan
    price_range: tuple[float, float] = (math.nan, math.nan)  # What the price may really have been.
    is_answered: bool = False  # Whether the user has said what it was.
    old_key: str = ""  # That of a holding that was renamed.

    @property
    def is_trade(self) -> bool:
        return bool(self.shares) and self.what not in (What.TRANSFERRED, What.RECEIVED, What.RENAMED)

    @property
    def is_unexplained(self) -> bool:
        """Whether it is taken for a trade only because nothing says otherwise."""
        return self.what is What.TRADED and not (self.stated or self.is_answered)

    @property
    def named_lots(self) -> tuple[StatedLot, ...]:
        return self.order.lots if self.order else ()


@dataclass
class Matched:
    moves: list[Move] = field(default_factory=list)
    deferred: list[StatedTrade] = field(default_factory=list)  # Of the statement's own day, but made after its export.


def matched(
    before: Statement,
    after: Statement,
    sent: list[Sent],
    trades: list[StatedTrade],
    answers: Mapping[tuple[int, str], Answer],
) -> Matched:
    """`trades` are those of the broker's histories from after the earlier statement's day, up to the later's."""
    orders: dict[str, list[tuple[Order, Sent]]] = defaultdict(list)
    for each in sent:
        for order in each.orders:
            orders[order.key].append((order, each))
    stated: dict[str, list[StatedTrade]] = defaultdict(list)
    for trade in trades:
        stated[trade.key].append(trade)

    found = Matched()
    for key in dict.fromkeys([*before.positions, *after.positions, *orders, *stated]):
        change = after.units(key) - before.units(key)
        new_lots = [lot for lot in after.lots.get(key, ()) if lot.acquired and before.day < lot.acquired <= after.day]
        if not (change or new_lots or key in orders or key in stated):
            continue
        own = stated.get(key, [])
        earlier = [trade for trade in own if trade.day < after.day]
        if abs(_net(earlier) - change) <= SHARE_DUST < abs(_net(own) - change):
            found.deferred += [trade for trade in own if trade.day >= after.day]
            own = earlier
        ticker = _ticker(key, after, before, own, orders)
        if not any(trade.shares > 0 for trade in own):
            own = [
                *own,
                *(StatedTrade(day, key, ticker, shares, cost, None, None) for shares, cost, day in new_lots if day),
            ]
        moves = [Move(trade.day, key, ticker, trade.shares, What.TRADED, trade) for trade in own]
        rest = change - _net(own)
        for order, batch in orders.get(key, ()):
            rest -= _fill(order, batch, rest, moves, ticker, min(batch.fill_day, after.day))
        if abs(rest) > SHARE_DUST:
            answer = answers.get((after.id, key))
            moves.append(_unordered(key, ticker, rest, before, after, answer))
        found.moves += moves
    found.moves = list(_with_renames(found.moves, before, after))
    return found


def _net(trades: list[StatedTrade]) -> float:
    return sum(trade.shares for trade in trades)


def _ticker(
    key: str,
    after: Statement,
    before: Statement,
    trades: list[StatedTrade],
    orders: Mapping[str, list[tuple[Order, Sent]]],
) -> str:
    """The broker's spelling, if any file has it."""
    position = after.positions.get(key) or before.positions.get(key)
    return position.ticker if position else trades[0].ticker if trades else orders[key][0][0].ticker


def _fill(order: Order, sent: Sent, rest: float, moves: list[Move], ticker: str, day: date) -> float:
    """Mark the moves that fill the order, and add one for what only the `rest` of the change shows. Returns that."""
    sign, wanted = math.copysign(1, order.shares), abs(order.shares)
    own = [each for each in moves if each.shares * sign > 0 and each.day >= sent.price_day and not each.order]
    own = [each for each in own if abs(each.shares) >= min(wanted, 1)]  # Less than a share is a reinvested dividend.
    unseen = max(wanted - sum(abs(each.shares) for each in own), 0.0)
    shown = rest * sign
    if wanted.is_integer():  # Any part of a share beside it was bought with a dividend.
        shown = math.floor(shown + SHARE_DUST) if sign > 0 else math.ceil(shown - SHARE_DUST)
    inferred = min(max(shown, 0.0), unseen)
    if inferred > SHARE_DUST or not own:
        own.append(Move(day, order.key, ticker, sign * inferred + 0.0, What.NOT_FILLED))
        moves.append(own[-1])
    for each in own:
        each.order = order
        if each.shares:
            each.what = What.FILLED if unseen - inferred <= SHARE_DUST else What.PARTLY_FILLED
    return sign * inferred if inferred > SHARE_DUST else 0.0


def _unordered(
    key: str, ticker: str, shares: float, before: Statement, after: Statement, answer: Answer | None
) -> Move:
    if answer and answer.answer in ANSWERS:
        return Move(answer.day or after.day, key, ticker, shares, ANSWERS[answer.answer], is_answered=True)
    is_dividend = 0 < shares < REINVESTED * max(before.units(key), after.units(key)) and round(shares, 6) % 1
    return Move(after.day, key, ticker, shares, What.REINVESTED if is_dividend else What.TRADED)


def _with_renames(moves: list[Move], before: Statement, after: Statement) -> Iterator[Move]:
    """A holding that vanishes as another appears with as many shares, and the same code or name, was renamed."""
    unexplained = [each for each in moves if each.is_unexplained]
    gone = [each for each in unexplained if each.key not in after.positions and each.key in before.positions]
    renamed = []
    for new in (each for each in unexplained if each.key not in before.positions and each.key in after.positions):
        now = after.positions[new.key]
        for old in gone:
            was = before.positions[old.key]
            has_same_code = bool(was.code) and was.code == now.code
            has_same_name = bool(was.name and now.name) and names_agree(was.name or "", now.name or "")
            is_near = was.price > 0 and 1 / _SAME_PRICE < now.price / was.price < _SAME_PRICE
            if old.shares == -new.shares and (has_same_code or (has_same_name and is_near)):
                new.what, new.old_key = What.RENAMED, old.key
                renamed.append(old)
                gone.remove(old)
                break
    return (each for each in moves if not any(each is old for old in renamed))
