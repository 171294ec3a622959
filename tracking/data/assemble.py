"""From the series that were read to a Market: one calendar, simple returns, and a record of what was done.

A daily index is compounded to the dates of weekly or monthly stocks. If either side holds returns, the first period is
left out, as its start is unknown. Where the two end a period up to three days apart, the stocks' date is taken.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tracking.common import InputError, label, some
from tracking.data import units
from tracking.data.actions import share_split
from tracking.data.findings import Finding
from tracking.data.layouts.panel import Panel, booked
from tracking.data.market import Market, returns_from_prices, split_table
from tracking.data.quality import inspected, places
from tracking.data.securities import Security, code_in_column
from tracking.data.tickers import Finder
from tracking.tables.options import Options

_INDEX_NAMES = ("SP500", "S&P 500", "^SP500TR", "^GSPC", "SPX", "SPY", "INDEX", "BENCHMARK", "SIMINDEX")
_FEWEST_DATES = 3  # Three dates give two returns, which is the fewest that can vary.
_FLAT = 1e-12  # Returns that differ by less than this are equal but for rounding.
_UNEVEN_STEPS = 1.5  # Two tables differ in frequency if one's dates are this many times as far apart.
_ABSURD_RETURN = 1e6
_MISSING_CODES = (-99.99, -999)  # Kenneth French's files mark missing returns with these.
# Only these kinds of finding are passed on from a separate index file.
_INDEX_FINDINGS = ("missing codes", "other tables", "closes", "short rows")
_SERIOUS_LOST_SHARE = 0.02  # Different holidays explain the loss of a smaller share of the dates than this.


@dataclass(frozen=True)
class Series:
    """Prices above zero, or returns as fractions."""

    values: pd.DataFrame
    kind: str
    note: str
    findings: tuple[Finding, ...] = ()


def likely_index(panel: Panel) -> str | None:
    """A column that is named like an index, to offer to the user."""
    return next(filter(None, map(Finder(panel.values.columns), _INDEX_NAMES)), None)


def assemble(panel: Panel, index: str | Panel | None, options: Options) -> Market:
    """`index` is one of the panel's columns, or a panel with one series."""
    return inspected(uninspected(panel, index, options))


def uninspected(panel: Panel, index: str | Panel | None, options: Options) -> Market:
    """The market before the checks of its quality, for a caller that has members to add first."""
    panel = without_missing_codes(panel)
    index_findings = []
    if isinstance(index, Panel):
        index = without_missing_codes(index)
        index_findings = [finding for finding in index.findings if finding.kind in _INDEX_FINDINGS]
    stock_panel, index_panel = _separate(panel, index)
    stock_values = stock_panel.values.dropna(how="all")
    index_values = index_panel.values.dropna()
    name = str(index_values.columns[0])
    if index_values[name].nunique() < 2:
        raise InputError(f"The index {name} is flat or empty, so there is nothing to track. Choose another.", "index")
    index_values, moved = _on_same_days(index_values, stock_values.index)
    shared = _shared_dates(stock_panel, index_panel, stock_values.index, index_values.index)
    per_year, frequency = units.periods_per_year(shared, options)

    declared = "returns" if stock_panel.percent else stock_panel.kind
    kind = units.settle_kind(stock_values, declared, options)
    stocks = as_series(stock_values, kind, panel.percent, per_year, options)
    benchmark = _index_series(index_values, index_panel, stocks, isinstance(index, Panel), per_year, options)
    returns, index_returns, lost = _on_one_calendar(stocks, benchmark)
    if np.ptp(index_returns) < _FLAT:
        raise InputError(f"The index {name} is flat: its return never changes. Choose another column.", "index")

    prices = stocks.values if stocks.kind == "prices" else panel.prices
    closes = dividends = None
    if prices is not None:
        prices = prices.reindex(columns=returns.columns).loc[: returns.index[-1]]
        if panel.closes is not None:
            closes = panel.closes.reindex_like(prices)
            closes = closes.where((closes > 0) & prices.notna())
            closes = closes if closes.notna().any(axis=None) else None
        if panel.dividends is not None:
            kept = prices.index.isin(returns.index) | (prices.index <= min(shared[0], returns.index[0]))
            dividends = booked(panel.dividends, prices, kept)
    about = panel.about.reindex(index=returns.columns, columns=["sector", "name", "code"])
    codes = about["code"].dropna().astype("str").map(code_in_column)
    splits, spin_offs = true_splits(panel.splits, returns.columns)
    return Market(
        returns=returns.rename_axis(columns="ticker"),
        index_returns=index_returns,
        name=panel.name,
        periods_per_year=per_year,
        simulated=bool(returns.columns.str.fullmatch(r"SIM\d{3,}").all()),
        prices=prices,
        closes=closes,
        dividends=dividends,
        splits=splits,
        sectors=about["sector"].dropna().astype("str"),
        names=about["name"].dropna().astype("str"),
        listed=tuple(Security(str(ticker), code=code) for ticker, code in codes.items() if code),
        reading=(
            *panel.notes,
            *(f"Index file: {note}" for note in index_panel.notes if isinstance(index, Panel)),
            f"The stocks are {stocks.note}; the index, {name}, is {benchmark.note}.",
            frequency,
            *spin_offs,
        ),
        findings=(*panel.findings, *index_findings, *stocks.findings, *benchmark.findings, *moved, *lost),
    )


