"""Splits that an account's files do not show yet, because they were exported before.

The market's prices are adjusted for every split. So a lot that is out of date cost a multiple of the market's price on
the day that it was bought, and a position that is out of date is valued at that multiple of the latest price.
"""

import copy
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from tracking.accounts.account import Account, completed_lots
from tracking.data.market import Market

_INTRADAY = 1.04  # A purchase may be this factor beyond the closes of its day and of the day before.
_MOST_YIELD = 1.05  # Adjusting for dividends lowers old prices by up to this factor a year.
_NEAR = 1.12  # A price within this factor of the market's agrees with it.
_USUAL_RATIOS = np.array([4 / 3, 3 / 2, 2, 5 / 2, 3, 4, 5, 1 / 5, 1 / 8, 1 / 10, 1 / 20])
_WILD = 5.0  # Nothing but a split or a mistake explains a cost this many times too high. A gift may have any low one.
_HARDLY_A_LOSS = 1.05  # A cost of up to this multiple of the price leaves about nothing to harvest.
_LATELY = pd.Timedelta(days=31)  # An export may well be this old.


@dataclass
class SplitCheck:
    """The keys are the account's own tickers."""

    of_lots: dict[str, float] = field(default_factory=dict)  # The new shares for each one in the files.
    of_positions: dict[str, float] = field(default_factory=dict)
    in_doubt: dict[str, str] = field(default_factory=dict)  # Why the number of shares cannot be trusted.
    odd_costs: list[str] = field(default_factory=list)  # A cost is far from that day's price, but like no split.


class _Split(NamedTuple):
    day: np.datetime64
    ratio: float


@dataclass(frozen=True)
class _Evidence:
    """On one holding."""

    low: np.ndarray  # For each lot that can be checked, the least multiple of that day's price that it may have cost.
    high: np.ndarray
    valued_at: float  # The price in the files as a multiple of the latest, or NaN.
    costs: np.ndarray  # Each lot's cost as a multiple of the latest price, or NaN.

    def lots_fit(self, ratio: float, slack: float = 1.0) -> np.ndarray:
        return (self.low / slack <= ratio) & (ratio <= self.high * slack)

    def loss_vanishes(self, ratio: float) -> bool:
        """Whether a lot shows a loss that a split by this ratio would turn into a gain, or into about nothing."""
        return bool(((self.costs > 1) & (self.costs / ratio <= _HARDLY_A_LOSS)).any())

    @property
    def is_current(self) -> bool:
        return 1 / _NEAR <= self.valued_at <= _NEAR


def check_splits(
    account: Account, market: Market, stocks: Mapping[str, str], valued_at: Mapping[str, float], check: SplitCheck
) -> None:
    """Add to the `check`. `stocks` gives the market's ticker for each of the account's; see `_Evidence.valued_at`."""
    if market.prices is None or not market.dated:
        return
    lots = account.lots[account.lots["ticker"].isin(stocks.keys())]
    names, days = lots["ticker"].to_numpy(object), lots["acquired"].to_numpy()
    low, high = _multiples(lots, [stocks[name] for name in names], market)
    splits: dict[str, list[_Split]] = defaultdict(list)
    for day, ticker, ratio in zip(*(market.splits[column].to_numpy() for column in market.splits), strict=True):
        splits[ticker].append(_Split(day, ratio))
    lately = (market.returns.index[-1] - _LATELY).to_datetime64()
    suspects = {*names[(low > _NEAR) | (high < 1 / _NEAR)], *(name for name in stocks if stocks[name] in splits)}
    for name in sorted(suspects):
        own = names == name
        checked = own & ~np.isnan(low)
        costs = lots["cost"].to_numpy()[own] / _latest_price(market, stocks[name])
        evidence = _Evidence(low[checked], high[checked], valued_at.get(name, np.nan), costs)
        later = [split for split in splits.get(stocks[name], ()) if not (split.day <= days[own]).any()]
        if not (later and _explained_by(later, evidence, name, account, lately, check)):
            _judge_costs(evidence, name, check)


def _latest_price(market: Market, ticker: str) -> float:
    assert market.prices is not None
    prices = market.prices[ticker]
    if market.closes is not None and ticker in market.closes:
        prices = market.closes[ticker].combine_first(prices)
    return float(prices.ffill().iloc[-1])


