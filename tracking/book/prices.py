"""What a market adds to an account's statements: the closes between them, dividends and splits."""

import math
from bisect import bisect_right
from collections import defaultdict
from datetime import date

import numpy as np

from tracking.book.facts import Position, identity
from tracking.common import once
from tracking.data.market import Market
from tracking.data.securities import Security
from tracking.engine.quotes import Quotes


class MarketPrices:
    """Holdings go by their `identity`. Without a market, or with only its returns, every price is NaN."""

    def __init__(self, market: Market | None) -> None:
        usable = market and market.dated and market.prices is not None
        self._markets = (
            [each for each in (market, market.others) if each and each.prices is not None] if usable and market else []
        )
        self.days: list[date] = list(self._markets[0].returns.index.date) if self._markets else []
        self._columns: dict[tuple[str, ...], int | None] = {}

    @once
    def _parts(self) -> list[Quotes]:
        return [Quotes.from_prices(market) for market in self._markets]

    @once
    def quotes(self) -> Quotes:
        stocks, *others = self._parts
        return stocks.beside(others[0]) if others else stocks

    @once
    def adjusted(self) -> frozenset[int]:
        """The columns that have adjusted prices in place of closes and dividends."""
        return frozenset(self.quotes.places[ticker] for part in self._parts for ticker in part.adjusted)

    @once
    def splits(self) -> dict[str, list[tuple[date, float]]]:
        """Each holding's days and ratios, oldest first."""
        found = defaultdict(list)
        for market in self._markets:
            for day, ticker, ratio in market.splits.itertuples(index=False):
                found[identity(ticker)].append((day.date(), ratio))
        return dict(found)

    def column(self, key: str, position: Position | None = None) -> int | None:
        """A holding's place in the quotes."""
        if position and (position.kind == "option" or position.shares is None):
            return None
        wanted = position.security if position else Security(key)
        asked = wanted.ticker, wanted.code, wanted.country
        if asked not in self._columns:
            ticker = next(filter(None, (market.securities.priced(wanted) for market in self._markets)), None)
            self._columns[asked] = self.quotes.places[ticker] if ticker else None
        return self._columns[asked]

    def row(self, day: date) -> int:
        """That of the last close on or before this day. It is -1 before the first."""
        return bisect_right(self.days, day) - 1

    def close(self, column: int | None, day: date) -> float:
        if column is None or not self.days[0] <= day <= self.days[-1]:
            return math.nan
        return float(self.quotes.closes[self.row(day), column])

    def closes(self, column: int | None, first: date, last: date) -> np.ndarray:
        """From `first` to `last`. There are none unless the market covers both."""
        if column is None or not self.days[0] <= first <= last <= self.days[-1]:
            return np.empty(0)
        return self.quotes.closes[self.row(first) : self.row(last) + 1, column]

    def dividends(self, first: date, last: date) -> np.ndarray | None:
        """By column, what one share earned after `first` and up to `last`. It is None if that is not known."""
        if not self.days or self.quotes.dividends is None or not self.days[0] <= first <= last <= self.days[-1]:
            return None
        return self.quotes.dividends[self.row(first) + 1 : self.row(last) + 1].sum(axis=0)
