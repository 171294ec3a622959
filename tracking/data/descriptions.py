"""What a sector file and a fund's holdings add to a market."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tracking.common import InputError, label, some
from tracking.data.findings import Finding
from tracking.data.fund import Fund
from tracking.data.layouts.recognise import Source
from tracking.data.listings import Listing, read_listing
from tracking.data.snapshots import read_snapshots
from tracking.data.tickers import Finder
from tracking.tables.options import Options

_AGREEING = 0.02  # the most that weights by value may differ from the stated ones in all, beside their rounding
_PRINTED = 1e-4  # the step of a weight that is printed as a percentage with two decimals
_WHOLE_LIST = 0.5  # of the stocks that a lone file must list to be the whole index, and not its largest members


@dataclass(frozen=True)
class Description:
    """The fields of a `Market` that those files can change."""

    sectors: pd.Series
    names: pd.Series
    fund: Fund | None
    members: pd.DataFrame | None
    reading: tuple[str, ...]
    findings: tuple[Finding, ...]


def extended(
    before: Description, returns: pd.DataFrame, name: str, sectors: Source | None, fund: Source | None, options: Options
) -> Description:
    """The description with sectors and names from either source, and the index's weights from the fund's."""
    description, speller = before, _Speller(returns.columns, name)
    if fund is not None:
        snapshots = speller.respelled(read_snapshots(fund, options))
        if lacking := [each.name for each in snapshots if _sizes(each.stocks) is None]:
            raise InputError(f"{lacking[0]} has no weights. Give it the columns ticker and weight.", "fund")
        description = _with_fund(_with_sectors(description, snapshots, returns.columns), snapshots, returns)
    if sectors is not None:
        listing = read_listing(sectors, options)
        if not {"sector", "weight"} & set(listing.stocks.dropna(axis=1, how="all")):
            raise InputError(f"{listing.name} has no sectors. Give it the columns ticker and sector.", "sectors")
        listings = speller.respelled([listing])
        description = _with_sectors(description, listings, returns.columns)
        if description.fund is None and _sizes(listing.stocks) is not None:
            description = _with_fund(description, listings, returns)
    unknown = returns.columns.difference(description.sectors.index)
    if description is not before and len(unknown):
        finding = Finding("sectors", f"No sector is known for {some(unknown)}.")
        description = replace(description, findings=(*description.findings, finding))
    return description


class _Speller:
    """Gives each stock one spelling: the market's, or else the first that was seen."""

    def __init__(self, tickers: pd.Index, market_name: str) -> None:
        self._tickers, self._market_name = tickers, market_name
        self._known = list(tickers)

    def respelled(self, listings: list[Listing]) -> list[Listing]:
        find = Finder(self._known)
        given = dict.fromkeys(ticker for listing in listings for ticker in listing.stocks.index)
        spelling = {ticker: find(ticker) or ticker for ticker in given}
        if not self._tickers.isin(list(spelling.values())).any():
            message = f"{listings[-1].name} has none of the stocks in {self._market_name}. Check its tickers."
            raise InputError(message, "sectors")
        self._known += spelling.values()
        renamed = [listing.stocks.rename(index=spelling) for listing in listings]
        return [
            replace(listing, stocks=stocks[~stocks.index.duplicated()])
            for listing, stocks in zip(listings, renamed, strict=True)
        ]


def _about(listings: list[Listing]) -> pd.DataFrame:
    return pd.concat([listing.stocks.reindex(columns=["sector", "name"]).astype("str") for listing in listings])


def _name(listings: list[Listing]) -> str:
    names = {listing.name for listing in listings}
    return listings[0].name if len(names) == 1 else f"{len(names):,} fund files"


def _with_sectors(description: Description, listings: list[Listing], tickers: pd.Index) -> Description:
    latest = _about(listings).groupby(level=0).last()
    note = f"{_name(listings)} lists {tickers.isin(latest.index).sum():,} of the {len(tickers):,} stocks."
    return replace(
        description,
        sectors=latest["sector"].dropna().combine_first(description.sectors),
        names=latest["name"].dropna().combine_first(description.names),
        reading=(*description.reading, note),
        findings=(*description.findings, *(finding for listing in listings for finding in listing.findings)),
    )


def _with_fund(description: Description, listings: list[Listing], returns: pd.DataFrame) -> Description:
    snapshots = []
    blank: dict[str, str] = {}
    for listing in listings:
        sizes = _sizes(listing.stocks)
        assert sizes is not None
        blank |= dict.fromkeys(sizes.index[sizes.isna()], sizes.name)
        snapshots.append((listing.date, sizes[sizes > 0] / sizes[sizes > 0].sum()))
    name = _name(listings)
    *earlier, (date, weights) = snapshots
    first_sectors = _about(listings)["sector"].groupby(level=0).first().dropna()
    fund = Fund(name, weights, date, tuple(earlier), first_sectors, returns.index[-1])

    findings, members, reading = description.findings, description.members, description.reading
    if blank:
        findings += (Finding("fund", f"{name} has no {next(iter(blank.values()))} for {some(blank)}. It counts as 0."),)
    if date is not None:
        span = f"on {len(snapshots):,} dates, from {label(snapshots[0][0])} to" if earlier else "on"
        reading += (f"It gives the index's weights {span} {label(date)}.",)
    whole = bool(earlier) or returns.columns.isin(weights.index).mean() >= _WHOLE_LIST
    if members is None and date is not None and whole and isinstance(returns.index, pd.DatetimeIndex):
        members = _members(listings, returns)
    return replace(description, fund=fund, members=members, reading=reading, findings=findings)


def _members(listings: list[Listing], returns: pd.DataFrame) -> pd.DataFrame | None:
    """Each day has the members of the latest listing on or before it. Before the first, any stock may be one."""
    latest = pd.DatetimeIndex([listing.date for listing in listings]).searchsorted(returns.index, side="right")
    if not latest.any():
        return None
    groups = [returns.columns, *(listing.stocks.index for listing in listings)]
    tickers = returns.columns.append(groups[1:]).unique().rename("ticker")
    listed = np.array([tickers.isin(group) for group in groups])
    return pd.DataFrame(listed[latest], returns.index, tickers)


def _sizes(stocks: pd.DataFrame) -> pd.Series | None:
    """The best column to weight a fund's stocks by. Printed weights are rounded, so values win where they agree."""
    usable = [stocks[role] for role in ("weight", "value") if role in stocks and (stocks[role] > 0).any()]
    if len(usable) == 2:
        stated, by_value = (column.fillna(0) / column.sum() for column in usable)
        if (stated - by_value).abs().sum() <= _AGREEING + _PRINTED * len(stocks):
            return usable[1]
    return usable[0] if usable else None
