"""A mandate's limits, as arrays over the stocks of one window."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tracking.data.market import UNKNOWN_SECTOR
from tracking.errors import InputError
from tracking.portfolio.strategy import Holdings, Mandate
from tracking.portfolio.window import Window
from tracking.words import label

DEFAULT_FLOOR = 0.1  # of an equal weight: the smallest purchase, so that K holdings are really K
TINY_WEIGHT = 1e-6  # stands in for a min_weight of 0
SLACK = 1e-11  # rounding error to allow in a sum of weights


@dataclass(frozen=True, eq=False)
class Rules:
    k: int
    allowed: np.ndarray  # (p,) may be held
    required: np.ndarray  # (p,) must be held
    lower: np.ndarray  # (p,) a held stock's least weight
    upper: float
    sector: np.ndarray  # (p,) position in the next two; without a band, all stocks share one sector
    sector_low: np.ndarray
    sector_high: np.ndarray
    held: np.ndarray  # (p,) present weights. They sum to less than 1 if there is cash or a holding is not eligible
    max_turnover: float  # the most that may be bought: the cap plus any cash; infinite at the first purchase

    def sector_sums(self, chosen: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.sector[chosen], values, minlength=len(self.sector_low))

    def least_turnover(self, chosen: np.ndarray) -> float:
        """The least that must be bought for these stocks to meet the other limits; infinite if they cannot."""
        lower, held = self.lower[chosen], self.held[chosen]
        low = np.maximum(self.sector_low, self.sector_sums(chosen, lower))
        high = np.minimum(self.sector_high, self.sector_sums(chosen, np.full(len(chosen), self.upper)))
        if (low > high + SLACK).any() or low.sum() > 1 + SLACK or high.sum() < 1 - SLACK:
            return np.inf
        weights = held.clip(lower, self.upper)
        sums = self.sector_sums(chosen, weights)
        for_stocks, for_sectors = (weights - held).clip(min=0).sum(), (low - sums).clip(min=0).sum()
        return float(for_stocks + for_sectors + max(1 - sums.clip(low, high).sum(), 0))


def allowed_stocks(window: Window, mandate: Mandate) -> np.ndarray:
    """(p,) True for the stocks that may be held. Raises if they are too few."""
    limits = mandate.constraints
    allowed = ~_among(window.tickers, limits.exclude)
    if limits.exclude_sectors:
        allowed &= ~_among(window.sectors, [*limits.exclude_sectors, UNKNOWN_SECTOR])
        allowed |= _among(window.tickers, limits.include)
    if allowed.sum() < mandate.n_stocks:
        names = " and ".join(name for name in ("exclude", "exclude_sectors") if getattr(limits, name))
        raise InputError(
            f"On {label(window.date)} only {allowed.sum()} eligible stocks are left by {names}, fewer than the "
            f"{mandate.n_stocks} asked for. Exclude fewer, or hold fewer.",
            "exclude" if limits.exclude else "exclude_sectors",
        )
    return allowed


def rules_for(window: Window, mandate: Mandate, holdings: Holdings) -> Rules:
    limits, p = mandate.constraints, len(window.tickers)
    held = np.array([holdings.get(ticker, 0.0) for ticker in window.tickers])
    cash = max(1 - sum(holdings.values()), 0.0)
    if limits.min_weight is None:  # a holding that has drifted below the default floor need not be topped up
        lower = np.where(held > 0, held, np.inf).clip(max=DEFAULT_FLOOR / mandate.n_stocks)
    else:
        lower = np.full(p, max(limits.min_weight, TINY_WEIGHT))
    sector, low, high = np.zeros(p, dtype=np.int64), np.zeros(1), np.ones(1)
    if limits.sector_band is not None:
        names = sorted({*window.index_sectors, *window.sectors})
        sector = np.searchsorted(np.array(names, dtype=object), window.sectors)
        centre = np.array([window.index_sectors.get(name, 0.0) for name in names])
        exempt = np.isin(names, [*limits.exclude_sectors, UNKNOWN_SECTOR] if limits.exclude_sectors else [])
        low, high = np.where(exempt, 0.0, centre - limits.sector_band).clip(min=0), centre + limits.sector_band
    return Rules(
        k=mandate.n_stocks,
        allowed=allowed_stocks(window, mandate),
        required=_among(window.tickers, limits.include),
        lower=lower,
        upper=1.0 if limits.max_weight is None else limits.max_weight,
        sector=sector,
        sector_low=low,
        sector_high=high,
        held=held,
        max_turnover=limits.max_turnover + cash if holdings and limits.max_turnover is not None else np.inf,
    )


def _among(names: np.ndarray, wanted: Sequence[str]) -> np.ndarray:
    return np.fromiter(map(frozenset(wanted).__contains__, names), dtype=bool, count=len(names))
