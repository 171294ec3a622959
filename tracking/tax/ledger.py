"""The ledger books trades: it keeps the open lots, and finds each sale's gain and any wash sale."""

import copy
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta
from itertools import groupby, takewhile

from tracking.data.companies import company as company_by_ticker
from tracking.tax.lots import DUST, Lot, Picks, Sale, gains_of, long_term_from, new_lot
from tracking.tax.netting import Gains

WASH_WINDOW = timedelta(days=30)  # A purchase this near to a loss, before or after, washes it.


class Ledger:
    """Give it trades in order of date, and call `settle` after each day's."""

    def __init__(self, company_of: Callable[[str], str] = company_by_ticker, first_year: int = 0) -> None:
        self.company_of = company_of
        self.first_year = first_year  # The year that the user's carried losses are carried into, if that is known.
        self.lots: dict[str, list[Lot]] = {}  # By ticker, oldest first.
        self.sales: list[Sale] = []
        self.elsewhere: list[Lot] = []  # Purchases that are not held here. A loss that they wash is gone for good.
        self.unseen_losses: list[tuple[date, str]] = []  # The day and ticker of losses that were not booked here.
        self.unseen_gains: dict[int, Gains] = defaultdict(Gains)  # By year, those that were not booked here.
        self._open_losses: list[Sale] = []  # The losses that a purchase could still wash.

    def shares(self, ticker: str) -> float:
        return sum(lot.shares for lot in self.lots.get(ticker, ()))

    def buy(self, day: date | None, ticker: str, shares: float, price: float | None) -> None:
        """Fills of one day at one price are one purchase, unless a sale comes between them."""
        lot = new_lot(ticker, shares, price, day)
        if lot.known:
            sales_today = takewhile(lambda sale: sale.day == day, reversed(self.sales))
            lot.purchase = ticker, day, price, sum(sale.lot.ticker == ticker for sale in sales_today)
        self.lots.setdefault(ticker, []).append(lot)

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

    def note_unseen(self, day: date, ticker: str, shares: float) -> None:
        """Note a purchase, or a sale at a loss, whose lot is not in this ledger. Either can be half of a wash sale."""
        if shares > 0:
            self.elsewhere.append(new_lot(ticker, shares, None, day))
        else:
            self.unseen_losses.append((day, ticker))

    def gains_in(self, year: int) -> float:
        """The year's net gains so far."""
        return self.unseen_gains[year].total + sum(sale.gain for sale in self.sales if sale.day.year == year)

    def gains_by_year(self) -> dict[int, Gains]:
        """Of all the account's sales, whether they were booked here or not."""
        gains = defaultdict(Gains, self.unseen_gains)
        for year, sales in groupby(self.sales, lambda sale: sale.day.year):
            gains[year] += gains_of(sales)
        return gains

    def copy(self) -> "Ledger":
        """A ledger on which trades can be tried without changing this one."""
        twin = copy.copy(self)
        twin.lots = {ticker: [Lot(**vars(lot)) for lot in lots] for ticker, lots in self.lots.items()}
        twin.elsewhere = [replace(lot) for lot in self.elsewhere]
        changeable = {sale: replace(sale) for sale in self._open_losses}
        twin.sales = [changeable.get(sale, sale) for sale in self.sales]
        twin._open_losses = list(changeable.values())
        return twin

    def settle(self, day: date, only: str | None = None) -> None:
        """Wash the losses so far, or `only` those in one ticker's company: the earliest with the earliest purchase.

        Of one day's losses, the shares that were acquired first go first. Shares that were sold together are gone by
        then, so they do not wash each other.
        """
        self._open_losses = [sale for sale in self._open_losses if day - sale.day <= WASH_WINDOW and sale.unwashed > 0]
        if not self._open_losses:
            return
        by_company = defaultdict(list)
        for ticker, lots in self.lots.items():
            by_company[self.company_of(ticker)].append(lots)
        for sale in sorted(self._open_losses, key=lambda sale: (sale.day, sale.lot.acquired or date.min)):
            company = self.company_of(sale.lot.ticker)
            if only is None or company == self.company_of(only):
                self._wash(sale, [*by_company[company], self.elsewhere])

    def _wash(self, sale: Sale, groups: list[list[Lot]]) -> None:
        company = self.company_of(sale.lot.ticker)
        replacements = [
            (lot.acquired, lot, lots)
            for lots in groups
            for lot in lots
            if lot.acquired and abs(lot.acquired - sale.day) <= WASH_WINDOW
            if not lot.replaces and lot.purchase != sale.lot.purchase and self.company_of(lot.ticker) == company
        ]
        for acquired, lot, lots in sorted(replacements, key=lambda each: each[0]):
            shares = min(lot.shares, sale.unwashed)
            if shares <= 0:
                break
            if shares < lot.shares * (1 - DUST):  # Only the matched shares take on the loss.
                lots.insert(lots.index(lot) + 1, replace(lot, shares=lot.shares - shares))
                lot.shares = shares
            loss = -sale.lot.gain(sale.price) / sale.split * shares
            sale.disallowed += loss
            sale.unwashed -= shares
            lot.cost = None if lot.cost is None else lot.cost + loss / lot.shares
            lot.held_from = acquired - (sale.day - (sale.lot.held_from or sale.day))
            lot.long_from, lot.replaces = long_term_from(lot.held_from), True
