"""An index as a Market: from the cache, after downloading what it lacks."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from tracking.common import InputError, Progress, label, listed_names, reporting, some
from tracking.data.companies import with_class_apart
from tracking.data.findings import Finding
from tracking.data.indexes.membership import SYMBOL
from tracking.data.market import Market, parse_date
from tracking.data.snapshots import read_snapshots
from tracking.data.yahoo.cache import Cache, DamagedError, Span
from tracking.data.yahoo.cached_market import FROM_YAHOO, cached_market
from tracking.data.yahoo.catalogue import INDEXES, index_name
from tracking.data.yahoo.stocks import stored
from tracking.outputs.folder import paths_among
from tracking.tables.options import Options
from tracking.tables.sources import File, gather

log = logging.getLogger("tracking")


def fetch_sp500(
    start: Any = "2016-01-01",
    end: Any = None,
    *,
    index: str = "^SP500TR",
    others: Iterable[str] = (),
    refresh: bool = False,
    progress: Progress = True,
    session: Any = None,
) -> Market:
    """The S&P 500's members of each day, with dividend-adjusted prices from Yahoo, through a cache.

    Args:
        start, end: The first and last return dates. Without `end`, up to yesterday in New York.
        index: Yahoo's symbol for the index: "^SP500TR" (with dividends), "^GSPC" (without) or "SPY".
        others: The symbols of funds, and of stocks outside the index, so that an account's can be counted.
        refresh: Download again what is already cached.
        session: A curl_cffi session to send the requests through, as for a proxy.

    Raises:
        InputError: If Yahoo cannot be used and the cache cannot stand in for it.
    """
    how: dict[str, Any] = {"refresh": refresh, "progress": progress, "session": session}
    return fetch_index("sp500", start, end, index=index, others=others, **how)


def fetch_index(
    name: str | None = None,
    start: Any = "2016-01-01",
    end: Any = None,
    *,
    fund: Any = None,
    index: str | None = None,
    others: Iterable[str] = (),
    refresh: bool = False,
    progress: Progress = True,
    session: Any = None,
) -> Market:
    """An index's members, with prices, closes and dividends from Yahoo, through a cache.

    Args:
        name: "sp500", "nasdaq100" or "dow", whose members are known for each day.
        start, end: The first and last return dates. Without `end`, up to yesterday in New York.
        fund: A fund's holdings, as for `load`. They give the index's weights, and without `name` its members.
        index: Yahoo's symbol for the index, or for a fund that follows it. By default "^SP500TR", "QQQ" or "DIA".
        others: The symbols of funds, and of stocks outside the index, so that an account's can be counted.
        refresh: Download again what is already cached.
        session: A curl_cffi session to send the requests through, as for a proxy.

    Raises:
        InputError: If Yahoo cannot be used and the cache cannot stand in for it.
    """
    if name is None and fund is None:
        raise InputError(
            f"Name an index ({', '.join(INDEXES)}), or give a fund's holdings file.",
            "name",
            in_code="Pass fund (--fund).",
        )
    name = None if name is None else index_name(name)
    cache = Cache()
    span = Span(_symbol(name, index), *_dates(start, end), name, others=_other_symbols(others))
    if fund is not None:
        span = replace(span, fund=cache.keep_own_holdings(_fund_files(fund)))
    span, findings = _brought_up_to_date(cache, span, end is None, refresh, progress, session)
    market = cached_market(cache, stored(cache, span), findings)
    try:
        cache.finish(span)
    except InputError as error:  # A read-only cache can still be used.
        log.warning("%s", error)
    return replace(market, sources=paths_among(fund))


def last_fetch(symbol: str | None = None) -> Market | None:
    """The market of the last finished fetch, or the last for `symbol`, read from the cache. None if there is none."""
    cache = Cache()
    span = _last_span(cache, symbol)
    return cached_market(cache, stored(cache, span), []) if span else None


def last_arguments(symbol: str) -> dict[str, Any]:
    """The arguments of `fetch_index` that bring this index's last fetch up to date."""
    cache = Cache()
    span = _last_span(cache, symbol)
    if span is None:
        raise InputError(f"The cache no longer has {symbol}. Download it again.")
    fund = cache.holdings(span.fund) if span.fund else None
    return {"name": span.name, "start": span.start, "fund": fund, "index": span.index, "others": span.others}


def fetched_others() -> tuple[str, ...]:
    """The others of every earlier fetch."""
    with suppress(DamagedError):
        return tuple(sorted({symbol for span in Cache().finished() for symbol in span.others}))
    return ()


