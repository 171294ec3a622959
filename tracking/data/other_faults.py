"""What can be wrong with the prices of a security outside the index. Any fault keeps it from being counted."""

import numpy as np

from tracking.common import label, unit
from tracking.data.market import Market
from tracking.data.quality import CALM_INDEX, SPLIT_RATIOS, SPLIT_TOLERANCE, STALE_DAYS
from tracking.data.units import TRADING_DAYS

FEWEST_RETURNS = 60
_CHECKED_DAYS = 400  # No model of a fund looks further back.
_LEAST_COVERAGE = 0.8  # Of the days since its first price, this share must have a new one.
_FUND_JUMP = 1.2  # No fund of stocks moves by this factor against a calm index in a day.
# A fund's move against a calm index is also doubtful if it is both this factor and this many times its usual one.
_ODD_JUMP, _TIMES_USUAL = 1.1, 25
_LAST_JUMP, _ABSURD_JUMP = 1.8, 5.0  # A stock may. But nothing can confirm the first on the day, or explain the second.
_LEAST_CORRELATION = 0.3  # Even a fund of one sector follows the index more closely than this.
_LAGGING = 0.6  # Prices that follow the index of the day before this closely are dated a day late.
_LEAST_GROWTH = 1e-9


def on_their_own_days(returns: np.ndarray, index: np.ndarray) -> np.ndarray:
    """(days,) one security's returns. Some sources date a mutual fund's price on the morning after, which is undone."""
    if _correlation(returns[1:], index[:-1]) > max(_LAGGING, _correlation(returns, index)):
        return np.append(returns[1:], np.nan)
    return returns


def price_fault(others: Market, ticker: str, is_fund: bool, row: int | None = None) -> str | None:
    """Why these prices cannot be used on the day before `row`, in words, or None if they can."""
    index = others.index_returns.to_numpy()[:row][-_CHECKED_DAYS:]
    returns = others.returns.to_numpy()[:row, others.returns.columns.get_loc(ticker)][-_CHECKED_DAYS:]
    rows = unit(others.periods_per_year)

    def day(place: int) -> str:
        return label(others.returns.index[:row][-_CHECKED_DAYS:][place])

    moved = np.flatnonzero(np.abs(returns) > 0)
    if not len(moved):
        return "the data has no recent prices for it"
    if moved[-1] < len(returns) - STALE_DAYS:
        return f"it has had no new price since {day(moved[-1])}"
    if len(moved) < FEWEST_RETURNS:
        return f"it has only {len(moved)} {rows} of prices, and {FEWEST_RETURNS} are needed"
    if len(moved) < _LEAST_COVERAGE * (len(returns) - moved[0]):
        return f"its price is missing or stands still on too many {rows}"
    returns = on_their_own_days(returns, index)
    if len(jumps := _jumps(returns, index, is_fund, TRADING_DAYS / others.periods_per_year)):
        return f"its price jumps on {day(jumps[-1])}, and may be wrong"
    if is_fund and _correlation(returns, index) < _LEAST_CORRELATION:
        return "its prices do not move with the index, as those of a fund of stocks would"
    return None


def _jumps(returns: np.ndarray, index: np.ndarray, is_fund: bool, period_days: float) -> np.ndarray:
    """The rows on which the price moves like a bad quote, or like a split that it was not adjusted for."""
    size = np.abs(np.log((1 + returns).clip(min=_LEAST_GROWTH) / (1 + index).clip(min=_LEAST_GROWTH)))
    large = size > np.log(_FUND_JUMP) * np.sqrt(period_days)
    calm = np.abs(index) < CALM_INDEX * np.sqrt(period_days)
    if is_fund:
        notable = size > np.log(_ODD_JUMP) * np.sqrt(period_days)
        unlike_itself = size > _TIMES_USUAL * np.nanmedian(size)
        on_a_calm_day = calm & (large | (notable & unlike_itself))
        on_any_day = large & (unlike_itself | (size > np.log(_LAST_JUMP)))
        return np.flatnonzero(on_a_calm_day | on_any_day)
    like_a_split = (np.abs(size[:, None] - np.log(SPLIT_RATIOS)) < SPLIT_TOLERANCE).any(axis=1)
    limits = np.full(len(returns), _ABSURD_JUMP)
    limits[-1] = _LAST_JUMP
    return np.flatnonzero(large & ((calm & like_a_split) | (size > np.log(limits))))


def _correlation(returns: np.ndarray, index: np.ndarray) -> float:
    priced = ~np.isnan(returns)
    own, theirs = returns[priced], index[priced]
    return float(own @ theirs / (np.sqrt((own @ own) * (theirs @ theirs)) or 1.0))
