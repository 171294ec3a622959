"""An account on the day of a rebalance."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tracking.common import CENT, once
from tracking.portfolio.window import Window, among
from tracking.tax.ledger import Ledger
from tracking.tax.lots import taken
from tracking.tax.rates import Taxes
from tracking.tax.wash_sales import SaleQueue, sale_queues


@dataclass(frozen=True, eq=False)
class Positions:
    """The arrays run over n stocks: the window's p, and then any holdings outside it."""

    tickers: np.ndarray  # (n,)
    shares: np.ndarray  # (n,)
    prices: np.ndarray  # (n,) Where no price is known it is 1, and the shares are amounts of money.
    amount: float  # What the stocks and the cash are worth together, once money has gone in or out.
    estimated: np.ndarray  # (n,) True where the shares were worked out from a value, and may be a little off.
    other_sales: tuple[float, ...] = ()  # The values of funds and the like that are sold too. They are in `amount`.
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

    def named(self, values: np.ndarray) -> dict[str, float]:
        """The values (n,) that are not 0, by ticker, largest first."""
        places = np.flatnonzero(values)
        places = places[np.argsort(-values[places], kind="stable")]
        return dict(zip(self.tickers[places], values[places].tolist(), strict=True))

    @once
    def quotes(self) -> dict[str, float]:
        return dict(zip(self.tickers, self.prices.tolist(), strict=True))

    @once
    def queues(self) -> dict[str, SaleQueue]:
        assert self.ledger is not None and self.taxes is not None
        return sale_queues(self.ledger, self.taxes, self.day, self.quotes)

    def booked(self, trades: np.ndarray) -> "Positions":
        """With these trades (n,) entered in a copy of the ledger. Each sale takes lots in the order of its queue."""
        if self.ledger is None or self.taxes is None or not self.taxes.is_taxed:
            return self
        ledger = self.ledger.copy()
        for ticker, shares in self.named(trades).items():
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
        ledger.settle(self.day)
        return replace(self, ledger=ledger)
