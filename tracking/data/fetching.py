"""The S&P 500 as a Market: from the cache, after downloading what it lacks."""

import logging
from dataclasses import replace
from typing import Any

import pandas as pd

from tracking.data.assemble import assemble
from tracking.data.findings import Finding
from tracking.data.indexes import membership
from tracking.data.indexes.membership import RELIABLE_FROM, SYMBOL, Membership
from tracking.data.layouts.panel import Panel
from tracking.data.market import Market, parse_date
from tracking.data.units import TRADING_DAYS
from tracking.data.yahoo.cache import Cache, DamagedError, History, Span
from tracking.errors import InputError
from tracking.progress import Progress, Report, reporting
from tracking.tables.options import Options
from tracking.words import label, some

_LEAD = pd.Timedelta(days=10)  # the first return needs a price before it, however long the holiday
_OLD_MEMBERSHIP = pd.Timedelta(days=100)  # the index is reviewed every quarter

log = logging.getLogger("tracking")
_QUOTED_CHARACTERS = 100  # of an error, in a message


def fetch_sp500(
    start: Any = "2016-01-01",
    end: Any = None,
    *,
    index: str = "^SP500TR",
    refresh: bool = False,
    progress: Progress = True,
    session: Any = None,
) -> Market:
    """The S&P 500's members of each day, with dividend-adjusted prices from Yahoo. Only what is new is downloaded.

    Args:
        start, end: The first and last return dates. Without `end`, up to yesterday in New York.
        index: Yahoo's symbol for the index: "^SP500TR" (with dividends), "^GSPC" (without) or "SPY".
        refresh: Download again what is already cached.
        session: A curl_cffi session to send the requests through, as for a proxy.

    Raises:
        InputError: If Yahoo cannot be used and the cache cannot stand in for it.
    """
    cache = Cache()
    span = _span(start, end, index)
    histories, damaged = _stored(cache, span)
    findings: list[Finding] = []
    if damaged:
        log.warning("Damaged in the cache, and fetched again: %s.", some(damaged))
        findings.append(Finding("cache", f"Damaged in the cache, and fetched again: {some(damaged)}."))
    if refresh or damaged or _lacking(histories, span):
        from tracking.data.yahoo.download import FetchError

        try:
            with reporting(progress, "Downloading prices") as report:
                findings += _download(cache, span, refresh, session, report)
        except FetchError:
            if refresh or damaged or end is not None:
                raise
            earlier = _earlier_fetch(cache, span)
            if earlier is None:
                raise
            return earlier
        histories, _ = _stored(cache, span)
    market = _market(cache, span, histories, findings)
    try:
        cache.finish(span)
    except InputError as error:  # a cache that can only be read still serves
        log.warning("%s", error)
    return market


def cached_sp500() -> Market | None:
    """What the last finished fetch gave, without the network, or None if there was none."""
    cache = Cache()
    try:
        span = cache.latest()
    except DamagedError as error:
        raise InputError(f"In {cache.folder}, {error} is damaged. Run `tracking fetch` to mend it.") from None
    if span is None:
        return None
    histories, _ = _stored(cache, span)
    return _market(cache, span, histories, [])


def today_in_new_york() -> pd.Timestamp:
    return pd.Timestamp.now("America/New_York").tz_localize(None).normalize()


def _span(start: Any, end: Any, index: str) -> Span:
    yesterday = today_in_new_york() - pd.offsets.BDay()
    first = parse_date("2016-01-01" if start is None else start, "start")
    last = min(parse_date(end, "end") or yesterday, yesterday)
    if first is None or not pd.Timestamp("2000-01-01") <= first < last:
        raise InputError(f"The start is {start}. Choose a day from 2000 on, and before {label(last)}.", "start")
    symbol = str(index).strip().upper()
    if not SYMBOL.fullmatch(symbol):
        raise InputError(f"{index!r} is no Yahoo symbol. Use ^SP500TR, ^GSPC or SPY.", "index")
    return Span(symbol, first, last)


def known_members(cache: Cache) -> Membership:
    """The shipped list of members, brought up to date with those seen by each fetch."""
    members = membership.shipped()
    for day, roster in _rosters(cache).items():
        members = members.updated(day, roster)
    return members


def _rosters(cache: Cache) -> dict[pd.Timestamp, membership.Roster]:
    try:
        return cache.rosters()
    except DamagedError:
        return {}  # `_stored` reports it


def _stored(cache: Cache, span: Span) -> tuple[dict[str, History | None], list[str]]:
    """The cache's history of the index and of each member, and what is damaged."""
    histories: dict[str, History | None] = {}
    damaged = []
    spells = known_members(cache).during(span.start, span.end)
    for symbol in [span.index, *spells["symbol"].dropna().unique()]:
        try:
            histories[symbol] = cache.history(symbol)
        except DamagedError:
            histories[symbol] = None
            damaged.append(symbol)
    try:
        cache.rosters()
    except DamagedError as error:
        damaged.append(str(error))
    return histories, damaged


