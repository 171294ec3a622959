"""A taxable account: its ledger, and what it may trade on a day without washing a loss."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import pandas as pd

from tracking.accounts.account import Account
from tracking.common.errors import InputError
from tracking.common.words import some
from tracking.data.companies import companies, company
from tracking.data.market import Market
from tracking.data.tickers import Finder
from tracking.tax.ledger import WASH_WINDOW, Ledger, Lot, Picks, new_lot, taken
from tracking.tax.rates import Taxes

WAITING_DAYS = 90  # a gain that turns long-term within these is dearer to take, the more so the nearer that is
_MOST_WAITING = 10  # times the tax that waiting saves


@dataclass(frozen=True)
class Queue:
    """One holding's lots in the order in which to sell them."""

    lots: list[Lot]
    reluctance: list[float]  # for each, the tax on a unit of money sold, and more if it pays to wait
    safe_shares: float  # that can be sold in this order without a wash sale
    may_close: bool  # whether selling all of it washes nothing

    def picks(self, shares: float) -> Picks:
        return taken(self.lots, shares)


class Owners:
    """Gives each ticker's company, in any spelling."""

    def __init__(self, market: Market) -> None:
        self._find, self._known = Finder(market.returns.columns), companies(market.returns.columns, market.names)

    def __call__(self, ticker: str) -> str:
        if ticker not in self._known:
            self._known[ticker] = self._known.get(self._find(ticker) or "", company(ticker))
        return self._known[ticker]

    def __deepcopy__(self, memo: object) -> "Owners":
        return self


