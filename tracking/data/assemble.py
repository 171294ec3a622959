"""From the series that were read to a Market: one calendar, simple returns, and a record of what was done."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tracking.data import units
from tracking.data.findings import Finding
from tracking.data.layouts.panel import Panel
from tracking.data.market import Market, returns_from_prices
from tracking.data.quality import inspected, places
from tracking.data.tickers import Finder
from tracking.errors import InputError
from tracking.tables.options import Options
from tracking.words import label, some

_INDEX_NAMES = ("SP500", "S&P 500", "^SP500TR", "^GSPC", "SPX", "SPY", "INDEX", "BENCHMARK", "SIMINDEX")


@dataclass(frozen=True)
class _Series:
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
    stock_panel, index_panel = _separate(panel, index)
    stock_values, index_values = stock_panel.values.dropna(how="all"), index_panel.values.dropna()
    name = str(index_values.columns[0])
    if index_values[name].nunique() < 2:
        raise InputError(f"The index {name} is flat or empty, so there is nothing to track. Choose another.", "index")
    index_values, moved = _on_same_days(index_values, stock_values.index)
    shared = _shared_dates(stock_panel, index_panel, stock_values.index, index_values.index)
    per_year, frequency = units.periods_per_year(shared, options)

    declared = "returns" if stock_panel.percent else stock_panel.kind
    stocks = _series(stock_values, units.settle_kind(stock_values, declared, options), panel.percent, per_year, options)
    benchmark = _index_series(index_values, index_panel, stocks, isinstance(index, Panel), per_year, options)
    returns, index_returns, lost = _on_one_calendar(stocks, benchmark)
    if np.ptp(index_returns) < 1e-12:
        raise InputError(f"The index {name} is flat: its return never changes. Choose another column.", "index")

    prices = stocks.values if stocks.kind == "prices" else panel.prices
    about = panel.about.reindex(index=returns.columns, columns=["sector", "name"])
    return inspected(
        Market(
            returns=returns.rename_axis(columns="ticker"),
            index_returns=index_returns,
            name=panel.name,
            periods_per_year=per_year,
            simulated=bool(returns.columns.str.fullmatch(r"SIM\d{3,}").all()),
            prices=None if prices is None else prices.reindex(columns=returns.columns).loc[: returns.index[-1]],
            sectors=about["sector"].dropna().astype("str"),
            names=about["name"].dropna().astype("str"),
            reading=(
                *panel.notes,
                *(f"Index file: {note}" for note in index_panel.notes if isinstance(index, Panel)),
                f"The stocks are {stocks.note}; the index, {name}, is {benchmark.note}.",
                frequency,
            ),
            findings=(*panel.findings, *stocks.findings, *benchmark.findings, *moved, *lost),
        )
    )


def _separate(panel: Panel, index: str | Panel | None) -> tuple[Panel, Panel]:
    find = Finder(panel.values.columns)
    if isinstance(index, Panel):
        if index.values.shape[1] != 1:
            raise InputError(
                f"The index file {index.name} has several series: {some(index.values.columns)}. Keep only one.", "index"
            )
        column, own = find(index.values.columns[0]), index
    elif index is not None and (column := find(index)):
        values = panel.values[[column]].set_axis([index if index.upper() == column else column], axis=1)
        own = replace(panel, values=values, percent=frozenset(values.columns if column in panel.percent else ()))
    else:
        cause = "No index is named" if index is None else f"There is no column or file {index!r}"
        hint = f"; perhaps {likely}" if (likely := likely_index(panel)) else ""
        raise InputError(
            f"{cause}. Set index (--index) to a file with the index, or to a column of {panel.name} "
            f"({some(panel.values.columns)}{hint}).",
            "index",
        )
    stocks = panel.values.drop(columns=[column] if column else [])
    if stocks.empty:
        raise InputError(f"{panel.name} holds the index but no stocks. Add a column or a file for each stock.")
    return replace(panel, values=stocks, percent=panel.percent - {column}), own


def _on_same_days(index: pd.DataFrame, dates: pd.Index) -> tuple[pd.DataFrame, tuple[Finding, ...]]:
    """Weeks and months end on the last trading day in one file, and on the calendar's last day in another."""
    step = units.days_apart(dates)
    if step < 5 or not isinstance(index.index, pd.DatetimeIndex):
        return index, ()
    period = "W" if step < 26 else "M"
    own, theirs = (pd.Series(days, days.to_period(period)).groupby(level=0).last() for days in (dates, index.index))
    own, theirs = own.align(theirs, join="inner")
    near = ((own - theirs).abs() <= pd.Timedelta(days=3)) & ~own.isin(index.index)
    if units.days_apart(index.index) < 5:  # a daily index has the right day, or the last before it
        near &= theirs < own
    if not near.any():
        return index, ()
    pairs = dict(zip(theirs[near], own[near], strict=True))
    moves = some((f"{label(old)} as {label(new)}" for old, new in pairs.items()), 3)
    finding = Finding("index dates", f"The index ends some periods on another day than the stocks. Taken: {moves}.")
    return index.rename(index=pairs).sort_index(), (finding,)


