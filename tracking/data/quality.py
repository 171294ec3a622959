"""What looks wrong in a market. These checks only report; they change nothing."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

from tracking.common import label, some
from tracking.data.findings import Finding
from tracking.data.flattery import index_without_dividends, survivors_only
from tracking.data.market import Market
from tracking.data.units import TRADING_DAYS

STALE_DAYS = 5  # A price that has not moved for this many days is stale.
CLOSING_DAYS = 20  # After this many days without a fresh price, a holding is closed at its last price.
JUMP = 0.4  # A daily move this large is worth checking. The threshold grows for longer periods.
SPLIT_RATIOS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100])
SPLIT_TOLERANCE = 0.05  # A jump's log size, net of the index's move, may be this far from a split ratio's.
CALM_INDEX = 0.04  # If the index moves more than this, a stock that halves has more likely crashed than split.
LEAST_CORRELATION = 0.6  # An index should correlate at least this well with the average of its stocks.
TWIN_CORRELATION = 0.99  # A column that follows the index this closely is an index fund, not a stock.
_FEWEST_DAYS = 20  # A correlation over fewer days means little.
_DAYS_A_YEAR = 365
_JUMP_SCALING = 0.15  # JUMP grows as this power of the period's length, far more slowly than volatility does.
_ABSURD_RATIO = 5  # A price that rises or falls by this factor is more likely wrong than right.
_LEAST_GROWTH = 1e-9  # This floor keeps the logarithm of a total loss finite.
_SERIOUS_GAP_SHARE = 0.02  # Gaps are serious if they exceed this share of all values.
_SERIOUS_STALE_SHARE = 0.1  # Stale prices are serious if more than this share of the stocks have them.
_LONGEST_CLOSURE = 12  # Holidays close no market for more than this many days.
_LONGEST_STEP = 2.5  # A step of more periods than this has skipped at least two dates.
_SATURDAY = 5
_SUNDAY = 6
_WEEKEND_SHARE = 0.25  # If every day is listed, two dates in seven fall on a weekend.
_SUNDAY_SHARE = 0.1  # If weekdays are shifted back a day, one date in five is a Sunday.
_LARGEST_COUNTED_RETURN = 0.5  # Returns are clipped to this, so that one bad price cannot decide a correlation.
_SCALE_RATIO = 10  # Percentages and fractions differ a hundredfold, well beyond this ratio.


def inspected(market: Market) -> Market:
    """The market with the findings of every check added, the serious ones first."""
    checks = (_gaps, _stale, _jumps, _calendar, _explained, _flattering)
    with ThreadPoolExecutor(2) as pool:
        found = pool.map(lambda check: list(check(market)), checks)
    findings = [*market.findings, *(finding for each in found for finding in each)]
    return replace(market, findings=tuple(sorted(findings, key=lambda finding: not finding.serious)))


def idle_days(returns: np.ndarray) -> np.ndarray:
    """(p,) for how many of the last days each price has been missing or unchanged, counted up to CLOSING_DAYS."""
    moved = np.abs(returns[-CLOSING_DAYS:][::-1]) > 0
    return np.where(moved.any(axis=0), moved.argmax(axis=0), CLOSING_DAYS)


def places(marked: pd.DataFrame) -> str:
    """The stocks with a marked cell, each with its first such date."""
    hit = marked.loc[:, marked.any()]
    return some((f"{ticker} ({label(date)})" for ticker, date in hit.idxmax().items()), 4)


def _marks(market: Market, marked: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(marked, market.returns.index[-len(marked) :], market.returns.columns, copy=False)


def _among(market: Market, marked: np.ndarray) -> tuple[str, ...]:
    return tuple(market.returns.columns[marked.any(axis=0)])


def _gaps(market: Market) -> Iterator[Finding]:
    patchy = market.returns.loc[:, np.isnan(market.returns.to_numpy().sum(axis=0))]
    priced = patchy.notna()
    listed = priced.cummax() & priced[::-1].cummax()[::-1]
    gaps = listed & ~priced
    missing = int(gaps.to_numpy().sum())
    if missing:
        expected = market.returns.size - patchy.size + int(listed.to_numpy().sum())
        message = f"{missing:,} values are missing inside histories: {places(gaps)}."
        yield Finding("gaps", message, serious=missing > _SERIOUS_GAP_SHARE * expected)
    for edge, what in ((0, "start late"), (-1, "end early")):
        short = patchy.columns[~priced.to_numpy(dtype=bool)[edge]]
        if len(short):
            yield Finding("short histories", f"Histories that {what}: {some(short)}.")


def _stale(market: Market) -> Iterator[Finding]:
    still = market.returns.to_numpy() == 0
    if len(still) < STALE_DAYS:
        return
    starts = len(still) - STALE_DAYS + 1
    runs = still[:starts]
    for lag in range(1, STALE_DAYS):
        runs = runs & still[lag : starts + lag]
    if runs.any():
        message = f"Prices stand still for {STALE_DAYS} days or more: {places(_marks(market, runs))}."
        common = bool(runs.any(axis=0).mean() > _SERIOUS_STALE_SHARE)
        yield Finding("stale", f"{message} A stock is not picked while it is stale.", serious=common)


def _is_jump(returns: np.ndarray, period_days: float) -> np.ndarray:
    factor = 1 + JUMP * period_days**_JUMP_SCALING
    return (returns > factor - 1) | (returns < 1 / factor - 1)


def _after_leaving(market: Market) -> np.ndarray:
    """True for the days after a stock's last as a member. No choice of stocks looks at those returns."""
    if market.members is None:
        return np.zeros((1, 1), dtype=bool)
    members = market.members.reindex(columns=market.returns.columns, fill_value=False).to_numpy()
    return ~np.logical_or.accumulate(members[::-1])[::-1]


