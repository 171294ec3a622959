"""What a sector file and a fund's holdings add to a market."""

from dataclasses import dataclass, replace

import pandas as pd

from tracking.data.findings import Finding
from tracking.data.fund import Fund
from tracking.data.layouts.recognise import Source
from tracking.data.listings import Listing, read_listing
from tracking.data.tickers import Finder
from tracking.errors import InputError
from tracking.tables.options import Options
from tracking.words import some


@dataclass(frozen=True)
class Description:
    """The fields of a `Market` that those files can change."""

    sectors: pd.Series
    names: pd.Series
    fund: Fund | None
    reading: tuple[str, ...]
    findings: tuple[Finding, ...]


def read_listings(sectors: Source | None, fund: Source | None, options: Options) -> list[Listing]:
    """The fund's file first, so that the sector file has the last word."""
    listings = [read_listing(source, options) for source in (fund, sectors) if source is not None]
    if sectors is not None and not {"sector", "weight"} & set(listings[-1].stocks.dropna(axis=1, how="all")):
        raise InputError(f"{listings[-1].name} has no sectors. Give it the columns ticker and sector.", "sectors")
    if fund is not None and not _size_column(listings[0].stocks):
        raise InputError(f"{listings[0].name} has no weights. Give it the columns ticker and weight.", "fund")
    return listings


def extended(description: Description, listings: list[Listing], tickers: pd.Index, market_name: str) -> Description:
    """The description with sectors and names from each listing, and the index's weights from the first with any."""
    known = list(tickers)
    for listing in listings:
        find = Finder(known)
        stocks = listing.stocks.rename(index={ticker: find(ticker) or ticker for ticker in listing.stocks.index})
        stocks = stocks[~stocks.index.duplicated()]
        known += stocks.index.difference(known).tolist()
        matched = tickers.isin(stocks.index).sum()
        if not matched:
            raise InputError(f"{listing.name} has none of the stocks in {market_name}. Check its tickers.", "sectors")
        about = stocks.reindex(columns=["sector", "name"]).astype("str")
        description = replace(
            description,
            sectors=about["sector"].dropna().combine_first(description.sectors),
            names=about["name"].dropna().combine_first(description.names),
            reading=(*description.reading, f"{listing.name} lists {matched:,} of the {len(tickers):,} stocks."),
        )
        if description.fund is None:
            description = _with_fund(description, listing, stocks)
    unknown = tickers.difference(description.sectors.index)
    if listings and len(unknown):
        finding = Finding("sectors", f"No sector is known for {some(unknown)}.")
        description = replace(description, findings=(*description.findings, finding))
    return description


def _with_fund(description: Description, listing: Listing, stocks: pd.DataFrame) -> Description:
    column = _size_column(stocks)
    if column is None:
        return description
    sizes = stocks[column]
    weights = sizes[sizes > 0]
    findings = description.findings
    if sizes.isna().any():
        blank = some(sizes.index[sizes.isna()])
        findings += (Finding("fund", f"{listing.name} has no {column} for {blank}. It counts as 0."),)
    return replace(description, fund=Fund(listing.name, weights / weights.sum(), listing.date), findings=findings)


def _size_column(stocks: pd.DataFrame) -> str | None:
    """The best column to weight a fund's stocks by."""
    return next((role for role in ("weight", "value") if role in stocks and (stocks[role] > 0).any()), None)