def _multiples(lots: pd.DataFrame, tickers: list[str], market: Market) -> tuple[np.ndarray, np.ndarray]:
    """The range of each lot's cost over the market's price when it was bought. It is NaN where either is unknown."""
    assert market.prices is not None
    dates, days = market.prices.index, lots["acquired"].to_numpy()
    rows = (dates.searchsorted(days, "right") - 1).clip(min=0)
    that_day_and_before = np.array([rows, (rows - 1).clip(min=0)]), market.prices.columns.get_indexer(tickers)
    prices = market.prices.to_numpy()[that_day_and_before]
    lowered_by = _MOST_YIELD ** ((dates[-1].to_numpy() - days) / np.timedelta64(365, "D"))
    if market.closes is not None:
        closes = market.closes.reindex_like(market.prices).to_numpy()[that_day_and_before]
        prices, lowered_by = np.where(np.isnan(closes), prices, closes), np.where(np.isnan(closes[0]), lowered_by, 1.0)
    costs = np.where((days >= dates[0]) & (days <= dates[-1]) & (lots["cost"] > 0), lots["cost"], np.nan)
    return costs / (prices.max(axis=0) * lowered_by * _INTRADAY), costs * _INTRADAY / prices.min(axis=0)


def _explained_by(
    splits: list[_Split], evidence: _Evidence, name: str, account: Account, lately: np.datetime64, check: SplitCheck
) -> bool:
    """Settle the holding by the known splits since its newest lot, if they bear on it."""
    # The files may miss the last few splits, or none.
    ratios = np.cumprod([1.0, *(split.ratio for split in reversed(splits))])
    known = account.lots[(account.lots["ticker"] == name) & account.lots["cost"].notna()]["shares"].sum()
    held = account.positions["shares"][name]
    is_recent = bool(splits[-1].day >= lately)

    def nearest(multiple: float) -> float:
        return float(ratios[np.abs(np.log(ratios / multiple)).argmin()])

    if len(evidence.low):
        ratio = nearest(np.median(np.sqrt(evidence.low * evidence.high)))
        if ratio == 1 or not evidence.lots_fit(ratio, _NEAR).all():
            return False
    elif is_recent and evidence.valued_at > 0:
        ratio = nearest(evidence.valued_at)
        if ratio == 1 and _is_a_split_apart(known, held, ratios):
            ratio = nearest(held / known)
    elif is_recent:
        check.in_doubt[name] = "it has just split, and the file does not show whether its shares are from before"
        return True
    else:
        lots_are_current = evidence.is_current and not _is_a_split_apart(known, held, ratios)
        if lots_are_current or not any(evidence.loss_vanishes(ratio) for ratio in ratios[ratios > 1]):
            return False
        check.in_doubt[name] = "it has split since it was bought, and its loss may only be a cost from before that"
        return True

    if np.isclose(known * ratio, held):  # The positions are newer than the lots.
        check.of_lots[name] = ratio
    elif evidence.valued_at > 0 and nearest(evidence.valued_at) != ratio:
        check.in_doubt[name] = "its cost is from before a split, but its value is not"
    else:
        check.of_lots[name] = check.of_positions[name] = ratio
    return True


def _is_a_split_apart(in_lots: float, held: float, ratios: np.ndarray) -> bool:
    """Whether the shares in the lots would match the position after one of these splits."""
    return bool(np.isclose(in_lots * ratios[ratios != 1], held).any())


def _judge_costs(evidence: _Evidence, name: str, check: SplitCheck) -> None:
    """A split that the market does not know of shows as one multiple in all of a holding's lots."""
    if evidence.lots_fit(1.0, _NEAR).all():
        return
    least, most = evidence.low.max(), evidence.high.min()  # These multiples fit every lot.
    looks_split = evidence.low.min() > _WILD or ((least <= _USUAL_RATIOS) & (most >= _USUAL_RATIOS)).any()
    if looks_split and not evidence.is_current:
        check.in_doubt[name] = "its cost is far from its price on the day that it was bought, so it may have split"
    else:
        check.odd_costs.append(name)


def after_splits(account: Account, check: SplitCheck) -> Account:
    """The account in the shares of today."""
    positions, lots = account.positions, account.lots.dropna(subset=["cost", "acquired"], how="all")
    of_lots = lots["ticker"].map(check.of_lots).fillna(1.0)
    current = copy.copy(account)
    current.positions = positions.assign(shares=positions["shares"] * positions.index.map(check.of_positions).fillna(1))
    lots = lots.assign(shares=lots["shares"] * of_lots, cost=lots["cost"] / of_lots)
    current.lots = completed_lots(current.positions, lots)
    return current
