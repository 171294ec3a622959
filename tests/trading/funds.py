"""A small market with made-up funds, whose true holdings are known."""

import numpy as np
import pandas as pd

import tracking


def fund_prices(market, weights, noise=0.0, seed=0):
    """Of a fund that keeps these weights, and strays from them by this much a day."""
    returns = market.returns[weights.index].fillna(0) @ weights
    returns += np.random.default_rng(seed).normal(0, noise, len(returns))
    return (100 * (1 + returns).cumprod()).reindex(market.prices.index).fillna(100.0)


def steady_members(market):
    return market.returns.columns[market.returns.notna().all() & market.members.all().reindex(market.returns.columns)]


def true_weights(market):
    """QQQ's: eight stocks, from 22% down to 3%."""
    return pd.Series(np.arange(8, 0, -1) / 36, steady_members(market)[:8])


def other_prices(market):
    """QQQ and its twin, a fund of the index, bonds, a fund that nobody knows, and a stock outside the index."""
    rng, members = np.random.default_rng(5), steady_members(market)
    index = (100 * (1 + market.index_returns).cumprod()).reindex(market.prices.index).fillna(100.0)
    qqq = fund_prices(market, true_weights(market))
    prices = {"QQQ": qqq, "QQQM": qqq / 2, "VOO": index, "ZZZZ": fund_prices(market, pd.Series(0.1, members[10:20]))}
    prices["BND"] = pd.Series(80 * np.cumprod(1 + rng.normal(0, 0.002, len(index))), index.index)
    prices["TSLA"] = fund_prices(market, pd.Series(1.0, members[20:21]), noise=0.02)
    return pd.DataFrame(prices)


def build(market, account, **options):
    return tracking.build(market, **{"n_stocks": 15, "holdings": account, "progress": False} | options)


def worth(market, ticker, shares):
    return shares * market.others.prices[ticker].iloc[-1]
