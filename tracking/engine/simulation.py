"""Simulated accounts. Each takes the trades of a rebalance, and holds the result until the next one.

Rows are those of the market's returns. A rebalance is at the close of the row before its test days.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from tracking.data.market import Market
from tracking.engine.quotes import Quotes
from tracking.portfolio.policy import Policy
from tracking.portfolio.window import Window
from tracking.rebalance.positions import Positions
from tracking.rebalance.result import Rebalance
from tracking.tax.ledger import Ledger

USUAL_AMOUNT = 1_000_000.0

Trade = tuple[Any, str, float, float, date | None]  # Day, ticker, shares, price, and when a lot sold was acquired.


@dataclass
class PaperAccount:
    """The paper's experiment: fixed weights and no costs, with the rest in cash that earns nothing."""

    market: Market
    weights: dict[str, float] = field(default_factory=dict)
    cash: float = 0.0  # It takes no deposits, so this stays 0.

    def positions(self, window: Window, row: int, doubtful: list[str]) -> Positions:
        return Positions.of(window, self.weights, lambda tickers: np.ones(len(tickers)), 1.0)

    def hold(self, result: Rebalance, days: slice) -> np.ndarray:
        self.weights = result.before.named(result.weights)
        returns = self.market.returns.to_numpy()[days, self.market.returns.columns.get_indexer(list(self.weights))]
        return np.nan_to_num(returns) @ np.array(list(self.weights.values()))


@dataclass
class TradedAccount:
    """Shares and cash. Dividends wait in cash for the next rebalance. Tax is worked out, but paid from outside."""

    market: Market
    quotes: Quotes
    policy: Policy
    cash: float = USUAL_AMOUNT
    shares: dict[str, float] = field(default_factory=dict)
    ledger: Ledger | None = None
    opening_gains: float = 0.0  # What the lots that it starts with would gain if they were sold at once.
    # The rest is the account's history, which is kept only if it is taxed or trades on a broker's terms.
    trades: list[Trade] = field(default_factory=list)
    values: list[float] = field(default_factory=list)  # At each rebalance, with its deposit.
    income: list[np.ndarray] = field(default_factory=list)  # For each period, the dividends of each day.
    index_yields: list[float] = field(default_factory=list)  # For each period, the dividend yield of the index.

    def value(self, row: int) -> float:
        prices = self.quotes.on(row, self.shares)
        return self.cash + sum(shares * prices[ticker] for ticker, shares in self.shares.items())

    def positions(self, window: Window, row: int, doubtful: list[str]) -> Positions:
        """At the close of `row`. The `doubtful` stocks are valued at the close before, as `build` would value them."""
        closes = self.quotes.closes[row].copy()
        closes[self.quotes.columns(doubtful)] = self.quotes.closes[row - 1, self.quotes.columns(doubtful)]
        amount = self.cash + float(closes[self.quotes.columns(self.shares)] @ np.array(list(self.shares.values())))
        day = self.market.returns.index[row].date() if self.ledger else None
        taxed: dict[str, Any] = {"taxes": self.policy.taxes, "ledger": self.ledger, "day": day}
        return Positions.of(window, self.shares, lambda tickers: closes[self.quotes.columns(tickers)], amount, **taxed)

    def hold(self, result: Rebalance, days: slice) -> np.ndarray:
        """Make the trades at the close before `days`. Returns the account's return on each of them, after costs."""
        before = self.value(days.start - 1)
        self.shares, self.cash, self.ledger = result.before.named(result.shares), result.cash, result.after.ledger
        shares = np.array(list(self.shares.values()))
        income = self.quotes.paid(days, self.shares) @ shares
        values = self.quotes.closes[days, self.quotes.columns(self.shares)] @ shares + self.cash + income.cumsum()
        self.cash += float(income.sum())
        if self.ledger or self.policy.terms:
            self.trades += _trades_of(result, self.market.returns.index[days.start - 1])
            self.values.append(before)
            self.income.append(income)
            self.index_yields.append(self._index_yield(result.window, days))
        return values / np.append(before, values[:-1]) - 1

    def _index_yield(self, window: Window, days: slice) -> float:
        paid = self.quotes.paid(days, window.tickers).sum(axis=0)
        if not paid.any():
            return 0.0
        prices = self.quotes.closes[days.start - 1, self.quotes.columns(window.tickers)]
        return float(np.nansum(window.index_weights * paid / prices))


SimulatedAccount = PaperAccount | TradedAccount


def _trades_of(result: Rebalance, day: Any) -> list[Trade]:
    """Sales come first. Where there are lots, each sale names them by their date, as it would to a broker."""
    before, after = result.before, result.after
    sold: dict[tuple[str, date | None], float] = defaultdict(float)
    if before.ledger and after.ledger:
        for sale in after.ledger.sales[len(before.ledger.sales) :]:
            sold[sale.lot.ticker, sale.lot.acquired] -= sale.lot.shares
    else:
        sold |= {(ticker, None): shares for ticker, shares in before.named(result.trades.clip(max=0)).items()}
    bought = {(ticker, None): shares for ticker, shares in before.named(result.trades.clip(min=0)).items()}
    trades = [*sold.items(), *bought.items()]
    return [(day, ticker, shares, before.quotes[ticker], acquired) for (ticker, acquired), shares in trades]


def accounts_in_cash(market: Market, policies: list[Policy]) -> list[SimulatedAccount]:
    """An untaxed account for each policy. They share their mode."""
    if not policies[0].traded:
        return [PaperAccount(market) for _ in policies]
    quotes = Quotes.from_returns(market)
    return [TradedAccount(market, quotes, policy) for policy in policies]
