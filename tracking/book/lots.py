"""An account's lots and gains, kept up from statement to statement. Whatever the broker states outranks them."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby

from tracking.accounts.account import SHARE_DUST
from tracking.book.facts import StatedLot, Statement
from tracking.book.matching import Move, What
from tracking.tax.ledger import Ledger
from tracking.tax.lots import Lot, Picks, Sale, taken

_SAME_COST = 0.005  # Two costs that differ by less than this share are the same, but for commissions and rounding.
_NEAR_ESTIMATE = 0.25  # The broker's cost for a purchase is believed if it is within this share of our estimate.
_SURE_GAIN = 1.02  # A sale at less than this multiple of an inferred cost may have been a loss.


@dataclass(frozen=True)
class Booked:
    """A move, with the lots that it sold."""

    move: Move
    sales: list[Sale] = field(default_factory=list)
    may_be_loss: bool = False
    costs_are_stated: bool = False


class Lots:
    """The ledger is keyed by each holding's `identity`."""

    def __init__(self, first: Statement) -> None:
        self.ledger = Ledger()
        self._inferred: set[object] = set()  # The purchases whose cost or day is our estimate.
        for key, position in first.positions.items():
            self._restate(key, position.shares or 0.0, first.lots.get(key, []))

    def is_inferred(self, lot: Lot) -> bool:
        return lot.purchase in self._inferred

    def book(self, moves: list[Move], after: Statement) -> list[Booked]:
        """Enter a period's moves, and then bring the lots in line with its closing statement."""
        booked = []
        in_order = sorted((each for each in moves if each.shares), key=lambda each: (each.day, each.shares > 0))
        for day, own in groupby(in_order, lambda each: each.day):
            booked += [self.enter(each, after.lots) for each in own]
            self.ledger.settle(day)
        bought = {each.key for each in moves if each.shares > 0}
        for key in {*after.lots, *(each.key for each in moves)}:
            self._check(key, after, key in bought)
        return booked

    def enter(self, move: Move, stated: Mapping[str, list[StatedLot]]) -> Booked:
        """`stated` has the lots that the broker lists afterwards."""
        lots, price = self.ledger.lots, None if math.isnan(move.price) else move.price
        if move.what is What.RENAMED:
            for lot in lots.pop(move.old_key, []):
                lot.ticker = move.key
                lots.setdefault(move.key, []).append(lot)
        elif move.shares > 0 and not move.is_trade:
            self.ledger.buy(None, move.key, move.shares, None)
        elif move.shares > 0:
            self.ledger.buy(move.day, move.key, move.shares, price)
            if not (move.stated and move.stated.price):
                self._inferred.add(lots[move.key][-1].purchase)
        elif move.is_trade and price is not None:
            picks, count = self._picks(move, stated.get(move.key, [])), len(self.ledger.sales)
            costs = [
                lot.cost * (_SURE_GAIN if self.is_inferred(lot) else 1) for lot, _ in picks if lot.cost is not None
            ]
            if not (move.order or move.stated):  # The user may have named any lot.
                costs = [lot.cost or math.inf for lot in lots.get(move.key, [])]
            may_be_loss = len(costs) < len(picks) or not move.price_range[0] >= max(costs, default=math.inf)
            self.ledger.sell(move.day, picks, price)
            are_stated = not any(self.is_inferred(lot) for lot, _ in picks)
            return Booked(move, self.ledger.sales[count:], may_be_loss, are_stated)
        else:
            self._remove(self._picks(move, stated.get(move.key, [])))
            return Booked(move, may_be_loss=move.is_trade)
        return Booked(move)

    def _picks(self, move: Move, stated: list[StatedLot]) -> Picks:
        """The lots that the broker no longer lists, else those that our order named, else the oldest."""
        lots, shares = self.ledger.lots.get(move.key, []), -move.shares
        if any(lot.acquired for lot in stated):
            gone = _no_longer_listed(lots, stated)
            if sum(count for _, count in gone) >= shares - SHARE_DUST and len(gone) < len(lots):
                return _first(gone, shares)
        oldest = taken(lots, shares)
        named = _first(_named(lots, move.named_lots), shares)
        if sum(count for _, count in named) < shares - SHARE_DUST:
            return oldest
        cost_before, cost_left = _cost(lots), _cost(stated)
        if cost_before is None or cost_left is None:
            return named

        def miss(picks: Picks) -> float:
            return abs(cost_before - sum((lot.cost or 0.0) * count for lot, count in picks) - cost_left)

        return min(named, oldest, key=miss)  # The broker's cost of what is left tells which it really sold.

    def _remove(self, picks: Picks) -> None:
        for lot, shares in picks:
            lot.shares -= shares
            own = self.ledger.lots[lot.ticker]
            if lot.shares <= SHARE_DUST:
                own.remove(lot)
            if not own:
                del self.ledger.lots[lot.ticker]

    def _check(self, key: str, after: Statement, was_bought: bool) -> None:
        shares = max(after.positions[key].shares or 0.0, 0.0) if key in after.positions else 0.0
        own, stated = self.ledger.lots.get(key, []), after.lots.get(key, [])
        is_whole = abs(sum(lot.shares for lot in stated) - shares) <= SHARE_DUST
        if is_whole and all(lot.acquired for lot in stated):
            self._restate(key, shares, stated, replacing=own)
            return
        if (excess := self.ledger.shares(key) - shares) > SHARE_DUST:  # A short position was closed, or was opened.
            self._remove(taken(own, excess))
        elif excess < -SHARE_DUST:
            self.ledger.buy(None, key, -excess, None)
        if is_whole and (cost := _cost(stated)) is not None:
            self._fit_cost(self.ledger.lots[key], cost, was_bought)

    def _restate(self, key: str, shares: float, stated: list[StatedLot], replacing: list[Lot] | None = None) -> None:
        """Take the broker's lots as they stand. Their costs already hold any loss that they washed."""
        washed = {lot.acquired for lot in replacing or () if lot.replaces}
        known = {lot.acquired: lot.cost for lot in replacing or () if not self.is_inferred(lot)}
        self.ledger.lots.pop(key, None)
        if (rest := shares - sum(lot.shares for lot in stated)) > SHARE_DUST:
            self.ledger.buy(None, key, rest, None)
        for lot in sorted(stated, key=lambda lot: lot.acquired or date.min):
            self.ledger.buy(lot.acquired, key, lot.shares, known.get(lot.acquired) if lot.cost is None else lot.cost)
            self.ledger.lots[key][-1].replaces = lot.acquired in washed

    def _fit_cost(self, lots: list[Lot], cost: float, was_bought: bool) -> None:
        """Make the lots add up to the broker's cost for the holding. The newest inferred one takes the difference."""
        unknown = [lot for lot in lots if lot.cost is None]
        gap = cost - sum(lot.shares * (lot.cost or 0.0) for lot in lots)
        newest = lots[-1]
        if unknown:
            for lot in unknown if gap > 0 else ():
                lot.cost = gap / sum(each.shares for each in unknown)
        elif was_bought and self.is_inferred(newest) and abs(gap) < _NEAR_ESTIMATE * newest.shares * (newest.cost or 0):
            newest.cost = (newest.cost or 0.0) + gap / newest.shares
        elif abs(gap) > _SAME_COST * cost and cost - gap > 0:
            for lot in lots:
                lot.cost = (lot.cost or 0.0) * cost / (cost - gap)
                self._inferred.update([lot.purchase] if len(lots) > 1 else [])


