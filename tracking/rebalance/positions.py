"""An account on the day of a rebalance."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tracking.accounts.counting import CountedHolding, Plan
from tracking.common import CENT, once
from tracking.portfolio.window import Window, among
from tracking.tax.ledger import Ledger
from tracking.tax.lots import taken
from tracking.tax.rates import Taxes
from tracking.tax.wash_sales import SaleQueue, sale_queues

SHARE_DIGITS = 8


@dataclass(frozen=True)
class OtherSale:
    """The sale of a holding that is not among the managed stocks."""

    ticker: str
    shares: float
    value: float
    shares_left: float = 0.0
    is_gradual: bool = False


@dataclass(frozen=True, eq=False)
class Positions:
    """The arrays run over n stocks: the window's p, and then any holdings outside it."""

    tickers: np.ndarray  # (n,)
    shares: np.ndarray  # (n,)
    prices: np.ndarray  # (n,) Where no price is known it is 1, and the shares are amounts of money.
    amount: float  # What the stocks and the cash are worth together, once money has gone in or out.
    estimated: np.ndarray  # (n,) True where the shares were worked out from a value, and may be a little off.
    other_sales: tuple[OtherSale, ...] = ()  # Their proceeds are in `amount`, and they are booked in the ledger.
    counted: tuple[CountedHolding, ...] = ()  # They are not in `amount`.
    # These three are given if tax is on. An untaxed account's ledger has no lots, only other accounts' losses.
    taxes: Taxes | None = None
    ledger: Ledger | None = None
    day: Any = None

    @classmethod
    def of(
        cls,
        window: Window,
        shares: Mapping[str, float],
        prices_of: Callable[[np.ndarray], np.ndarray],
        amount: float,
        estimated: Collection[str] = (),
        **rest: Any,
    ) -> "Positions":
        outside = sorted(shares.keys() - window.places.keys())
        tickers = np.array([*window.tickers, *outside], dtype=object)
        counts = np.append(window.spread(shares), [shares[ticker] for ticker in outside])
        prices = prices_of(tickers)
        return cls(tickers, counts, np.where(prices > 0, prices, 1.0), amount, among(tickers, estimated), **rest)

    @property
    def values(self) -> np.ndarray:
        return self.shares * self.prices

    @property
    def weights(self) -> np.ndarray:
        return self.values / self.amount

    @property
    def raises_money(self) -> bool:
        """Whether stocks must be sold to pay for money that is taken out."""
        return bool(self.values.sum() > self.amount + CENT)

    @property
    def other_proceeds(self) -> list[float]:
        return [each.value for each in self.other_sales]

    @property
    def gradual_sales(self) -> list[OtherSale]:
        return [each for each in self.other_sales if each.is_gradual]

    @property
    def is_unwinding(self) -> bool:
        """Whether any counted holding is still to be sold gradually."""
        return any(each.plan is Plan.SELL_GRADUALLY for each in self.counted)

    def named(self, values: np.ndarray) -> dict[str, float]:
        """The values (n,) that are not 0, by ticker, largest first."""
        places = np.flatnonzero(values)
        places = places[np.argsort(-values[places], kind="stable")]
        return dict(zip(self.tickers[places], values[places].tolist(), strict=True))

    @once
    def quotes(self) -> dict[str, float]:
        others = {each.ticker: each.value / each.shares for each in self.other_sales}
        others |= {each.name: each.price for each in self.counted if each.shares > 0}
        return dict(zip(self.tickers, self.prices.tolist(), strict=True)) | others

    @once
    def queues(self) -> dict[str, SaleQueue]:
        assert self.ledger is not None and self.taxes is not None
        return sale_queues(self.ledger, self.taxes, self.day, self.quotes)

    def selling(self, shares: Mapping[str, float]) -> "Positions":
        """With these shares of counted holdings sold, and their proceeds to invest."""
        if not shares:
            return self
        sales, counted = list(self.other_sales), []
        for each in self.counted:
            sold = shares.get(each.name, 0.0)
            left = round(each.shares - sold, SHARE_DIGITS) if sold else each.shares
            if sold:
                sales.append(OtherSale(each.name, sold, sold * each.price, left, is_gradual=True))
            if left:
                counted.append(each.with_shares(left) if sold else each)
        amount = self.amount + sum(each.value for each in sales[len(self.other_sales) :])
        ledger = self._ledger_with({name: -count for name, count in shares.items()})
        return replace(self, amount=amount, other_sales=tuple(sales), counted=tuple(counted), ledger=ledger)

    def booked(self, trades: np.ndarray) -> "Positions":
        """With these trades (n,) entered in a copy of the ledger, and the day's wash sales settled."""
        ledger = self._ledger_with(self.named(trades))
        if ledger is None or ledger is self.ledger:
            return self
        ledger.settle(self.day)
        return replace(self, ledger=ledger)

    def _ledger_with(self, trades: Mapping[str, float]) -> Ledger | None:
        """Each sale takes lots in the order of its queue."""
        if self.ledger is None or self.taxes is None or not self.taxes.is_taxed:
            return self.ledger
        ledger = self.ledger.copy()
        for ticker, shares in trades.items():
            if shares > 0:
                ledger.buy(self.day, ticker, shares, self.quotes[ticker])
                continue
            # A broker knows purchases, but not the parts into which a wash sale has split one.
            by_purchase: dict[object, float] = {}
            for lot, count in self.queues[ticker].picks(-shares):
                by_purchase[lot.purchase] = by_purchase.get(lot.purchase, 0.0) + count
            for purchase, count in by_purchase.items():
                lots = [lot for lot in ledger.lots[ticker] if lot.purchase == purchase]
                ledger.sell(self.day, taken(lots, count), self.quotes[ticker])
        return ledger
