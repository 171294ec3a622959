"""Lots and what selling them realises, under the US federal rules. docs/tax.md gives the source of each rule."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from tracking.data.companies import company

WASH_WINDOW = timedelta(days=30)  # before a loss and after it
INCOME_OFFSET = 3_000.0  # of a year's net loss, which counts against other income
DUST = 1e-9  # of a lot: what is left of it by rounding
_DAY = timedelta(days=1)


@dataclass(eq=False)
class Lot:
    ticker: str
    shares: float
    cost: float | None  # of one share, with any loss that was washed into it
    acquired: date | None
    long_from: date | None  # the first day on which a sale is long-term
    held_from: date | None  # earlier than `acquired` by the time that washed shares were held
    purchase: object = field(default_factory=object)  # the same for all that is split from one purchase
    replaces: bool = False  # it has washed a loss, which a share does only once

    @property
    def known(self) -> bool:
        return self.cost is not None and self.acquired is not None

    def gain(self, price: float) -> float:
        """On one share. A lot of unknown cost is all gain, and one of unknown date is never a loss."""
        gain = price - (self.cost or 0.0)
        return gain if self.known else max(gain, 0.0)

    def is_long(self, day: date) -> bool:
        return self.long_from is not None and day >= self.long_from


@dataclass(eq=False)
class Sale:
    """Shares of one lot."""

    lot: Lot  # as it was, with the shares that were sold
    day: date
    price: float
    unwashed: float  # shares that no purchase has replaced yet, as they are after any later split
    split: float = 1.0  # how many shares each has become since
    disallowed: float = 0.0

    @property
    def gain(self) -> float:
        """After any disallowed loss."""
        return self.lot.shares * self.lot.gain(self.price) + self.disallowed

    @property
    def term(self) -> str:
        return "long" if self.lot.is_long(self.day) else "short"


Picks = list[tuple[Lot, float]]  # lots, and the shares to sell of each


def new_lot(ticker: str, shares: float, cost: float | None, acquired: date | None) -> Lot:
    return Lot(ticker, shares, cost, acquired, long_term_from(acquired) if acquired else None, acquired)


def long_term_from(held_from: date) -> date:
    """The holding period starts on the day after the purchase, and must last a full calendar year."""
    first = held_from + _DAY
    leap_day = (first.month, first.day) == (2, 29)
    return date(first.year + 1, 3, 1) if leap_day else first.replace(year=first.year + 1)


class Ledger:
    """Give it trades in order of date, and call `settle` after each day's."""

    def __init__(self, company_of: Callable[[str], str] = company) -> None:
        self.company_of = company_of
        self.lots: dict[str, list[Lot]] = {}  # by ticker, oldest first
        self.elsewhere: list[Lot] = []  # purchases that wash a loss but are not held here, so that the loss is gone
        self.sales: list[Sale] = []
        self.dividends: dict[int, float] = defaultdict(float)  # by year
        self._open_losses: list[Sale] = []  # that a purchase could still wash

    def shares(self, ticker: str) -> float:
        return sum(lot.shares for lot in self.lots.get(ticker, ()))

    def buy(self, day: date | None, ticker: str, shares: float, price: float | None) -> None:
        self.lots.setdefault(ticker, []).append(new_lot(ticker, shares, price, day))

    def sell(self, day: date, picks: Picks, price: float) -> None:
        for lot, shares in picks:
            sale = Sale(replace(lot, shares=shares), day, price, unwashed=shares)
            self.sales.append(sale)
            if sale.gain < 0:
                self._open_losses.append(sale)
            if shares >= lot.shares * (1 - DUST):
                self.lots[lot.ticker].remove(lot)
            else:
                lot.shares -= shares
            if not self.lots[lot.ticker]:
                del self.lots[lot.ticker]

    def split(self, ticker: str, ratio: float) -> None:
        """Each share becomes `ratio` shares."""
        for lot in (*self.lots.get(ticker, ()), *(lot for lot in self.elsewhere if lot.ticker == ticker)):
            lot.shares *= ratio
            lot.cost = None if lot.cost is None else lot.cost / ratio
        for sale in self._open_losses:
            if sale.lot.ticker == ticker:
                sale.unwashed *= ratio
                sale.split *= ratio

    def receive(self, day: date, dividends: float) -> None:
        self.dividends[day.year] += dividends

    def settle(self, day: date, before: bool = False) -> None:
        """Wash the losses up to `day`, or only those `before` it: the earliest loss with the earliest purchase.

        Shares that were sold together are gone by then, so they do not wash each other.
        """
        self._open_losses = [sale for sale in self._open_losses if day - sale.day <= WASH_WINDOW and sale.unwashed > 0]
        if not self._open_losses:
            return
        by_company = defaultdict(list)
        for ticker, lots in self.lots.items():
            by_company[self.company_of(ticker)].append(lots)
        for sale in self._open_losses:
            if not (before and sale.day == day):
                self._wash(sale, [*by_company[self.company_of(sale.lot.ticker)], self.elsewhere])

    def _wash(self, sale: Sale, groups: list[list[Lot]]) -> None:
        owner = self.company_of(sale.lot.ticker)
        replacements = [
            (lot.acquired, lot, lots)
            for lots in groups
            for lot in lots
            if lot.acquired and abs(lot.acquired - sale.day) <= WASH_WINDOW
            if not lot.replaces and lot.purchase is not sale.lot.purchase and self.company_of(lot.ticker) == owner
        ]
        for acquired, lot, lots in sorted(replacements, key=lambda each: each[0]):
            shares = min(lot.shares, sale.unwashed)
            if shares <= 0:
                break
            if shares < lot.shares * (1 - DUST):  # only the matched shares take on the loss
                lots.insert(lots.index(lot) + 1, replace(lot, shares=lot.shares - shares))
                lot.shares = shares
            loss = -sale.lot.gain(sale.price) / sale.split * shares
            sale.disallowed += loss
            sale.unwashed -= shares
            lot.cost = None if lot.cost is None else lot.cost + loss / lot.shares
            lot.held_from = acquired - (sale.day - (sale.lot.held_from or sale.day))
            lot.long_from, lot.replaces = long_term_from(lot.held_from), True


def taken(lots: Iterable[Lot], shares: float) -> Picks:
    """That many shares from these lots, in their order. There are fewer if the lots run out."""
    picks, wanted = [], shares
    for lot in lots:
        if wanted <= DUST * shares:
            break
        picks.append((lot, min(lot.shares, wanted)))
        wanted -= lot.shares
    return picks


def netted(short: float, long: float) -> tuple[float, float, float, float]:
    """From a year's net gains of each term, losses carried in included: what is taxed of each, and what is carried on.

    A negative taxed amount is the loss that counts against other income, and so is worth the short-term rate.
    """
    if short * long < 0:
        total = short + long
        short, long = (total, 0.0) if abs(short) > abs(long) else (0.0, total)
    if short >= 0 and long >= 0:
        return short, long, 0.0, 0.0
    from_short = min(-short, INCOME_OFFSET)
    from_long = min(-long, INCOME_OFFSET - from_short)
    return -(from_short + from_long), 0.0, short + from_short, long + from_long
