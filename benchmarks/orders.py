"""How long today's orders take, with tax, once the risk model is ready."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import tracking
from benchmarks import reference
from benchmarks.measure import seconds, table, target
from benchmarks.speed import library_fit
from tracking.risk.cache import Cache

_STOCKS = 100
_MOST_FITS_FOR_ORDERS = 1.2
_MOST_FITS_FOR_TRADEOFF = 10
_AMOUNT = 1_000_000
_LOTS_A_STOCK = 3
_COSTS = (0.3, 1.2)  # the range of a lot's cost, as a share of today's price


def settled(market: tracking.Market, months: int) -> tracking.Account:
    """An account that was built that many months before the last day, and has been rebalanced monthly since."""
    start = market.returns.index[-100 - 20 * months]
    result = tracking.backtest(market, "msp-steady", _STOCKS, start=start, traded=True, taxes=tracking.Taxes())
    trades = result.trades.assign(acquired=result.trades["acquired"].fillna(result.trades["date"]))
    lots = trades.groupby(["ticker", "acquired"]).agg(shares=("shares", "sum"), cost=("price", "first"))
    lots = lots.round({"shares": 0}).query("shares > 0").reset_index()
    return tracking.Account(lots=lots, trades=tracking.realised_gains(result.trades).pipe(_as_history))


def _as_history(sales: pd.DataFrame) -> pd.DataFrame:
    return sales.assign(date=sales["sold"], shares=-sales["shares"])[["date", "ticker", "shares", "gain"]]


def moving_in(market: tracking.Market, holdings: int) -> tracking.Account:
    """Stocks picked at random, in uneven amounts, each in three lots. Most lots show a gain."""
    assert market.prices is not None
    rng = np.random.default_rng(holdings)
    tickers = rng.choice(market.prices.columns, holdings, replace=False)
    sizes = _AMOUNT * rng.dirichlet(np.ones(holdings)) / _LOTS_A_STOCK
    lots = []
    for ticker, size in zip(tickers, sizes, strict=True):
        price = market.prices[ticker].iloc[-1]
        for day in rng.choice(market.prices.index[:-25], _LOTS_A_STOCK, replace=False):
            lots.append((ticker, np.ceil(size / price), price * rng.uniform(*_COSTS), day))
    return tracking.Account(lots=lots, trades=[])


def orders() -> None:
    market = reference.sp500_with_weights()
    cache: Cache = {}

    def built(account: tracking.Account, n_stocks: int = _STOCKS, max_gains: float | None = None) -> tracking.Portfolio:
        taxes = tracking.Taxes(max_gains=max_gains)
        return tracking.build(market, n_stocks=n_stocks, holdings=account, taxes=taxes, progress=False, cache=cache)

    def row(name: str, took: float, most: float | None) -> tuple[object, ...]:
        fits = took / library_fit()
        return name, f"{took:.2f} s", f"{fits:.2f}", target(name, fits <= most) if most else ""

    def rows() -> Iterator[tuple[object, ...]]:
        for name, build in {
            "Orders, settled for a year": partial(built, settled(market, 12)),
            "Orders, moving in from 150 stocks": partial(built, moving_in(market, 150)),
            "Orders, moving in from 40 stocks": partial(built, moving_in(market, 40)),
            "Orders, moving in on a budget of gains": partial(built, moving_in(market, 150), max_gains=20_000),
        }.items():
            yield row(name, seconds(lambda build=build: build().orders()), _MOST_FITS_FOR_ORDERS)  # type: ignore[misc]
        for n_stocks, most in ((_STOCKS, _MOST_FITS_FOR_TRADEOFF), (300, None)):
            portfolio = built(moving_in(market, n_stocks * 3 // 2), n_stocks)
            took = seconds(partial(portfolio.tax_tradeoff, progress=False), 2)
            yield row(f"`tax_tradeoff()`, {n_stocks} stocks", took, most)

    table(f"{_STOCKS} stocks with tax, from a ready risk model", "Job | Time | In LassoLars fits | Target", rows())