def _lacking(histories: dict[str, History | None], span: Span) -> list[str]:
    return [symbol for symbol, had in histories.items() if not (had and had.covers(span.start - _LEAD, span.end))]


def _download(cache: Cache, span: Span, refresh: bool, session: Any, report: Report) -> list[Finding]:
    from curl_cffi.requests import Session

    from tracking.data.yahoo.client import TIMEOUT, connected
    from tracking.data.yahoo.download import Download, only_fetch

    findings = []
    today = today_in_new_york()
    session = session or Session(impersonate="chrome")
    with only_fetch(cache, report), connected(session, cache.folder / "yfinance") as yahoo:
        histories, damaged = _stored(cache, span)
        if not (refresh or damaged or _lacking(histories, span)):
            return []  # the fetch that this one waited for did the work
        download = Download(yahoo, cache, span.index, span.start - _LEAD, today)
        download.probe(lambda done, total: report(0, len(histories)))
        rosters = _rosters(cache)
        if refresh or today not in rosters:
            try:
                cache.store_rosters(rosters | {today: membership.download_roster(session, TIMEOUT)})
            except (OSError, ValueError) as error:
                cause = str(error)[:_QUOTED_CHARACTERS]
                message = f"Today's members and sectors could not be read from Wikipedia ({cause})."
                log.warning("%s Carrying on without them.", message)
                findings.append(Finding("membership", message))
        histories, _ = _stored(cache, span)
        wanted = list(histories) if refresh else _lacking(histories, span)
        download.stocks([symbol for symbol in wanted if symbol != span.index], report)
    if download.failed:
        message = f"Yahoo failed to answer for {some(sorted(download.failed))}. Fetch again to retry only these."
        findings.append(Finding("download", message, serious=True))
    if download.kept:
        message = f"Yahoo now has less history for {some(sorted(download.kept))}, so the cached prices were kept."
        findings.append(Finding("download", message))
    return findings


def _earlier_fetch(cache: Cache, span: Span) -> Market | None:
    """The last finished fetch, if it differs only by ending earlier."""
    try:
        latest = cache.latest()
    except DamagedError:
        return None
    if not latest or latest.index != span.index or not latest.start <= span.start < latest.end:
        return None
    message = f"Yahoo could not be used, so this is the cached data, which ends on {label(latest.end)}."
    log.warning(message)
    shorter = replace(span, end=latest.end)
    histories, _ = _stored(cache, shorter)
    return _market(cache, shorter, histories, [Finding("download", message, serious=True)])


def _market(cache: Cache, span: Span, histories: dict[str, History | None], findings: list[Finding]) -> Market:
    members = known_members(cache)
    priced = {symbol: had.prices for symbol, had in histories.items() if had and len(had.prices)}
    if span.index not in priced or len(priced) < 2:
        raise InputError(f"{cache.folder} lacks the index's prices or every stock's. Run `tracking fetch --refresh`.")
    days = priced[span.index].index
    day_before_start = max(days.searchsorted(span.start) - 1, 0)
    days = days[day_before_start : days.searchsorted(span.end, side="right")]
    prices = pd.DataFrame({symbol: own.reindex(days).to_numpy() for symbol, own in priced.items()}, days.rename("date"))
    prices = prices.dropna(axis=1, how="all")
    notes = (
        f"Dividend-adjusted prices from Yahoo for {prices.shape[1] - 1:,} of {len(histories) - 1:,} symbols.",
        f"Members as of {label(members.as_of)}. Each rebalance picks among the members of its day.",
    )
    findings = [*findings, *_caveats(span, members, _lacking(histories, span))]
    panel = Panel(prices, "prices", name="S&P 500 from Yahoo", notes=notes, findings=tuple(findings))
    market = assemble(panel, span.index, Options(periods_per_year=TRADING_DAYS))
    names = members.spells.drop_duplicates("ticker", keep="last").set_index("ticker")["name"]
    return replace(
        market,
        members=members.on(market.returns.index),
        sectors=pd.Series(members.sectors, dtype="str"),
        names=names.reindex(market.returns.columns).astype("str"),
    )


def _caveats(span: Span, members: Membership, lacking: list[str]) -> list[Finding]:
    caveats = []
    if lacking:
        caveats.append(f"The cache is damaged or incomplete for {some(lacking)}. Run `tracking fetch`.")
    if span.start < RELIABLE_FROM:
        caveats.append(f"The list of members is thin before {RELIABLE_FROM.year}, which flatters the results.")
    if span.end > members.as_of + _OLD_MEMBERSHIP:
        caveats.append(f"Changes of members after {label(members.as_of)} are missing.")
    if span.index == "^GSPC":
        caveats.append("^GSPC leaves out dividends and the stocks do not, so portfolios seem to beat it.")
    return [Finding("coverage", message, serious=True) for message in caveats]