def _jumps(market: Market) -> Iterator[Finding]:
    returns = market.returns.to_numpy()
    index = market.index_returns.to_numpy()
    period_days = TRADING_DAYS / market.periods_per_year
    large = _is_jump(returns, period_days) & ~_after_leaving(market)
    # This equals np.nonzero, which is slow in two dimensions.
    stocks, days = np.divmod(np.flatnonzero(large.T), len(large))
    ratio = (1 + returns[days, stocks]).clip(_LEAST_GROWTH) / (1 + index[days]).clip(_LEAST_GROWTH)
    size = np.abs(np.log(ratio))
    near = np.zeros(len(size), dtype=bool)
    for split in np.log(SPLIT_RATIOS):
        near |= np.abs(size - split) < SPLIT_TOLERANCE
    calm = np.abs(index[days]) < CALM_INDEX * np.sqrt(period_days)
    splits = np.zeros(large.shape, dtype=bool, order="F")
    splits[days, stocks] = near & calm
    absurd = np.zeros_like(splits)
    absurd[days, stocks] = size > np.log(_ABSURD_RATIO)
    if splits.any():
        message = f"Jumps that look like unadjusted splits: {places(_marks(market, splits))}."
        advice = "If they are, use adjusted prices." if market.closes is None else "Check those days' prices."
        yield Finding("splits", f"{message} {advice}", True, _among(market, splits))
    others = large & ~splits
    if others.any():
        message = f"Very large moves, worth checking: {places(_marks(market, others))}."
        yield Finding("jumps", message, bool((absurd & others).any()), _among(market, absurd & others))
    wild = _is_jump(index, period_days)
    if wild.any():
        dates = some(map(label, market.returns.index[wild]), 3)
        yield Finding("jumps", f"The index jumps on {dates}. Check its values there.", serious=True)


def _calendar(market: Market) -> Iterator[Finding]:
    dates = market.returns.index
    if not market.dated:
        yield Finding("undated", "The rows have no dates. They were taken to run from oldest to newest.")
        return
    days = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    holes = days > max(_LONGEST_CLOSURE, _LONGEST_STEP * _DAYS_A_YEAR / market.periods_per_year)
    if holes.any():
        message = f"Long stretches have no dates at all, before {some(map(label, dates[1:][holes]), 3)}."
        yield Finding("calendar", f"{message} The return across each counts as one period.", serious=True)
    if market.periods_per_year != TRADING_DAYS:
        return
    if (dates.day_of_week >= _SATURDAY).mean() > _WEEKEND_SHARE:
        message = "The dates include weekends, but a year is taken as 252 days. Remove the weekends"
        yield Finding("calendar", f"{message}, or pass periods_per_year=365 (--periods-per-year).", serious=True)
    elif (dates.day_of_week == _SUNDAY).mean() > _SUNDAY_SHARE:
        message = "The dates include Sundays. Unless the market trades then, a time zone has moved them back a day."
        yield Finding("calendar", message)


def _explained(market: Market) -> Iterator[Finding]:
    index = market.index_returns
    returns = market.returns
    if len(index) < _FEWEST_DAYS:
        return
    values = returns.to_numpy().astype(np.float32)  # Single precision is enough for a check, and halves the memory.
    values.clip(-_LARGEST_COUNTED_RETURN, _LARGEST_COUNTED_RETURN, out=values)
    values[np.isnan(values)] = 0
    average = pd.Series(values.mean(axis=1), index.index)
    with np.errstate(all="ignore"):
        same_day = index.corr(average)
        shifted = max(index.corr(average.shift(lag)) for lag in (-1, 1))
        values -= values.mean(axis=0)
        centred = (index - index.mean()).to_numpy(np.float32)
        correlations = centred @ values / np.sqrt(np.einsum("ij,ij->j", values, values) * (centred @ centred))
    if shifted > max(same_day, LEAST_CORRELATION):
        message = "The index matches the stocks better a day earlier or later, so its dates look shifted."
        yield Finding("shifted", f"{message} Check both for time zones.", serious=True)
    elif np.isnan(same_day) or same_day < LEAST_CORRELATION:
        message = f"The stocks do not explain {index.name}: its correlation with their average is {same_day:.2f}."
        yield Finding("unexplained", f"{message} Check that it is their index.", serious=True)
    elif not 1 / _SCALE_RATIO < index.std() / average.std() < _SCALE_RATIO:
        message = "The index and the stocks move on very different scales."
        yield Finding("unexplained", f"{message} Check that both are in the same units.", serious=True)
    twins = returns.columns[correlations > TWIN_CORRELATION]
    if len(twins):
        message = f"Almost the same as the index, so probably not a stock: {some(twins)}."
        yield Finding("index twin", f"{message} Remove or exclude it, or every method will pick it.", serious=True)


def _flattering(market: Market) -> Iterator[Finding]:
    known = {finding.kind for finding in market.findings}
    found = [
        *index_without_dividends(market.returns, market.index_returns, market.periods_per_year),
        *survivors_only(market.returns, market.periods_per_year),
    ]
    yield from (finding for finding in found if finding.kind not in known)
