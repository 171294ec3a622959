"""The returns of an index and of the stocks that may follow it."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from tracking.common import InputError, label
from tracking.data.descriptions import Description, extended
from tracking.data.findings import Finding  # pickles of the first release look for this and Fund here
from tracking.data.fund import Fund
from tracking.outputs.folder import paths_among
from tracking.tables.options import Options

UNKNOWN_SECTOR = "Unknown"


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

    def about(self, tickers: Any) -> pd.DataFrame:
        """The name and sector of each ticker, without a column of which nothing is known."""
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


def describe(market: Market, sectors: Any, fund: Any, options: Options) -> Market:
    """The market with sectors and names from either file, and the index's weights from the fund's."""
    before = Description(market.sectors, market.names, market.fund, market.members, market.reading, market.findings)
    after = extended(before, market.returns, market.name, sectors, fund, options)
    return replace(market, **vars(after), sources=market.sources + paths_among(sectors, fund))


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