def _cost(lots: list[Lot] | list[StatedLot]) -> float | None:
    if not lots or any(lot.cost is None for lot in lots):
        return None
    return sum(lot.shares * (lot.cost or 0.0) for lot in lots)


def _first(picks: Picks, shares: float) -> Picks:
    found = []
    for lot, most in picks:
        if shares > SHARE_DUST:
            found.append((lot, min(most, shares)))
            shares -= most
    return found


def _no_longer_listed(lots: list[Lot], stated: list[StatedLot]) -> Picks:
    listed: dict[date | None, float] = defaultdict(float)
    for each in stated:
        listed[each.acquired] += each.shares
    gone = []
    for lot in lots:
        kept = min(lot.shares, listed[lot.acquired])
        listed[lot.acquired] -= kept
        gone += [(lot, lot.shares - kept)] if lot.shares - kept > SHARE_DUST else []
    return gone


def _named(lots: list[Lot], named: tuple[StatedLot, ...]) -> Picks:
    """Those with the named days. Among several of one day, the nearest cost goes first."""
    left, picks = {lot: lot.shares for lot in lots}, defaultdict[Lot, float](float)
    for each in named:
        same_day = [lot for lot in lots if lot.acquired == each.acquired]
        wanted = each.shares
        for lot in sorted(same_day, key=lambda lot: abs((lot.cost or 0.0) - (each.cost or 0.0))):
            count = min(left[lot], wanted)
            if count > 0:
                picks[lot], left[lot], wanted = picks[lot] + count, left[lot] - count, wanted - count
    return list(picks.items())
