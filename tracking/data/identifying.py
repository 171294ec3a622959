"""Which of a market's stocks each row of a fund's file, or of a file of sectors, is."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import pandas as pd

from tracking.common import some
from tracking.data.companies import names_agree
from tracking.data.exchanges import US
from tracking.data.findings import Finding
from tracking.data.listings import Listing
from tracking.data.securities import Securities, Security
from tracking.data.tickers import key


def stated_in(listings: Iterable[Listing], securities: Securities) -> tuple[Security, ...]:
    """The code and exchange of each of the market's stocks, from the first of the listings that gives either."""
    stated: dict[str, Security] = {}
    for listing in listings:
        if {"code", "country"} & set(listing.stocks):
            for ticker, row in _matches(listing, securities).items():
                stated.setdefault(ticker, replace(listing.securities[row], ticker=ticker))
    return tuple(stated.values())


def in_market_terms(listings: list[Listing], securities: Securities) -> list[Listing]:
    """The listings with each stock under the market's ticker, and every other security under a label of its own."""
    spellings: dict[str, str] = {}
    found = []
    for listing in listings:
        ticker_of = {row: ticker for ticker, row in _matches(listing, securities).items()}
        labels, namesakes = [], []
        for row, security in enumerate(listing.securities):
            label = ticker_of.get(row) or listing.stocks.index[row]
            if row not in ticker_of and securities.spelled(security.ticker):
                label = f"{security.ticker} ({security.name or security.country or security.code})"
                namesakes.append(label)
            labels.append(label if row in ticker_of else spellings.setdefault(key(label), label))
        stocks = listing.stocks.set_axis(pd.Index(labels, name="ticker"))
        findings = listing.findings
        if namesakes:
            message = f"These only share a ticker with a stock in the data, and are kept apart: {some(namesakes)}."
            findings += (Finding("fund", message),)
        found.append(replace(listing, stocks=stocks[~stocks.index.duplicated()], findings=findings))
    return found


def _matches(listing: Listing, securities: Securities) -> dict[str, int]:
    """The row that each ticker is. Where several rows could be it, the evidence must single one out."""
    rows = listing.securities
    claims = defaultdict(list)
    for row, security in enumerate(rows):
        if ticker := securities.match(security, listing.date):
            claims[ticker].append(row)
    countries = Counter(rows[own[0]].country for own in claims.values() if len(own) == 1)

    def evidence(ticker: str, row: int) -> tuple[bool, int, bool, bool]:
        security = rows[row]
        same_name = names_agree(security.name, securities.about(ticker).name)
        return same_name, countries[security.country], security.country == US, security.ticker == ticker

    matches = {}
    for ticker, own in claims.items():
        first, *rest = sorted(own, key=partial(evidence, ticker), reverse=True) if len(own) > 1 else own
        if not rest or evidence(ticker, first) > evidence(ticker, rest[0]):
            matches[ticker] = first
    return matches
