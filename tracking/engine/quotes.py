"""The prices and dividends at which a simulated account is valued."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tracking.data.market import Market

_FIRST_PRICE = 100.0  # Where the data has only returns, every stock starts at this price.
_LEAST_GROWTH = 1e-12  # A stock that loses everything keeps this share of its price, so that nothing divides by 0.


@dataclass(frozen=True, eq=False)
class Quotes:
    """Rows are those of the market's returns."""

    places: dict[str, int]
    closes: np.ndarray  # (days, stocks) the last known on each day
    dividends: np.ndarray | None = None  # (days, stocks)
    adjusted: tuple[str, ...] = ()  # The stocks for which adjusted prices stand in for closes and dividends.

    @classmethod
    def from_returns(cls, market: Market) -> "Quotes":
        """Made-up prices that have the market's returns, with the dividends reinvested."""
        growth = (1 + np.nan_to_num(market.returns.to_numpy())).clip(min=_LEAST_GROWTH)
        tickers = market.returns.columns.tolist()
        places = {ticker: place for place, ticker in enumerate(tickers)}
        return cls(places, _FIRST_PRICE * growth.cumprod(axis=0), adjusted=tuple(tickers))

    @classmethod
    def from_prices(cls, market: Market) -> "Quotes":
        """The closes and dividends of each stock that has them, and otherwise its adjusted prices."""
        returns, prices = market.returns, market.prices
        if prices is None:
            return cls.from_returns(market)
        has_closes, dividends = pd.Series(False, returns.columns), None
        if market.closes is not None and market.dividends is not None:
            has_closes = (market.closes.notna() | prices.isna()).all()
            prices = market.closes if has_closes.all() else market.closes.where(has_closes, prices, axis=1)
            dividends = market.dividends.reindex_like(returns).fillna(0.0).to_numpy() * has_closes.to_numpy()
        places = {ticker: place for place, ticker in enumerate(returns.columns.tolist())}
        closes = prices.ffill().reindex_like(returns).to_numpy()
        return cls(places, closes, dividends, tuple(has_closes.index[~has_closes]))

    def beside(self, others: "Quotes") -> "Quotes":
        """These quotes, and those of the securities outside the index."""
        places = self.places | {ticker: len(self.places) + place for ticker, place in others.places.items()}
        paid = [np.zeros(each.closes.shape) if each.dividends is None else each.dividends for each in (self, others)]
        return Quotes(places, np.hstack([self.closes, others.closes]), np.hstack(paid), self.adjusted)

    def columns(self, tickers: Collection[str]) -> list[int]:
        return [self.places[ticker] for ticker in tickers]

    def on(self, row: int, tickers: Collection[str]) -> dict[str, float]:
        return dict(zip(tickers, self.closes[row, self.columns(tickers)].tolist(), strict=True))

    def paid(self, days: slice, tickers: Collection[str]) -> np.ndarray:
        """(days, tickers) the dividends on one share."""
        if self.dividends is None:
            return np.zeros((days.stop - days.start, len(tickers)))
        return self.dividends[days, self.columns(tickers)]
