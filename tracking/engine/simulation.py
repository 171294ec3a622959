"""Simulated accounts. Each takes the trades of a rebalance, and holds the result until the next one.

Rows are those of the market's returns. A rebalance is at the close of the row before its test days.
"""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import numpy as np

from tracking.accounts.counting import CountedHolding, Model
from tracking.data.market import Market, columns_of
from tracking.data.other_faults import price_fault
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
    counted: tuple[CountedHolding, ...] = ()  # And it has none of these.

    def positions(self, window: Window, row: int, doubtful: list[str]) -> Positions:
        return Positions.of(window, self.weights, lambda tickers: np.ones(len(tickers)), 1.0)

    def hold(self, result: Rebalance, days: slice) -> np.ndarray:
        self.weights = result.before.named(result.weights)
        returns = self.market.returns.to_numpy()[days, columns_of(self.market, self.weights)]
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
    counted: tuple[CountedHolding, ...] = ()  # They are in its value and its returns.
    faults: dict[str, str] = field(default_factory=dict)  # The first thing that went wrong with the prices of each.
    # The rest is the account's history, which is kept only if it is taxed or trades on a broker's terms.
    trades: list[Trade] = field(default_factory=list)
    values: list[float] = field(default_factory=list)  # At each rebalance, with its deposit.
    income: list[np.ndarray] = field(default_factory=list)  # For each period, the dividends of each day.
    index_yields: list[float] = field(default_factory=list)  # For each period, the dividend yield of the index.

    def value(self, row: int) -> float:
        prices = self.quotes.on(row, self.everything)
        return self.cash + sum(shares * prices[ticker] for ticker, shares in self.everything.items())

    @property
    def everything(self) -> dict[str, float]:
        """The shares of the stocks and of the counted holdings, by their tickers in the quotes."""
        shares = dict(self.shares)
        for each in self.counted:  # An account may hold one fund under two spellings.
            shares[each.source] = shares.get(each.source, 0.0) + each.shares
        return shares

    def ledger_prices(self, row: int) -> dict[str, float]:
        """The ledger knows a counted holding by the account's ticker."""
        prices = self.quotes.on(row, self.everything)
        return prices | {each.name: prices[each.source] for each in self.counted}

    def positions(self, window: Window, row: int, doubtful: list[str]) -> Positions:
        """At the close of `row`. The `doubtful` stocks are valued at the close before, as `build` would value them."""
        closes = self.quotes.closes[row].copy()
        closes[self.quotes.columns(doubtful)] = self.quotes.closes[row - 1, self.quotes.columns(doubtful)]
        amount = self.cash + float(closes[self.quotes.columns(self.shares)] @ np.array(list(self.shares.values())))
        day = self.market.returns.index[row].date() if self.ledger else None
        counted = tuple(self._as_counted(each, closes[self.quotes.places[each.source]], row) for each in self.counted)
        rest: dict[str, Any] = {"taxes": self.policy.taxes, "ledger": self.ledger, "day": day, "counted": counted}
        return Positions.of(window, self.shares, lambda tickers: closes[self.quotes.columns(tickers)], amount, **rest)

    def _as_counted(self, holding: CountedHolding, price: float, row: int) -> CountedHolding:
        """While its prices are in doubt it is neither made up for nor sold, just as `build` would set it aside."""
        return replace(holding.with_shares(holding.shares, price), in_doubt=bool(self._fault(holding, row + 1)))

    def _fault(self, holding: CountedHolding, row: int) -> str | None:
        """What is wrong with its prices before `row`, if anything."""
        if holding.model is Model.MEMBER or not self.market.others:
            return None
        return price_fault(self.market.others, holding.source, holding.is_known_fund, row)

    def hold(self, result: Rebalance, days: slice) -> np.ndarray:
        """Make the trades at the close before `days`. Returns the account's return on each of them, after costs."""
        before = self.value(days.start - 1)
        booked_before = len(self.ledger.sales) if self.ledger else 0
        self.shares, self.cash, self.ledger = result.before.named(result.shares), result.cash, result.after.ledger
        self.counted = result.after.counted
        for each in self.counted:
            if each.name not in self.faults and (fault := self._fault(each, days.stop)):
                self.faults[each.name] = fault
        held = self.everything
        shares = np.array(list(held.values()))
        income = self.quotes.paid(days, held) @ shares
        values = self.quotes.closes[days, self.quotes.columns(held)] @ shares + self.cash + income.cumsum()
        self.cash += float(income.sum())
        if self.ledger or self.policy.terms:
            self.trades += _trades_of(result, self.market.returns.index[days.start - 1], booked_before)
            self.values.append(before)
            self.income.append(income)
            self.index_yields.append(self._index_yield(result.window.alone, days))
        return values / np.append(before, values[:-1]) - 1

    def _index_yield(self, window: Window, days: slice) -> float:
        paid = self.quotes.paid(days, window.tickers).sum(axis=0)
        if not paid.any():
            return 0.0
        prices = self.quotes.closes[days.start - 1, self.quotes.columns(window.tickers)]
        return float(np.nansum(window.index_weights * paid / prices))


SimulatedAccount = PaperAccount | TradedAccount


def _trades_of(result: Rebalance, day: Any, booked_before: int) -> list[Trade]:
    """Sales come first. Where there are lots, each sale names them by their date, as it would to a broker."""
    before, after = result.before, result.after
    sold: dict[tuple[str, date | None], float] = defaultdict(float)
    if before.ledger and after.ledger:
        for sale in after.ledger.sales[booked_before:]:
            sold[sale.lot.ticker, sale.lot.acquired] -= sale.lot.shares
    else:
        sold |= {(each.ticker, None): -each.shares for each in before.other_sales}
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
