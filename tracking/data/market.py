"""The returns of an index and of the stocks that may track it, and what sector and fund files add to them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from tracking.common import InputError, label, once, some
from tracking.data.findings import Finding  # Pickles from the first release look for Finding and Fund in this module.
from tracking.data.fund import Fund
from tracking.data.identifying import in_market_terms, stated_in
from tracking.data.listings import Listing, read_listing
from tracking.data.securities import FormerSymbol, Securities, Security
from tracking.data.snapshots import read_snapshots
from tracking.outputs.folder import paths_among
from tracking.tables.options import Options

UNKNOWN_SECTOR = "Unknown"
FORMER_SECTOR = "Unknown (former member)"
# Weights by market value agree with the stated ones if the total gap, beyond rounding, is within this.
_AGREEING = 0.02
_PRINTED = 1e-4  # A weight printed as a percentage with two decimals is rounded to this step.
_WHOLE_LIST = 0.5  # A single file must list this share of the stocks to count as the whole index.


def split_table(rows: Iterable[tuple[Any, str, float]] = ()) -> pd.DataFrame:
    """The rows as `Market.splits`, oldest first."""
    table = pd.DataFrame(sorted(rows), columns=["date", "ticker", "ratio"])
    return table.astype({"date": "datetime64[us]", "ticker": "str", "ratio": float})


@dataclass(frozen=True, eq=False, repr=False)
class Market:
    """Simple returns on one calendar, and what else is known of the stocks.

    Get one from `load`, `fetch_sp500` or `sample_market`. Undated data is indexed by row number.
    """

    returns: pd.DataFrame  # dates x tickers; NaN where a stock has no price
    index_returns: pd.Series  # named for the index; never missing
    name: str
    periods_per_year: float
    simulated: bool = False
    prices: pd.DataFrame | None = None  # dates x tickers; starts a day before the returns
    members: pd.DataFrame | None = None  # dates x tickers, True for members, those without prices included
    sectors: pd.Series = field(default_factory=lambda: pd.Series(dtype="str"))  # by ticker, where known
    names: pd.Series = field(default_factory=lambda: pd.Series(dtype="str"))
    fund: Fund | None = None
    reading: tuple[str, ...] = ()  # how the data was read
    findings: tuple[Finding, ...] = ()
    sources: tuple[Path, ...] = ()  # the files and folders that were read, which no save may replace
    closes: pd.DataFrame | None = None  # like `prices`, but adjusted for splits only; a column is NaN where unknown
    dividends: pd.DataFrame | None = None  # like `closes`: cash for each share on its ex-date, and 0 on other days
    listed: tuple[Security, ...] = ()  # the codes and exchanges that files gave for its stocks
    former_symbols: tuple[FormerSymbol, ...] = ()
    # The date, ticker and ratio (new shares for one old) of each true split. A part of the market keeps them all,
    # because its closes stay adjusted for the later ones.
    splits: pd.DataFrame = field(default_factory=split_table)
    others: "Market | None" = None  # securities outside the index, on the same dates. They are never picked
    others_holdings: Mapping[str, Fund] = field(default_factory=dict)  # what some of those funds hold, by ticker

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"splits": split_table(), "others_holdings": {}} | state)  # Earlier releases lack these.

    @once
    def securities(self) -> Securities:
        return Securities(self.returns.columns.tolist(), self.names, self.listed, self.former_symbols)

    @once
    def _last_members(self) -> frozenset[str]:
        return frozenset(() if self.members is None else self.members.columns[self.members.iloc[-1].to_numpy(bool)])

    @property
    def dated(self) -> bool:
        return isinstance(self.returns.index, pd.DatetimeIndex)

    @property
    def title(self) -> str:
        """The name, which always says so if the data is simulated."""
        return f"{self.name} (simulated)" if self.simulated and "Simulated" not in self.name else self.name

    def between(self, start: Any = None, end: Any = None) -> Self:
        """The part with return dates from `start` to `end`, both included."""
        first = self._bound(start, "start")
        last = self._bound(end, "end")
        if first is not None and last is not None and first > last:
            raise InputError(f"The start, {label(first)}, is after the end, {label(last)}. Swap them.", "start")
        returns = self.returns.loc[first:last]
        if returns.empty:
            dates = self.returns.index
            raise InputError(
                f"There are no returns in that range: the data runs from {label(dates[0])} to {label(dates[-1])}. "
                "Choose dates within it.",
                "end" if first is None else "start",
            )
        return replace(
            self,
            returns=returns,
            index_returns=self.index_returns.loc[first:last],
            prices=None if self.prices is None else self.prices.loc[:last],
            closes=None if self.closes is None else self.closes.loc[:last],
            dividends=None if self.dividends is None else self.dividends.loc[:last],
            members=None if self.members is None else self.members.loc[first:last],
            others=self.others and self.others.between(first, last),
        )

    def until(self, as_of: Any) -> Self:
        """The part that was known at the close of a day."""
        try:
            return self.between(end=self._bound(as_of, "as_of"))
        except InputError as error:
            raise error.about("as_of") from None

    def with_sectors(self, sectors: Any = None, fund: Any = None) -> "Market":
        """This market with a sector file and a fund's holdings file read into it, as by `load`."""
        return describe(self, sectors, fund, Options())

    def with_others(self, source: Any = None, holdings: Mapping[str, Any] | None = None, **reading: Any) -> "Market":
        """This market with the prices of funds, and of stocks outside the index, so that an account's can be counted.

        Args:
            source: Anything that `load` reads. It needs no column for the index.
            holdings: A fund's ticker and its holdings file, for each fund that you have one for.
            reading: `kind`, `dayfirst`, `decimal`, `percent`, `sheet`, `encoding` and `close`, as for `load`.
        """
        from tracking.data.others import read_others

        return read_others(self, source, holdings or {}, Options(**reading))

    def about(self, tickers: Any) -> pd.DataFrame:
        """The name and sector of each ticker. A column with no known values is left out."""
        table = pd.DataFrame({"name": self.names.reindex(tickers), "sector": self.sectors.reindex(tickers)})
        return table.rename_axis("ticker").dropna(axis=1, how="all")

    def _bound(self, value: Any, option: str) -> Any:
        if value is None or self.dated:
            return parse_date(value, option)
        if not str(value).isdecimal():
            raise InputError(f"The data has no dates, so {option} cannot be {value!r}. Give a row number.", option)
        return int(value)

    def __repr__(self) -> str:
        dates = self.returns.index
        return (
            f"{self.title}: {self.returns.shape[1]:,} stocks against {self.index_returns.name}, "
            f"{len(dates):,} returns from {label(dates[0])} to {label(dates[-1])}"
        )


