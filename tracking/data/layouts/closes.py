"""What a file's closes, dividends and splits mean. Sources differ, so each is checked against the others."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from tracking.common import label, some
from tracking.data.findings import Finding
from tracking.data.layouts.panel import Panel, booked

_TOLERANCE = 0.001  # An adjusted return may differ by this much from the one rebuilt from closes and dividends.
_LARGEST_UNLISTED_YIELD = 0.15  # If no dividends are listed, a larger implied yield on one day may be a split.
_LARGE_YIELD = 0.08  # A dividend yield this large shows as a fall in the close, despite an ordinary day's move.
_LEAST_FALL = 0.5  # The close must fall by at least this share of such a dividend.
_DECISIVE_LOG_ODDS = 8  # These log odds decide whether closes fall by dividends. Fat tails call for a high bar.
_LEAST_DEVIATION = 0.002  # This floor on daily volatility stops a constant price from deciding the test.
_SINGLE_PRECISION = 2e-7  # Yahoo writes 39.80 as 39.799999.
_DOUBLE_PRECISION = 1e-12
_CENT = 0.01

_UNADJUSTED = Finding(
    "unadjusted",
    "Plain closing prices were used where there were no adjusted ones. Unless the source adjusts them, they "
    "leave out dividends, and splits show as jumps.",
)
# The message for each finding about a stock, and whether it is serious.
_FINDINGS = {
    "raw": ("Closes or dividends were as traded, and have been adjusted for the file's splits: {}.", False),
    "misfit": (
        "Closes are left out where the file's dividends and splits do not explain how they differ from the adjusted "
        "prices: {}. The adjusted prices stand in for them.",
        False,
    ),
    "phantom": (
        "A large dividend is not matched by a fall in the close, so the source may be wrong: {}. These closes and "
        "dividends are left out. Check that day's return, which includes the dividend.",
        True,
    ),
    "added": (
        "There are no adjusted prices, and the closes look like traded prices, so dividends were added to the "
        "returns of {}. If the closes already include them, delete the dividends from the file.",
        False,
    ),
    "included": (
        "The closes were taken to include dividends already, as those of yfinance's history() do, so none were added "
        "for {}. If they do not, give adjusted prices too (auto_adjust=False).",
        False,
    ),
}


@dataclass(frozen=True)
class _History:
    """One stock, on the days that it has a price."""

    dates: pd.Index
    closes: np.ndarray
    dividends: np.ndarray
    later_splits: np.ndarray  # the product of the split ratios after each day

    def split(self, closes: bool, dividends: bool) -> Self:
        return replace(
            self,
            closes=self.closes / self.later_splits if closes else self.closes,
            dividends=self.dividends / self.later_splits if dividends else self.dividends,
        )

    @property
    def moves(self) -> np.ndarray:
        return self.closes[1:] / self.closes[:-1] - 1

    @property
    def yields(self) -> np.ndarray:
        return self.dividends[1:] / self.closes[:-1]


@dataclass(frozen=True)
class _Verdict:
    history: _History | None  # None where the closes cannot be trusted
    finding: str = ""
    date: object = None


def settled(panel: Panel) -> Panel:
    """The panel with closes that are adjusted for splits only, or left out, and a finding for each change."""
    if panel.closes is None and panel.dividends is None and panel.splits is None:
        return replace(panel, findings=(*panel.findings, _UNADJUSTED)) if panel.unadjusted else panel
    values = panel.values.copy()
    dividends = None if panel.dividends is None else booked(panel.dividends, values)
    closes = {}
    found: dict[str, list[str]] = {finding: [] for finding in _FINDINGS}

    verdicts = {}
    for ticker in () if panel.closes is None else panel.closes.columns.difference(list(panel.unadjusted)):
        history = _history(panel, ticker, dividends)
        if len(history.dates):
            adjusted = values[ticker].loc[history.dates].to_numpy()
            verdicts[ticker] = _against_adjusted(history, adjusted, dividends is not None)

    plain = {}
    for ticker in values.columns.intersection(list(panel.unadjusted)):
        history = _history(panel, ticker, dividends)
        if _jumps_at_splits(history):
            history = history.split(closes=True, dividends=True)
            values.loc[history.dates, ticker] = history.closes
            found["raw"].append(ticker)
        if panel.dividends is not None and ticker in panel.dividends and len(history.dates):
            plain[ticker] = history
    lacking = _lack_dividends(list(plain.values()), like_yfinance=panel.splits is not None)
    for ticker, history in plain.items():
        pays = history.yields.any()
        if lacking or not pays:
            verdicts[ticker] = _Verdict(history)
        if lacking and pays:
            values.loc[history.dates, ticker] = _reinvested(history)
        if pays:
            found["added" if lacking else "included"].append(ticker)

    for ticker, verdict in verdicts.items():
        checked = _without_phantoms(verdict)
        if checked.finding:
            found[checked.finding].append(ticker if checked.date is None else f"{ticker} ({label(checked.date)})")
        if checked.history is not None:
            closes[ticker] = pd.Series(checked.history.closes, checked.history.dates)
        if dividends is not None:
            dividends[ticker] = _dividends_of(checked.history, values.index)

    findings = [
        Finding("closes", message.format(some(found[finding], 12)), serious)
        for finding, (message, serious) in _FINDINGS.items()
        if found[finding]
    ]
    if panel.unadjusted - set(plain):
        findings.append(_UNADJUSTED)
    return replace(
        panel,
        values=values,
        closes=pd.DataFrame(closes) if closes else None,
        dividends=dividends,
        findings=(*panel.findings, *findings),
    )


def _history(panel: Panel, ticker: str, dividends: pd.DataFrame | None) -> _History:
    prices = panel.values[ticker]
    closes = prices if panel.closes is None or ticker in panel.unadjusted else panel.closes[ticker]
    closes = closes.reindex(prices.index).to_numpy()
    priced = (closes > 0) & (prices.to_numpy() > 0)
    paid = np.zeros(len(prices)) if dividends is None else dividends[ticker].to_numpy()
    ratios = np.ones(len(prices))
    if panel.splits is not None and ticker in panel.splits:
        listed = panel.splits[ticker].reindex(prices.index).to_numpy()
        ratios = np.where(listed > 0, listed, 1)
    later_splits = ratios.prod() / ratios.cumprod()
    return _History(prices.index[priced], closes[priced], paid[priced], later_splits[priced])


def _dividends_of(history: _History | None, dates: pd.Index) -> pd.Series:
    if history is None:
        return pd.Series(0.0, dates)
    return pd.Series(history.dividends, history.dates).reindex(dates, fill_value=0.0)


def _against_adjusted(history: _History, adjusted: np.ndarray, has_dividends: bool) -> _Verdict:
    """The closes and dividends as written if they explain the adjusted prices, else adjusted for the splits."""
    tolerance = _TOLERANCE + _rounding(adjusted) + _rounding(history.closes)
    misfits = _misfits(history, adjusted, has_dividends, tolerance)
    if not misfits.any():
        return _Verdict(history)
    for closes, dividends in ((True, True), (True, False), (False, True)):
        candidate = history.split(closes, dividends)
        if not _misfits(candidate, adjusted, has_dividends, tolerance).any():
            return _Verdict(candidate, "raw")
    return _Verdict(None, "misfit", history.dates[1:][misfits][0])


def _misfits(history: _History, adjusted: np.ndarray, has_dividends: bool, tolerance: np.ndarray) -> np.ndarray:
    """The days whose adjusted return the closes do not explain."""
    growth = adjusted[1:] / adjusted[:-1]
    close_growth = 1 + history.moves
    if not has_dividends:
        implied_yield = growth / close_growth - 1
        split_day = ~np.isclose(history.later_splits[1:], history.later_splits[:-1])
        largest = np.where(split_day, tolerance, _LARGEST_UNLISTED_YIELD)
        return (implied_yield < -tolerance) | (implied_yield > largest)
    # Most sources add a dividend to the day's close. Yahoo takes it off the close before.
    added = np.abs(close_growth + history.yields - growth)
    taken_off = np.abs(close_growth - growth * (1 - history.yields))
    return np.minimum(added, taken_off) > tolerance


def _rounding(prices: np.ndarray) -> np.ndarray:
    """How far each return can be off because the prices are rounded."""
    step = next((step for step in (_CENT, _CENT**2) if _multiples(prices, step, _DOUBLE_PRECISION).all()), 0)
    return step / np.minimum(prices[1:], prices[:-1])


def _multiples(prices: np.ndarray, step: float, precision: float) -> np.ndarray:
    return np.abs(prices - np.round(prices / step) * step) <= precision * prices


def _without_phantoms(verdict: _Verdict) -> _Verdict:
    """Reject closes that do not fall on a large dividend, which is usually a split or spin-off booked twice."""
    history = verdict.history
    if history is None:
        return verdict
    phantom = (history.yields > _LARGE_YIELD) & (-history.moves < _LEAST_FALL * history.yields)
    daily = np.diff(history.dates.to_numpy()) < np.timedelta64(5, "D") if history.dates.dtype.kind == "M" else False
    phantom &= daily  # Over a longer period, an ordinary rise can hide the fall.
    return _Verdict(None, "phantom", history.dates[1:][phantom][0]) if phantom.any() else verdict


def _jumps_at_splits(history: _History) -> bool:
    """Whether the closes move less on the days of splits once they are adjusted for them."""
    written = np.diff(np.log(history.closes))
    splits = np.diff(np.log(history.later_splits))
    return bool(np.square(written - splits).sum() < np.square(written).sum() - _DOUBLE_PRECISION)


def _lack_dividends(histories: list[_History], like_yfinance: bool) -> bool:
    """Whether closes exclude dividends: they fall on ex-dates or, if that is unclear, are in whole cents."""
    payers = [history for history in histories if history.yields.any()]
    if not payers:
        return False
    log_odds = 0.0
    for history in payers:
        variance = max(history.moves.std(), _LEAST_DEVIATION) ** 2
        log_odds -= (history.yields * (history.moves + history.yields / 2)).sum() / variance
    if abs(log_odds) > _DECISIVE_LOG_ODDS:
        return log_odds > 0
    eves = np.concatenate([(history.closes * history.later_splits)[:-1][history.yields > 0] for history in payers])
    if like_yfinance and _multiples(eves, _CENT, _DOUBLE_PRECISION).all():
        # yfinance's prices are exact cents only if they were rounded after adjustment.
        return False
    return bool(_multiples(eves, _CENT, _SINGLE_PRECISION).mean() > 0.5)


def _reinvested(history: _History) -> np.ndarray:
    """Prices adjusted for dividends, which end at the last close."""
    growth = np.cumprod(np.r_[1, 1 + history.moves + history.yields])
    return growth * history.closes[-1] / growth[-1]