class Taxable:
    def __init__(self, taxes: Taxes, market: Market) -> None:
        if not isinstance(taxes, Taxes):
            raise InputError(f"taxes is a {type(taxes).__name__}. Use tracking.Taxes(...).", "taxes")
        if not market.dated:
            raise InputError("Tax depends on dates, and the data has none. Add them, or leave taxes out.", "taxes")
        self.taxes, self.owner = taxes, Owners(market)
        self.ledger = Ledger(self.owner)
        self.earlier_gains: dict[int, float] = defaultdict(float)  # by year; those that the ledger did not see
        self._earlier_losses: list[tuple[date, str]] = []  # the same, and other accounts': days and tickers
        for day, ticker, shares in taxes.trades_elsewhere:
            self._note(date.fromisoformat(day), ticker, shares)

    def open(self, account: Account, shares: Mapping[str, float], spellings: Mapping[str, str], day: date) -> list[str]:
        """Take on the account's lots of these `shares`, and its recent trades. Returns warnings."""
        if len(account.accounts) > 1:
            raise InputError(
                f"{account.name} mixes the accounts {some(account.accounts)}, which are not taxed alike. Pick one with "
                "read_account(..., name=...) (--name).",
                "name",
            )
        for lot in account.lots.sort_values("acquired", kind="stable", na_position="first").itertuples():
            ticker = spellings.get(lot.ticker, lot.ticker)
            if ticker in shares:
                cost = None if pd.isna(lot.cost) else lot.cost
                self.ledger.buy(None if pd.isna(lot.acquired) else lot.acquired.date(), ticker, lot.shares, cost)
        for ticker in shares.keys() - self.ledger.lots.keys():
            self.ledger.buy(None, ticker, shares[ticker], None)
        in_lots = {(self.owner(ticker), lot.acquired) for ticker, lots in self.ledger.lots.items() for lot in lots}
        for trade in () if account.trades is None else account.trades.itertuples():
            if not pd.isna(trade.gain):
                self.earlier_gains[trade.date.year] += trade.gain
            unseen_purchase = trade.shares > 0 and (self.owner(trade.ticker), trade.date.date()) not in in_lots
            if unseen_purchase or (trade.shares < 0 and not trade.gain >= 0):
                self._note(trade.date.date(), trade.ticker, trade.shares)
        return self._on_opening(account, day)

    def gains_in(self, year: int) -> float:
        return self.earlier_gains[year] + sum(sale.gain for sale in self.ledger.sales if sale.day.year == year)

    def recent_losses(self, day: date) -> dict[str, date]:
        """The companies that a purchase on this day would wash a loss of, and the day of each one's latest."""
        losses = [(sold, ticker) for sold, ticker in self._earlier_losses if abs(day - sold) <= WASH_WINDOW]
        for sale in reversed(self.ledger.sales):
            if day - sale.day > WASH_WINDOW:
                break
            if sale.lot.cost is not None and sale.price < sale.lot.cost:
                losses.append((sale.day, sale.lot.ticker))
        return {self.owner(ticker): sold for sold, ticker in sorted(losses)}

    def queues(self, day: date, prices: Mapping[str, float]) -> dict[str, Queue]:
        since = day - WASH_WINDOW
        recent: dict[str, list[Lot]] = defaultdict(list)
        for ticker, lots in self.ledger.lots.items():
            recent[self.owner(ticker)] += [lot for lot in lots if lot.acquired and lot.acquired >= since]
        barred = {self.owner(ticker) for ticker in self.taxes.elsewhere}
        for lot in self.ledger.elsewhere:
            if lot.acquired and abs(lot.acquired - day) <= WASH_WINDOW:
                barred.add(self.owner(lot.ticker))
        queues = {}
        for ticker, lots in self.ledger.lots.items():
            bought = recent[self.owner(ticker)]
            unsafe = self.owner(ticker) in barred or any(lot.ticker != ticker for lot in bought)
            unsafe = unsafe or _bought_after(lots, day)  # a price older than the purchase shows no true loss
            queues[ticker] = self._queue(lots, bought, unsafe, day, prices[ticker])
        return queues

    def _queue(self, lots: list[Lot], recent: list[Lot], unsafe: bool, day: date, price: float) -> Queue:
        """Least tax first. A loss waits until no other recent purchase is held, and goes last if it is `unsafe`."""
        reluctance = {lot: self._reluctance(lot, day, price) for lot in lots}
        order = sorted(lots, key=reluctance.__getitem__)
        losing = [lot for lot in order if lot.cost is not None and price < lot.cost]
        safe = order
        if losing and unsafe:
            safe = [lot for lot in order if lot not in losing]
            order = safe + losing
            reluctance |= dict.fromkeys(losing, 0.0)
        elif losing and recent:
            winners, losers = [lot for lot in recent if lot not in losing], [lot for lot in losing if lot in recent]
            order = winners + losers + [lot for lot in order if lot not in recent]
            safe = order if len(losers) <= 1 else winners
        safe_shares = float("inf") if safe is order else sum(lot.shares for lot in safe)
        return Queue(order, [reluctance[lot] for lot in order], safe_shares, not (losing and unsafe))

    def _reluctance(self, lot: Lot, day: date, price: float) -> float:
        taxes, gain = self.taxes, lot.gain(price) / price
        if lot.is_long(day):
            return taxes.long_rate * gain
        if gain <= 0 or lot.long_from is None:
            return taxes.short_rate * gain
        waiting = min(max(WAITING_DAYS / (lot.long_from - day).days - 1, 0.0), _MOST_WAITING)
        return (taxes.short_rate + waiting * max(taxes.short_rate - taxes.long_rate, 0.0)) * gain

    def _note(self, day: date, ticker: str, shares: float) -> None:
        if shares > 0:
            self.ledger.elsewhere.append(new_lot(ticker, shares, None, day))
        else:
            self._earlier_losses.append((day, ticker))

    def _on_opening(self, account: Account, day: date) -> list[str]:
        warnings = []
        if unknown := [ticker for ticker, lots in self.ledger.lots.items() if not all(lot.known for lot in lots)]:
            warnings.append(
                f"Some lots of {some(unknown, len(unknown))} have no known cost or date. They are never harvested, and "
                "count as gains: of their whole value, if the cost is unknown. Add a file of open lots."
            )
        if later := [ticker for ticker, lots in self.ledger.lots.items() if _bought_after(lots, day)]:
            warnings.append(
                f"Some lots of {some(later)} were bought after {day}, the day of the prices, so these stocks are not "
                "harvested. Use newer prices."
            )
        if account.trades is None and self.ledger.lots:
            warnings.append(
                "The account's recent trades are not known, so a wash sale of an earlier loss cannot be ruled out. "
                "Add its history or its realised gains."
            )
        elif account.trades is not None and self.taxes.max_gains is not None:
            sales = account.trades[(account.trades["shares"] < 0) & (account.trades["date"].dt.year == day.year)]
            if sales["gain"].isna().any():
                warnings.append(
                    "Some of this year's sales have no known gain, so max_gains leaves them out. Add realised gains."
                )
        return warnings


def _bought_after(lots: list[Lot], day: date) -> bool:
    return any(lot.acquired and lot.acquired > day for lot in lots)