def require_market(market: object) -> None:
    if not isinstance(market, Market):
        raise InputError(f"market is a {type(market).__name__}. Make one first, with tracking.load(data, index=...).")


def parse_date(value: Any, option: str) -> pd.Timestamp | None:
    """A date given as an argument. Text must be year first; a bare year or month means all of it."""
    if value is None:
        return None
    try:
        if isinstance(value, str | int | np.integer):
            text = str(value).strip()
            if not text[:4].isdecimal():
                raise ValueError(text)
            span = pd.Period(text)
            value = span.start_time if option == "start" else span.end_time
        date = pd.Timestamp(value).tz_localize(None).normalize().as_unit("us")
    except (ValueError, TypeError, AttributeError, OverflowError):
        raise InputError(f"`{option}` is {value!r}. Write the date year first, as in 2016-01-31.", option) from None
    return date


def returns_from_prices(prices: pd.DataFrame) -> pd.DataFrame:
    """Simple returns. A move across missing days is booked on the next priced day."""
    levels = prices.to_numpy()
    values = levels[1:] / levels[:-1]
    gappy = np.isnan(values.sum(axis=0))
    values[:, gappy] = levels[1:, gappy] / prices.loc[:, gappy].ffill().to_numpy()[:-1]
    values -= 1
    return pd.DataFrame(values, index=prices.index[1:], columns=prices.columns, copy=False)


def describe(market: Market, sectors: Any, fund: Any, options: Options) -> Market:
    """The market with sectors and names from either file, and the index's weights from the fund's."""
    if sectors is None and fund is None:
        return market
    snapshots = [] if fund is None else read_snapshots(fund, options)
    if lacking := [each.name for each in snapshots if not each.has_weights]:
        raise InputError(f"{lacking[0]} has no weights. Give it the columns ticker and weight.", "fund")
    listings = [] if sectors is None else [read_listing(sectors, options)]
    if listings and not {"sector", "weight"} & set(listings[0].stocks.dropna(axis=1, how="all")):
        raise InputError(f"{listings[0].name} has no sectors. Give it the columns ticker and sector.", "sectors")

    newest_first = [*reversed(snapshots), *listings]
    market = replace(market, listed=market.listed + stated_in(newest_first, market.securities))
    matched = in_market_terms([*snapshots, *listings], market.securities)
    snapshots, listings = matched[: len(snapshots)], matched[len(snapshots) :]
    for own in filter(None, (snapshots, listings)):
        market = _with_sectors(market, own)
    if snapshots or (market.fund is None and listings[0].has_weights):
        market = _with_fund(market, snapshots or listings)
    unknown = market.returns.columns.difference(market.sectors.index)
    findings = (Finding("sectors", f"No sector is known for {some(unknown)}."),) if len(unknown) else ()
    return replace(market, findings=market.findings + findings, sources=market.sources + paths_among(sectors, fund))