def _shared_dates(stocks: Panel, index: Panel, stock_dates: pd.Index, index_dates: pd.Index) -> pd.Index:
    dated = [isinstance(dates, pd.DatetimeIndex) for dates in (stock_dates, index_dates)]
    if dated[0] != dated[1] or (not dated[0] and len(stocks.values) != len(index.values)):
        raise InputError(
            f"{stocks.name} and {index.name} cannot be lined up. Give both dates, or the same number of rows.", "index"
        )
    shared = stock_dates.intersection(index_dates)
    if len(shared) < 3:
        spans = [f"{label(d[0])} to {label(d[-1])}" if len(d) else "nothing" for d in (stock_dates, index_dates)]
        raise InputError(
            f"Too few days: the stocks ({spans[0]}) and the index ({spans[1]}) share {len(shared)} dates. "
            "Give both for the same dates.",
            "index",
        )
    return shared


def _series(values: pd.DataFrame, kind: str, signed: frozenset[str], per_year: float, options: Options) -> _Series:
    if kind == "prices":
        if not (bad := values <= 0).any(axis=None):
            return _Series(values, kind, "prices")
        message = f"Prices at or below zero were read as missing: {places(bad)}."
        return _Series(values.mask(bad), kind, "prices", (Finding("bad prices", message, serious=True),))
    bare = ~values.columns.isin(list(signed))
    percent = bare.any() and units.in_percent(values.loc[:, bare], per_year, options)
    values = values / np.where(bare, 100, 1) if percent else values
    if (bad := values < -1).any(axis=None):
        raise InputError(
            f"A return cannot be below -100%: {places(bad)}. Correct it or leave it empty; if the returns are "
            "percentages, pass percent=True (--percent).",
            "percent",
        )
    return _Series(values, kind, "returns in percent" if percent or not bare.any() else "returns as fractions")


def _index_series(
    values: pd.DataFrame, panel: Panel, stocks: _Series, own_file: bool, per_year: float, options: Options
) -> _Series:
    """The index may be levels beside returns, or the reverse. Where it does not tell, it is like the stocks."""
    declared = panel.kind if own_file and panel.kind != "auto" else None
    kind = "returns" if panel.percent else declared or units.evident_kind(values) or stocks.kind
    try:
        return _series(values, kind, panel.percent, per_year, options)
    except InputError:
        if stocks.kind != "returns" or options.percent is not None or not stocks.note.endswith("percent"):
            raise
        return _series(values, kind, panel.percent, per_year, replace(options, percent=True))


def _on_one_calendar(stocks: _Series, index: _Series) -> tuple[pd.DataFrame, pd.Series, tuple[Finding, ...]]:
    """Returns on the dates that both have. Over a date that one lacks, both must span the same days."""
    own, theirs = stocks.values.dropna(how="all"), index.values.dropna()
    shared = own.index.intersection(theirs.index)
    if len(shared) < 3:
        raise InputError("Too few days have both an index value and a stock's. Check the index's column.", "index")
    # A return spans one row of its own table, so a daily table must be compounded to match a weekly one.
    steps = sorted(units.days_apart(table.index) for table in (own, theirs))
    uneven = steps[1] > 1.5 * steps[0] and steps[1] >= 5
    spanned = uneven or "prices" in (stocks.kind, index.kind)

    def returns(table: pd.DataFrame, kind: str) -> pd.DataFrame:
        if kind == "prices":
            start = shared[0] if stocks.kind == index.kind else _day_before(table.index, shared[0])
            kept = table.index.isin(shared) | (table.index == start)
            return returns_from_prices(table if kept.all() else table.loc[kept])
        if not spanned or len(table.loc[shared[0] : shared[-1]]) == len(shared):
            return table.loc[shared]
        table = table.loc[shared[0] : shared[-1]]
        return (1 + table).groupby(shared[shared.searchsorted(table.index)]).prod(min_count=1) - 1

    with np.errstate(over="ignore"):
        both = returns(own, stocks.kind).align(returns(theirs, index.kind), join="inner", axis=0)
    if uneven:  # nothing says when the first of the longer periods began
        both = both[0].loc[shared[1] :], both[1].loc[shared[1] :]
    for table in both:
        if (huge := table > 1e6).any(axis=None):
            raise InputError(f"A rise of more than a millionfold cannot be right: {places(huge)}. Correct it.")

    findings = []
    for lacking, dates in (
        ("the index", own.index.difference(shared)),
        ("every stock", theirs.index.difference(shared)),
    ):
        if lacking == "every stock":  # an index file often covers many more years
            dates = dates[(dates > shared[0]) & (dates < shared[-1])]
        if len(dates):
            fate = "Moves across them are booked on the next date" if spanned else "Their returns are left out"
            message = f"Dates left out because {lacking} has no value: {some(map(label, dates), 3)}. {fate}."
            finer_index = uneven and lacking == "every stock" and units.days_apart(theirs.index) == steps[0]
            findings.append(Finding("index dates", message, len(dates) > 0.02 * len(shared) and not finer_index))
    return both[0], both[1].iloc[:, 0], tuple(findings)


def _day_before(dates: pd.Index, first: object) -> object:
    return dates[max(dates.get_loc(first) - 1, 0)]
