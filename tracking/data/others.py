"""Securities that have prices but are not in the index, such as the funds in an account."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from tracking.common import InputError, label, some
from tracking.data import units
from tracking.data.assemble import as_series, true_splits, without_missing_codes
from tracking.data.layouts.panel import Panel, booked
from tracking.data.layouts.recognise import read_panel
from tracking.data.market import Market, describe, returns_from_prices, split_table
from tracking.data.securities import Security
from tracking.outputs.folder import paths_among
from tracking.tables.options import Options


def read_others(market: Market, source: Any, holdings: Mapping[str, Any], options: Options) -> Market:
    """The market with the prices in `source` among its others, and with these funds' lists of holdings."""
    if not market.dated:
        raise InputError("Other prices are lined up by date, and the data has no dates. Add them.", "others")
    if source is not None:
        try:
            market = with_panel(market, read_panel(source, options), options)
        except InputError as error:
            raise error.about(error.option or "others") from None
    for ticker, files in holdings.items():
        market = _with_holdings(market, ticker, files, options)
    return replace(market, sources=market.sources + paths_among(source, *holdings.values()))


def with_panel(market: Market, panel: Panel, options: Options, listed: tuple[Security, ...] = ()) -> Market:
    """A security that is among the others already is replaced. One that is in the index is left out."""
    panel, dates = without_missing_codes(panel), market.returns.index
    if not isinstance(panel.values.index, pd.DatetimeIndex):
        raise InputError(f"{panel.name} has no dates, so it cannot be lined up with the index. Add them.", "others")
    known = [ticker for ticker in panel.values if market.securities.spelled(ticker)]
    reading = [f"Left out of the other prices, as the data has them already: {some(known)}."] if known else []
    if len(known) < panel.values.shape[1]:
        new = _on_its_calendar(market, replace(panel, values=panel.values.drop(columns=known)), options)
        if new.returns.isna().all(axis=None):
            raise InputError(
                f"{panel.name} has no prices on the index's dates, {label(dates[0])} to {label(dates[-1])}. Give "
                "prices for those.",
                "others",
            )
        others = _together(market.others, replace(new, listed=listed))
        reading.append(f"Outside the index, and never picked: {some(new.returns.columns)}.")
        market = replace(market, others=others)
    return replace(market, reading=(*market.reading, *reading))


def _on_its_calendar(market: Market, panel: Panel, options: Options) -> Market:
    kind = units.settle_kind(panel.values, "returns" if panel.percent else panel.kind, options)
    series = as_series(panel.values, kind, panel.percent, market.periods_per_year, options)
    dates, own_dates = market.returns.index, panel.values.index
    calendar = own_dates[own_dates < dates[0]][-1:].append(dates) if market.prices is None else market.prices.index

    def lined_up(table: pd.DataFrame) -> pd.DataFrame:
        table = table.reindex(columns=panel.values.columns).rename_axis(columns="ticker")
        if units.days_apart(dates) < units.SHORTEST_WEEK:
            return table.reindex(calendar)
        return table.reindex(calendar, method="ffill", tolerance=units.LONG_WEEKEND)

    given_prices = series.values if kind == "prices" else panel.prices
    prices = None if given_prices is None else lined_up(given_prices)
    levels = lined_up(series.values if kind == "prices" else (1 + series.values).cumprod())
    closes = dividends = None
    if prices is not None and panel.closes is not None:
        closes = lined_up(panel.closes).where(lambda table: (table > 0) & prices.notna())
    if prices is not None and panel.dividends is not None:
        dividends = booked(panel.dividends, prices)
    about = panel.about.reindex(index=levels.columns, columns=["sector", "name"])
    return Market(
        returns=returns_from_prices(levels).reindex(dates),
        index_returns=market.index_returns,
        name=panel.name,
        periods_per_year=market.periods_per_year,
        prices=prices,
        closes=closes,
        dividends=dividends,
        splits=true_splits(panel.splits, levels.columns)[0],
        sectors=about["sector"].dropna().astype("str"),
        names=about["name"].dropna().astype("str"),
        findings=(*panel.findings, *series.findings),
    )


def _together(earlier: Market | None, later: Market) -> Market:
    if earlier is None:
        return later
    kept = [ticker for ticker in earlier.returns if not later.securities.spelled(ticker)]
    tickers = pd.Index([*kept, *later.returns], name="ticker")

    def joined(name: str) -> pd.DataFrame | None:
        old, new = getattr(earlier, name), getattr(later, name)
        tables = [table for table in (None if old is None else old[kept], new) if table is not None]
        return pd.concat(tables, axis=1, sort=True).reindex(columns=tickers) if tables else None

    splits = pd.concat([earlier.splits[earlier.splits["ticker"].isin(kept)], later.splits])
    return replace(
        later,
        returns=joined("returns"),
        prices=joined("prices"),
        closes=joined("closes"),
        dividends=joined("dividends"),
        splits=split_table(splits.itertuples(index=False)),
        sectors=later.sectors.combine_first(earlier.sectors),
        names=later.names.combine_first(earlier.names),
        listed=earlier.listed + later.listed,
        findings=earlier.findings + later.findings,
    )


def _with_holdings(market: Market, ticker: str, files: Any, options: Options) -> Market:
    name = market.others and market.others.securities.spelled(ticker)
    if not name:
        raise InputError(f"There are holdings for {ticker}, but no prices. Give its prices among the others.", "others")
    fund = describe(replace(market, fund=None), None, files, options).fund
    assert fund is not None
    reading = (*market.reading, f"{fund.name} lists what {name} holds.")
    return replace(market, others_holdings={**market.others_holdings, name: fund}, reading=reading)
