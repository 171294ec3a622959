"""What looks wrong in a market. These checks only report; they change nothing."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from tracking.data.findings import Finding
from tracking.data.market import Market
from tracking.words import label, some

STALE_DAYS = 5  # a price that has not moved for this many days is stale
JUMP = 0.4  # a move this large in a day is worth a look; longer periods scale it up
SPLIT_RATIOS = np.array([2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100])
SPLIT_TOLERANCE = 0.05  # how far a jump may be from such a ratio, after the index's own move
CALM_INDEX = 0.04  # on a wilder day than this, a stock that halves has more likely crashed than split
LEAST_CORRELATION = 0.6  # between an index and the average of its own stocks
TWIN_CORRELATION = 0.99  # a column that follows the index this closely is a fund on it, not a stock
_FEWEST_DAYS = 20  # for a correlation to mean anything


def inspected(market: Market) -> Market:
    """The market with the findings of every check added, the serious ones first."""
    checks = (_gaps, _stale, _jumps, _calendar, _explained)
    with ThreadPoolExecutor(2) as pool:
        found = pool.map(lambda check: list(check(market)), checks)
    findings = [*market.findings, *(finding for each in found for finding in each)]
    return replace(market, findings=tuple(sorted(findings, key=lambda finding: not finding.serious)))


def places(marked: pd.DataFrame) -> str:
    """The stocks with a marked cell, each with its first such date."""
    hit = marked.loc[:, marked.any()]
    return some((f"{ticker} ({label(date)})" for ticker, date in hit.idxmax().items()), 4)


def _marks(market: Market, marked: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(marked, market.returns.index[-len(marked) :], market.returns.columns, copy=False)


def _gaps(market: Market) -> Iterator[Finding]:
    patchy = market.returns.loc[:, np.isnan(market.returns.to_numpy().sum(axis=0))]
    priced = patchy.notna()
    listed = priced.cummax() & priced[::-1].cummax()[::-1]
    if missing := int((gaps := listed & ~priced).to_numpy().sum()):
        expected = market.returns.size - patchy.size + int(listed.to_numpy().sum())
        message = f"{missing:,} values are missing inside histories: {places(gaps)}."
        yield Finding("gaps", message, serious=missing > 0.02 * expected)
    for edge, what in ((0, "start late"), (-1, "end early")):
        if len(short := patchy.columns[~priced.to_numpy(dtype=bool)[edge]]):
            yield Finding("short histories", f"Histories that {what}: {some(short)}.")


def _stale(market: Market) -> Iterator[Finding]:
    still = market.returns.to_numpy() == 0
    if len(still) < STALE_DAYS:
        return
    runs = reduce(np.logical_and, (still[lag : len(still) - STALE_DAYS + 1 + lag] for lag in range(STALE_DAYS)))
    if runs.any():
        message = f"Prices stand still for {STALE_DAYS} days or more: {places(_marks(market, runs))}."
        common = bool(runs.any(axis=0).mean() > 0.1)
        yield Finding("stale", f"{message} A stock is not picked while it is stale.", serious=common)


def _jumps(market: Market) -> Iterator[Finding]:
    returns, index = market.returns.to_numpy(), market.index_returns.to_numpy()
    jump = 1 + JUMP * (252 / market.periods_per_year) ** 0.15
    large = (returns > jump - 1) | (returns < 1 / jump - 1)
    stocks, days = np.divmod(np.flatnonzero(large.T), len(large))
    ratio = (1 + returns[days, stocks]).clip(1e-9) / (1 + index[days]).clip(1e-9)
    size = np.abs(np.log(ratio))
    near = np.zeros(len(size), dtype=bool)
    for split in np.log(SPLIT_RATIOS):
        near |= np.abs(size - split) < SPLIT_TOLERANCE
    splits, absurd = (np.zeros(large.T.shape, dtype=bool).T for _ in range(2))
    splits[days, stocks] = near & (np.abs(index[days]) < CALM_INDEX * np.sqrt(252 / market.periods_per_year))
    absurd[days, stocks] = size > np.log(5)
    if splits.any():
        message = f"Jumps that look like unadjusted splits: {places(_marks(market, splits))}."
        yield Finding("splits", f"{message} If they are, use adjusted prices.", serious=True)
    if (others := large & ~splits).any():
        message = f"Very large moves, worth checking: {places(_marks(market, others))}."
        yield Finding("jumps", message, serious=bool((absurd & others).any()))
    if (wild := (index > jump - 1) | (index < 1 / jump - 1)).any():
        dates = some(map(label, market.returns.index[wild]), 3)
        yield Finding("jumps", f"The index jumps on {dates}. Check its values there.", serious=True)


def _calendar(market: Market) -> Iterator[Finding]:
    dates = market.returns.index
    if not market.dated:
        yield Finding("undated", "The rows have no dates. They were taken to run from oldest to newest.")
        return
    days = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    if (holes := days > max(12, 2.5 * 365 / market.periods_per_year)).any():
        message = f"Long stretches have no dates at all, before {some(map(label, dates[1:][holes]), 3)}."
        yield Finding("calendar", f"{message} The return across each counts as one period.", serious=True)
    if market.periods_per_year == 252 and (dates.day_of_week >= 5).mean() > 0.25:
        message = "The dates include weekends, but a year is taken as 252 days. Remove the weekends"
        yield Finding("calendar", f"{message}, or pass periods_per_year=365 (--periods-per-year).", serious=True)
    elif market.periods_per_year == 252 and (dates.day_of_week == 6).mean() > 0.1:
        message = "The dates include Sundays. Unless the market trades then, a time zone has moved them back a day."
        yield Finding("calendar", message)


def _explained(market: Market) -> Iterator[Finding]:
    index, returns = market.index_returns, market.returns
    if len(index) < _FEWEST_DAYS:
        return
    values = returns.to_numpy().astype(np.float32)  # exact enough for a check, and half the memory
    values.clip(-0.5, 0.5, out=values)
    values[np.isnan(values)] = 0
    average = pd.Series(values.mean(axis=1), index.index)
    with np.errstate(all="ignore"):
        same_day, shifted = index.corr(average), max(index.corr(average.shift(lag)) for lag in (-1, 1))
        values -= values.mean(axis=0)
        centred = (index - index.mean()).to_numpy(np.float32)
        each = centred @ values / np.sqrt(np.einsum("ij,ij->j", values, values) * (centred @ centred))
    if shifted > max(same_day, LEAST_CORRELATION):
        message = "The index matches the stocks better a day earlier or later, so its dates look shifted."
        yield Finding("shifted", f"{message} Check both for time zones.", serious=True)
    elif not same_day >= LEAST_CORRELATION:
        message = f"The stocks do not explain {index.name}: its correlation with their average is {same_day:.2f}."
        yield Finding("unexplained", f"{message} Check that it is their index.", serious=True)
    elif not 0.1 < index.std() / average.std() < 10:
        message = "The index and the stocks move on very different scales."
        yield Finding("unexplained", f"{message} Check that both are in the same units.", serious=True)
    if len(twins := returns.columns[each > TWIN_CORRELATION]):
        message = f"Almost the same as the index, so probably not a stock: {some(twins)}."
        yield Finding("index twin", f"{message} Remove or exclude it, or every method will pick it.", serious=True)
