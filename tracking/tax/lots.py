"""A lot is the shares of one purchase. docs/tax.md gives the source of each rule."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta

from tracking.tax.netting import Gains

DUST = 1e-9  # A smaller share of a lot is only rounding error.
REINVESTED = 0.03  # A purchase of part of a share, under this share of the holding, is a reinvested dividend.
_DAY = timedelta(days=1)


@dataclass(eq=False)
class Lot:
    ticker: str
    shares: float
    cost: float | None  # The cost basis of one share, including any loss that was washed into it.
    acquired: date | None
    long_from: date | None  # The first day on which a sale is long-term.
    held_from: date | None  # The start of the holding period, which a wash sale moves back.
    purchase: object = field(default_factory=object)  # This is equal for lots that are parts of one purchase.
    replaces: bool = False  # Whether it has washed a loss, which a share can do only once.

    @property
    def known(self) -> bool:
        return self.cost is not None and self.acquired is not None

    def gain(self, price: float) -> float:
        """On one share. A lot of unknown cost is all gain."""
        return price - (self.cost or 0.0)

    def gain_to_plan_on(self, price: float) -> float:
        """The same, but a loss of unknown date counts as 0, so that it is never a reason to sell."""
        return self.gain(price) if self.known else max(self.gain(price), 0.0)

    def is_long(self, day: date) -> bool:
        return self.long_from is not None and day >= self.long_from

    def is_under_water(self, price: float) -> bool:
        return self.cost is not None and price < self.cost


@dataclass(eq=False)
class Sale:
    """Shares that were sold from one lot."""

    lot: Lot  # A copy of the lot, holding only the shares that were sold.
    day: date
    price: float
    unwashed: float  # The shares that no purchase has replaced yet, counted after any later split.
    split: float = 1.0  # How many shares each one has become since the sale.
    disallowed: float = 0.0

    @property
    def gain(self) -> float:
        """After any disallowed loss."""
        return self.lot.shares * self.lot.gain(self.price) + self.disallowed

    @property
    def term(self) -> str:
        """Without a date, a gain is taken to be short-term, and a loss is of unknown term."""
        if self.lot.acquired is None and self.lot.is_under_water(self.price):
            return "unknown"
        return "long" if self.lot.is_long(self.day) else "short"


Picks = list[tuple[Lot, float]]  # Lots, and the shares to sell of each.


def new_lot(ticker: str, shares: float, cost: float | None, acquired: date | None) -> Lot:
    return Lot(ticker, shares, cost, acquired, long_term_from(acquired) if acquired else None, acquired)


def gains_of(sales: Iterable[Sale]) -> Gains:
    return sum((Gains.of(sale.gain, sale.term) for sale in sales), Gains())


def long_term_from(held_from: date) -> date:
    """The holding period starts on the day after the purchase, and must last a full calendar year."""
    first = held_from + _DAY
    leap_day = (first.month, first.day) == (2, 29)
    return date(first.year + 1, 3, 1) if leap_day else first.replace(year=first.year + 1)


def taken(lots: Iterable[Lot], shares: float) -> Picks:
    """That many shares from these lots, in their order. There are fewer if the lots run out."""
    picks, wanted = [], shares
    for lot in lots:
        if wanted <= DUST * shares:
            break
        picks.append((lot, min(lot.shares, wanted)))
        wanted -= lot.shares
    return picks