def _about(listings: list[Listing]) -> pd.DataFrame:
    return pd.concat([listing.stocks.reindex(columns=["sector", "name"]).astype("str") for listing in listings])


def _name(listings: list[Listing]) -> str:
    names = {listing.name for listing in listings}
    return listings[0].name if len(names) == 1 else f"{len(names):,} fund files"


def _with_sectors(market: Market, listings: list[Listing]) -> Market:
    tickers = market.returns.columns
    latest = _about(listings).groupby(level=0).last()
    if not tickers.isin(latest.index).any():
        raise InputError(f"{listings[-1].name} has none of the stocks in {market.name}. Check its tickers.", "sectors")
    note = f"{_name(listings)} lists {tickers.isin(latest.index).sum():,} of the {len(tickers):,} stocks."
    return replace(
        market,
        sectors=latest["sector"].dropna().combine_first(market.sectors),
        names=latest["name"].dropna().combine_first(market.names),
        reading=(*market.reading, note),
        findings=(*market.findings, *dict.fromkeys(finding for listing in listings for finding in listing.findings)),
    )


def _with_fund(market: Market, listings: list[Listing]) -> Market:
    returns = market.returns
    snapshots = []
    blank: dict[str, str] = {}
    for listing in listings:
        sizes = _sizes(listing.stocks)
        blank |= dict.fromkeys(sizes.index[sizes.isna()], sizes.name)
        snapshots.append((listing.date, sizes[sizes > 0] / sizes[sizes > 0].sum()))
    name = _name(listings)
    *earlier, (date, weights) = snapshots
    first_sectors = _about(listings)["sector"].groupby(level=0).first().dropna()
    fund = Fund(name, weights, date, tuple(earlier), first_sectors, returns.index[-1])

    findings, members, reading = market.findings, market.members, market.reading
    if blank:
        findings += (Finding("fund", f"{name} has no {next(iter(blank.values()))} for {some(blank)}. It counts as 0."),)
    if date is not None:
        span = f"on {len(snapshots):,} dates, from {label(snapshots[0][0])} to" if earlier else "on"
        reading += (f"It gives the index's weights {span} {label(date)}.",)
    whole = bool(earlier) or returns.columns.isin(weights.index).mean() >= _WHOLE_LIST
    if members is None and date is not None and whole and market.dated:
        members = _members(listings, returns)
    return replace(market, fund=fund, members=members, reading=reading, findings=findings)


def _members(listings: list[Listing], returns: pd.DataFrame) -> pd.DataFrame | None:
    """Each day has the members of the latest listing on or before it. Before the first, any stock may be one."""
    latest = pd.DatetimeIndex([listing.date for listing in listings]).searchsorted(returns.index, side="right")
    if not latest.any():
        return None
    groups = [returns.columns, *(listing.stocks.index for listing in listings)]
    tickers = returns.columns.append(groups[1:]).unique().rename("ticker")
    listed = np.array([tickers.isin(group) for group in groups])
    return pd.DataFrame(listed[latest], returns.index, tickers)


def _sizes(stocks: pd.DataFrame) -> pd.Series:
    """The best column to weight a fund's stocks by. Printed weights are rounded, so values win where they agree."""
    usable = [stocks[role] for role in ("weight", "value") if role in stocks and (stocks[role] > 0).any()]
    if len(usable) == 2:
        stated, by_value = (column.fillna(0) / column.sum() for column in usable)
        if (stated - by_value).abs().sum() <= _AGREEING + _PRINTED * len(stocks):
            return usable[1]
    return usable[0]


def columns_of(market: Market, tickers: Iterable[str]) -> list[Any]:
    """The places of these stocks in the returns. For a few of them, this is far quicker than `get_indexer`."""
    columns = market.returns.columns
    return [columns.get_loc(ticker) for ticker in tickers]
