"""A simulated account that holds shares in lots, and so can be taxed."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from tracking.data.market import Market
from tracking.engine.simulation import Outcome
from tracking.portfolio.costs import BPS_IN_ONE
from tracking.portfolio.policy import Settings
from tracking.portfolio.strategy import Decide, Holdings, Target, Weights
from tracking.portfolio.window import Window
from tracking.rebalance.tax_steering import Steering
from tracking.tax.ledger import taken
from tracking.tax.selling import Queue, Taxable

_DUST = 1e-10  # of the account: a smaller change of a weight is no trade
_FIRST_PRICE = 100.0  # where the data has returns only

Trade = tuple[date, str, float, float, date | None]  # day, ticker, shares, price, and when a lot sold was acquired


@dataclass(frozen=True, eq=False)
class Quotes:
    """Rows are those of the market's returns."""

    days: list[date]
    position: dict[str, int]
    closes: np.ndarray  # (days, p) the last known on each day
    dividends: np.ndarray  # (days, p)
    adjusted: list[str]  # the stocks for which adjusted prices stand in

    @classmethod
    def of(cls, market: Market) -> "Quotes":
        returns = market.returns
        prices = _FIRST_PRICE * (1 + returns).cumprod() if market.prices is None else market.prices
        true = pd.Series(False, returns.columns)
        dividends = np.zeros(returns.shape)
        if market.closes is not None and market.dividends is not None:
            true = (market.closes.notna() | prices.isna()).all()
            prices = market.closes.where(true, prices, axis=1) if not true.all() else market.closes
            dividends = market.dividends.reindex_like(returns).fillna(0.0).to_numpy() * true.to_numpy()
        position = {ticker: j for j, ticker in enumerate(returns.columns)}
        closes = prices.ffill().reindex(returns.index).to_numpy()
        return cls(list(returns.index.date), position, closes, dividends, list(true.index[~true]))

    def columns(self, tickers: Collection[str]) -> list[int]:
        return [self.position[ticker] for ticker in tickers]

    def on(self, row: int, tickers: Collection[str]) -> dict[str, float]:
        return dict(zip(tickers, self.closes[row, self.columns(tickers)].tolist(), strict=True))


class TaxedAccount:
    """Dividends wait in cash for the next rebalance. Tax is reckoned, but paid from outside."""

    def __init__(self, taxable: Taxable, quotes: Quotes, cash: float, settings: Settings, method: str) -> None:
        self.taxable, self.quotes, self.cash = taxable, quotes, cash
        self._settings, self.method = settings, settings.method(method)
        self.shares = {ticker: taxable.ledger.shares(ticker) for ticker in taxable.ledger.lots}
        self.trades: list[Trade] = []
        self.values: dict[date, float] = {}  # at each rebalance, with its deposit
        self.income: dict[date, float] = {}  # the dividends of the period that starts then
        self.index_yields: list[float] = []  # the same for the index, as a share of it
        self._queues: dict[str, Queue] = {}

    def value(self, row: int) -> float:
        prices = self.quotes.on(row, self.shares)
        return self.cash + sum(shares * prices[ticker] for ticker, shares in self.shares.items())

    def deposit(self, money: float) -> None:
        self.cash += money

    def weights(self, row: int) -> Weights:
        prices, value = self.quotes.on(row, self.shares), self.value(row)
        return {ticker: shares * prices[ticker] / value for ticker, shares in self.shares.items()}

    def target(self, decide: Decide, window: Window, row: int) -> Target:
        """At the close of `row`."""
        day, holdings = self.quotes.days[row], Holdings(self.weights(row))
        steering = Steering.of(self.taxable, window, day, self.quotes.on(row, self.shares), self.value(row))
        self._queues = steering.queues
        if self.method.weighs_tax:
            return steering.target(decide, holdings, self._settings.n_stocks)
        return decide(holdings)

    def hold(self, weights: Weights, window: Window, days: slice, returns: np.ndarray) -> Outcome:
        """Trade at the close before `days`, and hold through them."""
        row = days.start - 1
        before = self.value(row)
        cost = self._trade(weights, row, before, self._settings.cost_bps / BPS_IN_ONE)
        columns, shares = self.quotes.columns(self.shares), np.array(list(self.shares.values()))
        income = self.quotes.dividends[days, columns] @ shares
        for day, paid in zip(self.quotes.days[days], income.tolist(), strict=True):
            self.taxable.ledger.receive(day, paid)
        values = np.concatenate([[before], self.quotes.closes[days, columns] @ shares + self.cash + income.cumsum()])
        self.cash += float(income.sum())
        self.values[self.quotes.days[row]], self.income[self.quotes.days[row]] = before, float(income.sum())
        self.index_yields.append(self._index_yield(window, days))
        return Outcome(values[1:] / values[:-1] - 1, self.weights(days.stop - 1), cost / before)

    def _index_yield(self, window: Window, days: slice) -> float:
        columns = self.quotes.columns(window.tickers)
        paid = self.quotes.dividends[days, columns].sum(axis=0)
        if not paid.any():
            return 0.0
        return float(np.nansum(window.index_weights * paid / self.quotes.closes[days.start - 1, columns]))

    def _trade(self, weights: Weights, row: int, value: float, rate: float) -> float:
        """The purchases pay the costs, so that a stock which the target leaves alone is not touched."""
        ledger, day, held = self.taxable.ledger, self.quotes.days[row], self.weights(row)
        prices = self.quotes.on(row, held | weights)
        changes = {ticker: weights.get(ticker, 0.0) - held.get(ticker, 0.0) for ticker in prices}
        sold = 0.0
        for ticker, change in changes.items():
            if change < -_DUST or ticker not in weights:
                shares = self.shares[ticker] if ticker not in weights else -change * value / prices[ticker]
                self._sell(day, ticker, shares, prices[ticker])
                sold += shares * prices[ticker]
        self.cash += sold * (1 - rate)
        wanted = {ticker: change for ticker, change in changes.items() if change > _DUST}
        bought, total = self.cash / (1 + rate) if wanted else 0.0, sum(wanted.values())
        for ticker, change in wanted.items():
            shares = bought * change / total / prices[ticker]
            ledger.buy(day, ticker, shares, prices[ticker])
            self.trades.append((day, ticker, shares, prices[ticker], None))
        self.cash -= bought * (1 + rate)
        ledger.settle(day)
        self.shares = {ticker: ledger.shares(ticker) for ticker in ledger.lots}
        return rate * (sold + bought)

    def _sell(self, day: date, ticker: str, shares: float, price: float) -> None:
        """Lots are named by their date, as to a broker, so that `realised_gains` finds the same ones."""
        ledger = self.taxable.ledger
        by_date: dict[date | None, float] = {}
        for lot, count in self._queues[ticker].picks(shares):
            by_date[lot.acquired] = by_date.get(lot.acquired, 0.0) + count
        for acquired, count in by_date.items():
            ledger.sell(day, taken([lot for lot in ledger.lots[ticker] if lot.acquired == acquired], count), price)
            self.trades.append((day, ticker, -count, price, acquired))