def true_splits(listed: pd.DataFrame | None, tickers: pd.Index) -> tuple[pd.DataFrame, list[str]]:
    """The stocks' true splits, and a note on whatever else the source books as a split."""
    if listed is None or not isinstance(listed.index, pd.DatetimeIndex):
        return split_table(), []
    ratios = listed.reindex(columns=tickers).to_numpy(float)
    true, others = [], []
    for row, column in np.argwhere((ratios > 0) & (ratios != 1)):
        if exact := share_split(ratios[row, column]):
            true.append((listed.index[row], tickers[column], exact))
        else:
            others.append(f"{tickers[column]} ({label(listed.index[row])})")
    note = f"Splits with an odd ratio were taken for spin-offs, which leave the number of shares alone: {some(others)}."
    return split_table(true), [note] if others else []


def without_missing_codes(panel: Panel) -> Panel:
    values = panel.values
    if panel.kind == "prices" or np.fmin.reduce(values.to_numpy(), axis=None, initial=0) > max(_MISSING_CODES):
        return panel
    coded = values.isin(_MISSING_CODES)
    if not coded.any(axis=None):
        return panel
    finding = Finding("missing codes", f"-99.99 and -999 mark a missing value, and were read so: {places(coded)}.")
    return replace(panel, values=values.mask(coded), findings=(*panel.findings, finding))


def _separate(panel: Panel, index: str | Panel | None) -> tuple[Panel, Panel]:
    find = Finder(panel.values.columns)
    if isinstance(index, Panel):
        if index.values.shape[1] != 1:
            raise InputError(
                f"The index file {index.name} has several series: {some(index.values.columns)}. Keep only one.", "index"
            )
        column = find(index.values.columns[0])
        own = index
    else:
        column = None if index is None else find(index)
        if index is None or not column:
            raise _no_such_index(panel, index)
        name = index if index.upper() == column else column
        values = panel.values[[column]].set_axis([name], axis=1)
        own = replace(panel, values=values, percent=frozenset([name] if column in panel.percent else []))
    stocks = panel.values.drop(columns=[column] if column else [])
    if stocks.empty:
        raise InputError(f"{panel.name} holds the index but no stocks. Add a column or a file for each stock.")
    return replace(panel, values=stocks, percent=panel.percent - {column}), own


def _no_such_index(panel: Panel, index: str | None) -> InputError:
    cause = "No index is named" if index is None else f"There is no column or file {index!r}"
    likely = likely_index(panel)
    hint = f"; perhaps {likely}" if likely else ""
    return InputError(
        f"{cause}. Choose a file with the index, or a column of {panel.name} ({some(panel.values.columns)}{hint}).",
        "index",
        in_code="Set index (--index).",
    )


def _last_of_each_period(dates: pd.DatetimeIndex, period: str) -> pd.Series:
    return pd.Series(dates, dates.to_period(period)).groupby(level=0).last()


def _on_same_days(index: pd.DataFrame, dates: pd.Index) -> tuple[pd.DataFrame, tuple[Finding, ...]]:
    """Move the index's period ends to the stocks' dates: one may use trading days and the other calendar days."""
    step = units.days_apart(dates)
    if step < units.SHORTEST_WEEK or not isinstance(index.index, pd.DatetimeIndex):
        return index, ()
    period = "W" if step < units.SHORTEST_MONTH else "M"
    own = _last_of_each_period(dates, period)
    theirs = _last_of_each_period(index.index, period)
    own, theirs = own.align(theirs, join="inner")
    near = ((own - theirs).abs() <= units.LONG_WEEKEND) & ~own.isin(index.index)
    if units.days_apart(index.index) < units.SHORTEST_WEEK:  # A daily index may only lend the value of an earlier day.
        near &= theirs < own
    if not near.any():
        return index, ()
    pairs = dict(zip(theirs[near], own[near], strict=True))
    moves = some((f"{label(old)} as {label(new)}" for old, new in pairs.items()), 3)
    finding = Finding("index dates", f"The index ends some periods on another day than the stocks. Taken: {moves}.")
    return index.rename(index=pairs).sort_index(), (finding,)


def _shared_dates(stocks: Panel, index: Panel, stock_dates: pd.Index, index_dates: pd.Index) -> pd.Index:
    stocks_dated = isinstance(stock_dates, pd.DatetimeIndex)
    index_dated = isinstance(index_dates, pd.DatetimeIndex)
    if stocks_dated != index_dated or (not stocks_dated and len(stocks.values) != len(index.values)):
        raise InputError(
            f"{stocks.name} and {index.name} cannot be lined up. Give both dates, or the same number of rows.", "index"
        )
    shared = stock_dates.intersection(index_dates)
    if len(shared) < _FEWEST_DATES:
        spans = [f"{label(d[0])} to {label(d[-1])}" if len(d) else "nothing" for d in (stock_dates, index_dates)]
        raise InputError(
            f"Too few days: the stocks ({spans[0]}) and the index ({spans[1]}) share {len(shared)} dates. "
            "Give both for the same dates.",
            "index",
        )
    return shared


