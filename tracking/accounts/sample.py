"""A made-up account in any market, for trying things out."""

from pathlib import Path

import numpy as np
import pandas as pd

from tracking.accounts.account import Account, assembled
from tracking.accounts.brokers.reading import read_account
from tracking.common import InputError
from tracking.data.historical import is_historical
from tracking.data.market import Market

NAME = "The simulated example"
FILES = Path(__file__).with_name("example")  # A broker's export of an account on the historical market.
FILES_DAY = pd.Timestamp("2018-02-07")
_STOCKS = 24
_MOST_LOTS = 3
_LOT_VALUE = 5_000  # a typical purchase
_LOOK_BACK = 750  # rows of the data in which the purchases fall
_CASH = 4_000.0
_FUND = {"shares": 50.0, "value": 12_500.0, "kind": "etf", "name": "Simulated bond fund"}


def sample_account(market: Market) -> Account:
    """Stocks bought at the market's own past prices, some cash, and funds to set aside. It is the same every time."""
    files_fit = is_historical(market) and market.returns.index[-1] == FILES_DAY
    account = read_account(FILES) if files_fit else _drawn_from(market)
    account.name = NAME
    account.warnings = ("This account is made up. Do not send its orders.",)
    return account


def _drawn_from(market: Market) -> Account:
    if market.prices is None:
        raise InputError("The example needs prices, and the data has only returns. Load prices.", "holdings")
    prices = market.prices if market.closes is None else market.closes.reindex_like(market.prices).fillna(market.prices)
    prices = prices.iloc[-_LOOK_BACK:]
    prices = prices.loc[:, prices.iloc[-1].notna()]
    growth = prices.iloc[-1] / prices.mean()
    winners = growth.nlargest(max(len(growth) // 2, _STOCKS)).index  # as in an old account, where tax matters most
    rng = np.random.default_rng(0)
    lots = []
    for ticker in rng.permutation(winners.to_numpy())[:_STOCKS]:
        priced = prices[ticker].dropna()
        for row in np.unique(rng.integers(len(priced), size=rng.integers(1, _MOST_LOTS + 1))):
            cost = float(priced.iloc[row])
            shares = np.ceil(_LOT_VALUE * rng.uniform(0.5, 1.5) / cost)
            lots.append((ticker, shares, cost, priced.index[row] if market.dated else pd.NaT))
    table = pd.DataFrame(lots, columns=["ticker", "shares", "cost", "acquired"])
    stocks = table.groupby("ticker")[["shares"]].sum()
    positions = pd.concat([stocks, pd.DataFrame([_FUND], ["SIMFUND"])])
    return assembled(positions, _CASH, table, pd.DataFrame())