def is_fetched(market: Market) -> bool:
    return market.name.endswith(FROM_YAHOO)


def _last_span(cache: Cache, symbol: str | None) -> Span | None:
    try:
        spans = [span for span in cache.finished() if symbol in (None, span.index)]
    except DamagedError as error:
        raise InputError(f"In {cache.folder}, {error} is damaged. Run `tracking fetch` to mend it.") from None
    return spans[-1] if spans else None


def today_in_new_york() -> pd.Timestamp:
    return pd.Timestamp.now("America/New_York").tz_localize(None).normalize()


def _dates(start: Any, end: Any) -> tuple[pd.Timestamp, pd.Timestamp]:
    yesterday = today_in_new_york() - pd.offsets.BDay()
    first = parse_date("2016-01-01" if start is None else start, "start")
    last = min(parse_date(end, "end") or yesterday, yesterday)
    if first is None or not pd.Timestamp("2000-01-01") <= first < last:
        raise InputError(f"The start is {start}. Choose a day from 2000 on, and before {label(last)}.", "start")
    return first, last


def _symbol(name: str | None, index: str | None) -> str:
    if index is None:
        if name is None:
            raise InputError(
                "Give Yahoo's symbol for the fund or its index, such as IWM.", "index", in_code="Set index (--index)."
            )
        return INDEXES[name].symbol
    symbol = str(index).strip().upper()
    if not SYMBOL.fullmatch(symbol):
        raise InputError(f"{index!r} is no Yahoo symbol. Use one such as ^SP500TR, ^GSPC or SPY.", "index")
    return symbol


def _other_symbols(others: Iterable[str]) -> tuple[str, ...]:
    symbols = tuple(dict.fromkeys(map(with_class_apart, listed_names("others", others))))
    if odd := [symbol for symbol in symbols if not SYMBOL.fullmatch(symbol)]:
        raise InputError(f"`others` names {some(odd)}, which is no Yahoo symbol. Use one such as QQQ.", "others")
    return symbols


def _fund_files(fund: Any) -> list[File]:
    """The user's files, which are read first so that a bad one costs no download."""
    for listing in read_snapshots(fund, Options()):
        if not listing.has_weights:
            raise InputError(f"{listing.name} has no weights. Give it the columns ticker and weight.", "fund")
    if isinstance(fund, pd.Series):
        fund = fund.rename_axis("ticker").rename("weight").reset_index()
    if isinstance(fund, pd.DataFrame):
        labelled = not pd.api.types.is_integer_dtype(fund.index)
        return [File("holdings.csv", fund.to_csv(index=labelled).encode())]
    return list(gather(fund))


def _brought_up_to_date(
    cache: Cache, span: Span, open_ended: bool, refresh: bool, progress: Progress, session: Any
) -> tuple[Span, list[Finding]]:
    """Update the cache, and return the span to read. It ends earlier if Yahoo fails and an older fetch is used."""
    had = stored(cache, span)
    findings = []
    if had.damaged:
        message = f"Damaged in the cache, and fetched again: {some(had.damaged)}."
        log.warning("%s", message)
        findings.append(Finding("cache", message))
    needed = refresh or had.damaged or had.lacking()
    if not (needed or had.doubtful() or had.others_due()):
        return span, findings

    from tracking.data.yahoo.download import FetchError
    from tracking.data.yahoo.update import update

    try:
        with reporting(progress, "Downloading prices") as report:
            return span, findings + update(cache, span, today_in_new_york(), refresh, session, report)
    except InputError as error:
        if not needed:
            message = "Yahoo could not be asked again, so this is the cached data."
            log.warning("%s", message)
            return span, [Finding("download", message)]
        may_end_earlier = isinstance(error, FetchError) and open_ended and not (refresh or had.damaged)
        shorter = _earlier_fetch(cache, span) if may_end_earlier else None
        if shorter is None:
            raise
    message = f"Yahoo could not be used, so this is the cached data, which ends on {label(shorter.end)}."
    log.warning("%s", message)
    return shorter, [Finding("download", message, serious=True)]


def _earlier_fetch(cache: Cache, span: Span) -> Span | None:
    """The span up to the end of this index's last finished fetch, if that covers its start."""
    with suppress(DamagedError):
        for earlier in cache.finished():
            if earlier.same_index(span) and earlier.start <= span.start < earlier.end:
                return replace(span, end=earlier.end)
    return None