def as_series(values: pd.DataFrame, kind: str, signed: frozenset[str], per_year: float, options: Options) -> Series:
    if kind == "prices":
        bad = values <= 0
        if not bad.any(axis=None):
            return Series(values, kind, "prices")
        message = f"Prices at or below zero were read as missing: {places(bad)}."
        return Series(values.mask(bad), kind, "prices", (Finding("bad prices", message, serious=True),))
    bare = ~values.columns.isin(list(signed))
    percent = bare.any() and units.in_percent(values.loc[:, bare], per_year, options)
    if percent:
        values = values / np.where(bare, 100, 1)
    bad = values < -1
    if bad.any(axis=None):
        raise InputError(
            f"A return cannot be below -100%: {places(bad)}. Correct it or leave it empty; if the returns are "
            "percentages, say so.",
            "percent",
            in_code="Pass percent=True (--percent).",
        )
    return Series(values, kind, "returns in percent" if percent or not bare.any() else "returns as fractions")


def _index_series(
    values: pd.DataFrame, panel: Panel, stocks: Series, own_file: bool, per_year: float, options: Options
) -> Series:
    """The index's series, which may be prices beside returns or the reverse. By default it is like the stocks."""
    if panel.percent:
        kind = "returns"
    elif own_file and panel.kind != "auto":
        kind = panel.kind
    else:
        kind = units.evident_kind(values) or stocks.kind
    try:
        return as_series(values, kind, panel.percent, per_year, options)
    except InputError:
        if options.percent is not None or not stocks.note.endswith("percent"):
            raise
        return as_series(values, kind, panel.percent, per_year, replace(options, percent=True))


def _on_one_calendar(stocks: Series, index: Series) -> tuple[pd.DataFrame, pd.Series, tuple[Finding, ...]]:
    """Returns on the dates that the stocks and the index share, with each pair spanning the same days."""
    own = stocks.values.dropna(how="all")
    theirs = index.values.dropna()
    shared = own.index.intersection(theirs.index)
    if len(shared) < _FEWEST_DATES:
        raise InputError("Too few days have both an index value and a stock's. Check the index's column.", "index")
    # A return spans one row of its own table, so a daily table must be compounded to match a weekly one.
    stock_step = units.days_apart(own.index)
    index_step = units.days_apart(theirs.index)
    short_step, long_step = sorted((stock_step, index_step))
    uneven = long_step > _UNEVEN_STEPS * short_step and long_step >= units.SHORTEST_WEEK
    spanned = uneven or "prices" in (stocks.kind, index.kind)

    def returns(table: pd.DataFrame, kind: str) -> pd.DataFrame:
        if kind == "prices":
            day_before = table.index[max(table.index.get_loc(shared[0]) - 1, 0)]
            start = shared[0] if stocks.kind == index.kind else day_before
            kept = table.index.isin(shared) | (table.index == start)
            return returns_from_prices(table if kept.all() else table.loc[kept])
        if not spanned or len(table.loc[shared[0] : shared[-1]]) == len(shared):
            return table.loc[shared]
        table = table.loc[shared[0] : shared[-1]]
        period_ends = shared[shared.searchsorted(table.index)]
        return (1 + table).groupby(period_ends).prod(min_count=1) - 1

    with np.errstate(over="ignore"):
        stock_returns = returns(own, stocks.kind)
        index_returns = returns(theirs, index.kind)
    stock_returns, index_returns = stock_returns.align(index_returns, join="inner", axis=0)
    if uneven:  # The first of the longer periods has no known start, so it is dropped.
        stock_returns = stock_returns.loc[shared[1] :]
        index_returns = index_returns.loc[shared[1] :]
    for huge in (stock_returns > _ABSURD_RETURN, index_returns > _ABSURD_RETURN):
        if huge.any(axis=None):
            raise InputError(f"A rise of more than a millionfold cannot be right: {places(huge)}. Correct it.")

    stocks_only = own.index.difference(shared)
    index_only = theirs.index.difference(shared)
    # The index often covers many more years than the stocks, which is no fault.
    index_only = index_only[(index_only > shared[0]) & (index_only < shared[-1])]
    tolerated = _SERIOUS_LOST_SHARE * len(shared)
    findings = []
    if len(stocks_only):
        findings.append(_dates_left_out("the index", stocks_only, spanned, serious=len(stocks_only) > tolerated))
    if len(index_only):
        finer_index = uneven and index_step == short_step
        serious = len(index_only) > tolerated and not finer_index
        findings.append(_dates_left_out("every stock", index_only, spanned, serious))
    return stock_returns, index_returns.iloc[:, 0], tuple(findings)


def _dates_left_out(lacking: str, dates: pd.Index, spanned: bool, serious: bool) -> Finding:
    fate = "Moves across them are booked on the next date" if spanned else "Their returns are left out"
    message = f"Dates left out because {lacking} has no value: {some(map(label, dates), 3)}. {fate}."
    return Finding("index dates", message, serious)
