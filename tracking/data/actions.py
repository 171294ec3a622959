"""One stock's splits, spin-offs and dividends, checked against its prices. Files and Yahoo both pass through here.

Sources make three known mistakes:

- A spin-off is booked both as a split and as a dividend. The dividend is left out, so Yahoo's +61.2% for DHR on
  2016-07-05 becomes +3.6%.
- Prices jump by the size of that day's split, of 6-for-5 or more. The earlier prices are rescaled.
- A large dividend has no split, and the close does not fall by it. The stock's closes and dividends are left out.

The first and the last can be seen only in daily data.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from tracking.common import CENT

DOUBLE_PRECISION = 1e-12

_TOLERANCE = 0.001  # An adjusted return may differ by this much from the one rebuilt from closes and dividends.
_LARGEST_UNLISTED_YIELD = 0.15  # If no dividends are listed, a larger implied yield on one day may be a split.
_LARGE_YIELD = 0.08  # A dividend yield this large shows as a fall in the close, despite an ordinary day's move.
_LARGE_YIELD_AT_SPLIT = 0.03  # An ordinary dividend that happens to fall on the day of a split is smaller than this.
_LEAST_FALL = 0.5  # The close must fall by at least this share of a large dividend.
_SMALLEST_SPLIT = np.log(1.19)  # A split below 6-for-5 cannot be told from an ordinary day's move.
_SPLIT_TOLERANCE = 0.25  # A move may differ from the log split ratio by this share, to allow for the true return.
_MOST_OLD_SHARES = 5  # Shares are split in small whole numbers, such as 3-for-2. A spin-off has a ratio like 1.319.
_PRINTED_RATIO = 5e-4  # Sources print a ratio with three decimals or more.


@dataclass(frozen=True)
class Stock:
    """One stock, on the days that it has a price."""

    dates: pd.Index
    prices: np.ndarray  # They are adjusted for splits and dividends.
    closes: np.ndarray  # They are NaN throughout if they are unknown.
    dividends: np.ndarray
    ratios: np.ndarray  # The new shares for each old one, which is 1 on most days.
    found: tuple[tuple[str, Any], ...] = ()  # What was mended or doubted, each with its day or None.

    @property
    def later_splits(self) -> np.ndarray:
        return _product_after(self.ratios)

    @property
    def growth(self) -> np.ndarray:
        return self.prices[1:] / self.prices[:-1]

    @property
    def moves(self) -> np.ndarray:
        return self.closes[1:] / self.closes[:-1] - 1

    @property
    def yields(self) -> np.ndarray:
        return self.dividends[1:] / self.closes[:-1]

    def split(self, closes: bool, dividends: bool) -> Self:
        return replace(
            self,
            closes=self.closes / self.later_splits if closes else self.closes,
            dividends=self.dividends / self.later_splits if dividends else self.dividends,
        )

    def noting(self, what: str, days: np.ndarray | None = None) -> Self:
        """`days` marks returns. The first of them is kept with the note."""
        return replace(self, found=(*self.found, (what, None if days is None else self.dates[1:][days][0])))

    def without_closes(self) -> Self:
        return replace(self, closes=np.full(len(self.dates), np.nan), dividends=np.zeros(len(self.dates)))


def reconciled(stock: Stock, has_dividends: bool) -> Stock:
    """The stock with each action counted once, and with closes only if they explain its adjusted prices."""
    stock = _with_spin_offs_once(stock)
    stock = _with_fitting_closes(stock, has_dividends)
    stock = _with_splits_once(stock)
    return _without_phantoms(stock)


def share_split(ratio: float, tolerance: float = _PRINTED_RATIO) -> float | None:
    """The exact ratio if it is that of a true split, or None if it is that of a spin-off or a stock dividend."""
    larger = max(ratio, 1 / ratio)
    for few in range(1, _MOST_OLD_SHARES + 1):
        many = round(larger * few)
        exact = many / few if ratio > 1 else few / many
        if many != few and abs(exact - ratio) <= tolerance:
            return exact
    return None


def multiples(prices: np.ndarray, step: float, precision: float) -> np.ndarray:
    return np.abs(prices - np.round(prices / step) * step) <= precision * prices


def _with_spin_offs_once(stock: Stock) -> Stock:
    """Drop a large dividend on the day of a split if the close does not fall by it: the split already stands for it."""
    gap = stock.growth / (1 + stock.moves)
    implied_yield = 1 - 1 / gap
    as_traded = (stock.dividends[1:] == 0) & (np.abs(gap / stock.ratios[1:] - 1) < _TOLERANCE)
    large = (stock.ratios[1:] != 1) & (implied_yield > _LARGE_YIELD_AT_SPLIT) & ~as_traded
    twice = large & (-stock.moves < _LEAST_FALL * implied_yield)
    if not twice.any() or not (twice := twice & _daily(stock.dates)).any():
        return stock
    prices = stock.prices * _product_after(np.r_[1, np.where(twice, gap, 1)])
    dividends = np.where(np.r_[False, twice], 0, stock.dividends)
    return replace(stock, prices=prices, dividends=dividends).noting("twice", twice)


def _with_fitting_closes(stock: Stock, has_dividends: bool) -> Stock:
    """The closes and dividends as written if they explain the adjusted prices, else adjusted for the splits."""
    tolerance = _TOLERANCE + _rounding(stock.prices) + _rounding(stock.closes)
    misfits = _misfits(stock, has_dividends, tolerance)
    if not misfits.any():
        return stock
    for ratios in (stock.ratios, _evident_splits(stock, misfits, tolerance)):
        for closes, dividends in ((True, True), (True, False), (False, True)):
            candidate = replace(stock, ratios=ratios).split(closes, dividends)
            if not _misfits(candidate, has_dividends, tolerance).any():
                return candidate.noting("raw")
    return stock.without_closes().noting("misfit", misfits)


def _misfits(stock: Stock, has_dividends: bool, tolerance: np.ndarray) -> np.ndarray:
    """The days whose adjusted return the closes do not explain."""
    close_growth = 1 + stock.moves
    if not has_dividends:
        implied_yield = stock.growth / close_growth - 1
        largest = np.where(stock.ratios[1:] != 1, tolerance, _LARGEST_UNLISTED_YIELD)
        return (implied_yield < -tolerance) | (implied_yield > largest)
    # Most sources add a dividend to the day's close. Yahoo takes it off the close before.
    added = np.abs(close_growth + stock.yields - stock.growth)
    taken_off = np.abs(close_growth - stock.growth * (1 - stock.yields))
    return np.minimum(added, taken_off) > tolerance


def _evident_splits(stock: Stock, misfits: np.ndarray, tolerance: np.ndarray) -> np.ndarray:
    """The ratios that show where the close jumps by a true split and the adjusted price does not."""
    ratios = np.ones(len(stock.dates))
    growth, close_growth = stock.growth, 1 + stock.moves
    for day in np.flatnonzero(misfits & (np.abs(np.log(close_growth)) > np.abs(np.log(growth)))):
        gap = growth[day] / close_growth[day]
        ratios[day + 1] = share_split(gap, tolerance[day] * gap) or 1
    return ratios


def _with_splits_once(stock: Stock) -> Stock:
    """Undo a jump of the size of that day's split, which the source has left out of its prices or applied twice."""
    size = np.abs(np.log(stock.ratios[1:]))
    jump = np.log(stock.growth)
    pays = stock.dividends[1:] > _LARGE_YIELD_AT_SPLIT * stock.prices[:-1]  # Then the dividend may be the cause.
    false = (size > _SMALLEST_SPLIT) & (np.abs(np.abs(jump) - size) < _SPLIT_TOLERANCE * size) & ~pays
    if not false.any():
        return stock
    scale = _product_after(np.exp(np.r_[0, np.sign(jump) * size * false]))
    mended = replace(stock, prices=stock.prices * scale, closes=stock.closes * scale, dividends=stock.dividends * scale)
    return mended.noting("jump", false)


def _without_phantoms(stock: Stock) -> Stock:
    """Reject closes that do not fall on a large dividend. With no split on that day, nothing says which is wrong."""
    phantom = (stock.yields > _LARGE_YIELD) & (-stock.moves < _LEAST_FALL * stock.yields)
    if not phantom.any() or not (phantom := phantom & _daily(stock.dates)).any():
        return stock
    return stock.without_closes().noting("phantom", phantom)


def _daily(dates: pd.Index) -> np.ndarray:
    """The returns that span one trading day. Over a longer period, an ordinary rise can hide a fall."""
    if dates.dtype.kind != "M":
        return np.zeros(len(dates) - 1, dtype=bool)
    return np.diff(dates.to_numpy()) < np.timedelta64(5, "D")


def _product_after(factors: np.ndarray) -> np.ndarray:
    return factors.prod() / factors.cumprod()


def _rounding(prices: np.ndarray) -> np.ndarray:
    """How far each return can be off because the prices are rounded."""
    step = next((step for step in (CENT, CENT**2) if multiples(prices, step, DOUBLE_PRECISION).all()), 0)
    return step / np.minimum(prices[1:], prices[:-1])
