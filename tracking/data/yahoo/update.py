"""One visit to the network: the index, today's members, the fund's holdings, and then the stocks."""

import logging
import re
from http import HTTPStatus
from pathlib import PurePosixPath
from typing import Any

import pandas as pd
from curl_cffi.requests import Session

from tracking.common import Report, label, some
from tracking.data.findings import Finding
from tracking.data.indexes import membership
from tracking.data.listings import read_listing
from tracking.data.sessions import previous_session
from tracking.data.tickers import Finder
from tracking.data.yahoo.cache import Cache, Span
from tracking.data.yahoo.catalogue import INDEXES
from tracking.data.yahoo.client import connected
from tracking.data.yahoo.download import Download, get_page, only_fetch
from tracking.data.yahoo.members import LEAST_SHARED, known_members, sound_rosters
from tracking.data.yahoo.stocks import LEAD, stored
from tracking.tables.options import Options
from tracking.tables.sources import File

_QUOTED_CHARACTERS = 100  # A message quotes at most this much of an error.
_WEB_PAGE = re.compile(rb"<(?:!doctype\s+html|html|head|body)\b", re.IGNORECASE)
_OPENING_BYTES = 2048  # A web page shows one of those tags within this many bytes.

log = logging.getLogger("tracking")


def update(cache: Cache, span: Span, today: pd.Timestamp, refresh: bool, session: Any, report: Report) -> list[Finding]:
    """Download what is missing or doubtful in the cache, or with `refresh` everything."""
    findings = []
    session = session or Session(impersonate="chrome")
    with only_fetch(cache, report), connected(session, cache.folder / "yfinance") as yahoo:
        had = stored(cache, span)
        if not (refresh or had.damaged or had.lacking() or had.doubtful() or had.others_due()):
            return []  # Another fetch did the work while this one waited for the lock.
        download = Download(yahoo, cache, span.index, span.start - LEAD, today, refresh)
        # The index comes first, because if it fails no stock is worth asking for.
        download.run([span.index], lambda done, total: report(0, len(had.histories)))
        if span.name:
            findings += _update_roster(cache, today, refresh, session)
        if span.name and not span.fund:
            findings += _update_holdings(cache, span.name, today, refresh, session)
        had = stored(cache, span)
        wanted = [*had.histories, *had.stocks.reused] if refresh else dict.fromkeys(had.lacking() + had.doubtful())
        download.run([symbol for symbol in wanted if symbol != span.index], report)
        # A fault in one of the others is no fault of the index's data, so they have a download of their own.
        Download(yahoo, cache, span.index, span.start - LEAD, today, refresh).run(
            list(had.others) if refresh else had.others_due(), report
        )
    if download.failed:
        message = f"Yahoo failed to answer for {some(sorted(download.failed))}. Fetch again to retry only these."
        findings.append(Finding("download", message, serious=True))
    if download.kept:
        message = f"Yahoo now has less history for {some(sorted(download.kept))}, so the cached prices were kept."
        findings.append(Finding("download", message))
    return findings


def _update_roster(cache: Cache, today: pd.Timestamp, refresh: bool, session: Any) -> list[Finding]:
    """Store today's members of the S&P 500. Their sectors also cover most members of the other indexes."""
    rosters = sound_rosters(cache)
    if today in rosters and not refresh:
        return []
    try:
        cache.store_rosters(rosters | {today: membership.download_roster(session, get_page)})
    except (OSError, ValueError) as error:
        message = f"Today's members and sectors could not be read from Wikipedia ({str(error)[:_QUOTED_CHARACTERS]})."
        log.warning("%s Carrying on without them.", message)
        return [Finding("membership", message)]
    return []


def _update_holdings(cache: Cache, name: str, today: pd.Timestamp, refresh: bool, session: Any) -> list[Finding]:
    kept = {file.stem: file.name for file in cache.holdings(name)}
    if not refresh and max(kept, default="") >= previous_session(today.date()).isoformat():
        return []
    members = known_members(cache, name).during(today, today)["ticker"].tolist()
    causes = []
    for fund, address in INDEXES[name].holdings:
        try:
            file = _download_holdings(session, fund, address, members, today)
        except (OSError, ValueError) as error:
            causes.append(f"{fund}: {str(error)[:_QUOTED_CHARACTERS]}")
            continue
        if kept.get(file.stem, file.name) == file.name:  # Two funds' files for one day would contradict each other.
            cache.store_holdings(name, file)
        return []
    if not causes:
        return []
    message = f"Today's index weights could not be read from a fund's issuer ({'; '.join(causes)})."
    log.warning("%s Carrying on without them.", message)
    return [Finding("fund", message)]


def _download_holdings(session: Any, fund: str, address: str, members: list[str], today: pd.Timestamp) -> File:
    """The issuer's file, named for its date. Raises OSError or ValueError unless it has the index's dated weights."""
    reply = get_page(session, address)
    if reply.status_code != HTTPStatus.OK:
        raise OSError(f"HTTP {reply.status_code}")
    if _WEB_PAGE.search(reply.content[:_OPENING_BYTES]):
        raise ValueError("a web page came instead")
    suffix = PurePosixPath(address).suffix
    listing = read_listing(File(fund + suffix, reply.content), Options())
    if listing.date is None:
        raise ValueError("it has no date")
    if not listing.has_weights:
        raise ValueError("it has no weights")
    if listing.date > today:
        raise ValueError(f"it is dated {label(listing.date)}")
    find = Finder(members)
    shared = sum(find(ticker) is not None for ticker in listing.stocks.index)
    if shared < LEAST_SHARED * max(len(members), len(listing.stocks)):  # It is another fund's file, or was cut short.
        raise ValueError(f"it lists {len(listing.stocks):,} stocks, and {shared:,} of the {len(members):,} members")
    return File(label(listing.date) + suffix, reply.content)
