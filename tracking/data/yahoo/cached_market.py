"""A Market built from the cache, with a finding for each doubt about its data."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from tracking.common import InputError, label, some
from tracking.data.assemble import uninspected
from tracking.data.exchanges import american_exchange
from tracking.data.findings import Finding
from tracking.data.flattery import NO_DIVIDENDS, SURVIVORS
from tracking.data.layouts.closes import settled
from tracking.data.layouts.panel import Panel
from tracking.data.market import Market, describe
from tracking.data.others import with_panel
from tracking.data.quality import inspected
from tracking.data.securities import Security
from tracking.data.sessions import is_session
from tracking.data.snapshots import read_snapshots
from tracking.data.units import TRADING_DAYS
from tracking.data.yahoo.cache import Cache
from tracking.data.yahoo.catalogue import INDEXES, WITHOUT_DIVIDENDS
from tracking.data.yahoo.history import ACTIONS, QUOTES, History
from tracking.data.yahoo.members import former_symbols, known_members
from tracking.data.yahoo.stocks import Stored
from tracking.tables.options import Options

FROM_YAHOO = " from Yahoo"  # The name of every fetched market ends with this.
OTHERS = "others"  # This kind of finding is about the securities outside the index.


def cached_market(cache: Cache, had: Stored, findings: list[Finding]) -> Market:
    span, members = had.span, had.stocks.members
    index = had.histories[span.index]
    stocks = _histories_by_ticker(cache, had)
    if not index or index.table.empty or not stocks:
        raise InputError(f"{cache.folder} lacks the index's prices or every stock's. Run `tracking fetch --refresh`.")
    days = index.table.index
    day_before_start = max(days.searchsorted(span.start) - 1, 0)
    days = days[day_before_start : days.searchsorted(span.end, side="right")].rename("date")
    stocks = {ticker: history for ticker, history in stocks.items() if days.isin(history.table.index).any()}
    panel = _panel({span.index: index} | stocks, days)

    notes = [f"Dividend-adjusted prices from Yahoo for {len(stocks):,} of {len(had.stocks.symbols):,} symbols."]
    if members:
        notes.append(f"Members as of {label(members.as_of)}. Each rebalance picks among the members of its day.")
    else:
        notes.append("The fund's tickers were taken to be those of stocks listed in the US.")
    findings = [*findings, *panel.findings, *_on_prices(had, stocks, days[-1]), *_on_index(had)]
    findings += _on_days(had, days)
    title = INDEXES[span.name].title if span.name else span.index
    panel = replace(panel, name=title + FROM_YAHOO, notes=tuple(notes), findings=tuple(findings))
    market = uninspected(panel, span.index, Options(periods_per_year=TRADING_DAYS))
    dividends = None
    if market.closes is not None and market.dividends is not None:
        dividends = market.dividends.loc[:, market.closes.notna().any()].reindex_like(market.dividends)
    market = inspected(_described(cache, had, replace(market, dividends=dividends, listed=_listed(stocks))))
    return _with_others(market, had, days)


def _listed(histories: dict[str, History]) -> tuple[Security, ...]:
    return tuple(Security(name, own.name, exchange=american_exchange(own.exchange)) for name, own in histories.items())


def _with_others(market: Market, had: Stored, days: pd.DatetimeIndex) -> Market:
    priced = {symbol: own for symbol, own in had.others.items() if own and days.isin(own.table.index).sum() > 1}
    if priced:
        market = with_panel(market, replace(_panel(priced, days), name="Yahoo"), Options("prices"), _listed(priced))
    unknown = [symbol for symbol, own in had.others.items() if own and symbol not in priced]
    failed = [symbol for symbol, own in had.others.items() if not own]
    messages = [f"Yahoo has no prices for {some(unknown)}. A holding without prices is set aside."] if unknown else []
    messages += [f"Yahoo did not answer for {some(failed)}. Fetch again to retry."] if failed else []
    return replace(market, findings=(*market.findings, *(Finding(OTHERS, message) for message in messages)))


def _panel(histories: dict[str, History], days: pd.DatetimeIndex) -> Panel:
    """The histories on the index's days, with their corporate actions checked as a file's are."""
    # The check sees each stock's own days, so that no action is lost on a day that the index lacks.
    own_days = pd.DatetimeIndex(np.unique(np.concatenate([own.table.index for own in histories.values()])))
    own_days = own_days[(own_days >= days[0]) & (own_days <= days[-1])]
    prices, closes = (_table({name: own.table[part] for name, own in histories.items()}, own_days) for part in QUOTES)
    ex_dates = pd.DatetimeIndex(np.unique(np.concatenate([own.actions.index for own in histories.values()])))
    paid, splits = (_table({name: own.actions[part] for name, own in histories.items()}, ex_dates) for part in ACTIONS)
    # Without its splits a history cannot be checked, so one from an earlier version is taken as it was stored.
    unchecked = np.array([own.outdated for own in histories.values()]) & closes.notna()
    panel = settled(Panel(prices, "prices", closes=closes.mask(unchecked), dividends=paid, splits=splits))
    closes = closes.where(unchecked, panel.closes)
    return replace(panel, values=panel.values.reindex(days), closes=closes)


def _histories_by_ticker(cache: Cache, had: Stored) -> dict[str, History]:
    """The histories that have prices. A renamed company uses its old symbol's until Yahoo has the new one."""
    renames = had.stocks.members.renames if had.stocks.members else {}
    former = {new: old for old, new in renames.items()}
    histories = {}
    for ticker, symbol in had.stocks.symbols.items():
        history = had.histories[symbol]
        if (not history or history.table.empty) and symbol in former:
            history = cache.last_sound_history(former[symbol])
        if history and not history.table.empty:
            histories[ticker] = history
    return histories


def _table(columns: dict[str, pd.Series], days: pd.DatetimeIndex) -> pd.DataFrame:
    return pd.DataFrame({name: column.reindex(days).to_numpy() for name, column in columns.items()}, days)


def _described(cache: Cache, had: Stored, market: Market) -> Market:
    """The market with members, names and the fund's weights. Wikipedia's sectors override the fund's."""
    span, members = had.span, had.stocks.members
    if members is None:
        return describe(market, None, cache.holdings(str(span.fund)), Options())
    names = members.spells.drop_duplicates("ticker", keep="last").set_index("ticker")["name"]
    names = names.reindex(market.returns.columns).astype("str")
    sectors = pd.Series((members if span.name == "sp500" else known_members(cache)).sectors, dtype="str")
    market = replace(market, members=members.on(market.returns.index), sectors=sectors)
    market = replace(market, former_symbols=former_symbols(members))
    if span.fund:
        market = describe(market, None, cache.holdings(span.fund), Options())
    else:
        market = _with_issuers_files(cache, str(span.name), market)
    return replace(market, sectors=sectors.combine_first(market.sectors), names=names.combine_first(market.names))


def _with_issuers_files(cache: Cache, name: str, market: Market) -> Market:
    files = cache.holdings(name)
    try:
        return describe(market, None, files or None, Options())
    except InputError as error:
        cause = str(error)
    sound = []
    for file in files:
        with suppress(InputError):
            read_snapshots(file, Options())
            sound.append(file)
    market = replace(
        market,
        findings=(
            *market.findings,
            Finding("fund", f"Left out of the issuer's files in {cache.folder.parent}: {cause}"),
        ),
    )
    try:
        return describe(market, None, sound or None, Options())
    except InputError:
        return market


def _on_prices(had: Stored, stocks: dict[str, History], last_day: pd.Timestamp) -> Iterator[Finding]:
    present = had.stocks.present
    if lacking := had.lacking():
        message = f"The cache is damaged or incomplete for {some(lacking)}. Run `tracking fetch`."
        yield Finding("coverage", message, serious=True)
    if unpriced := sorted(present.difference(stocks)):
        message = f"Yahoo gave no prices for these present members: {', '.join(unpriced)}. Fetch again to retry them."
        yield Finding("coverage", message, serious=True)
    if late := sorted(ticker for ticker in present.intersection(stocks) if not stocks[ticker].reaches(last_day)):
        message = f"Yahoo's prices end before {label(last_day)} for {some(late)}. Fetch again to retry them."
        yield Finding("late prices", message, serious=True)
    for ticker, history in [(had.span.index, had.histories[had.span.index]), *stocks.items()]:
        if history and history.flaw:
            is_former = ticker in stocks and ticker not in present
            yield Finding("false jump", history.flaw, serious=True, tickers=(ticker,) if is_former else ())
    if outdated := sorted(ticker for ticker, history in stocks.items() if history.outdated):
        message = f"An earlier version cached {some(outdated)}, so their splits and spin-offs are unchecked."
        yield Finding("cache", f"{message} Run `tracking fetch`.")


def _on_days(had: Stored, days: pd.DatetimeIndex) -> Iterator[Finding]:
    """The trading days that the market lacks because the index does."""
    weekdays = pd.bdate_range(days[0], had.span.end).difference(days)
    lacking = [day for day in weekdays if is_session(day.date())]
    if holes := [day for day in lacking if day < days[-1]]:
        message = f"Yahoo has no close of {had.span.index} on {some(map(label, holes), 3)}."
        yield Finding("index dates", f"{message} Each such day's moves are booked on the next.")
    if len(lacking) > len(holes):
        message = f"Yahoo's {had.span.index} is late, so the data ends on {label(days[-1])}. Fetch again later."
        yield Finding("late prices", message, serious=True)


def _on_index(had: Stored) -> Iterator[Finding]:
    span, members, known_from = had.span, had.stocks.members, had.stocks.known_from
    if members and span.start < members.reliable_from:
        message = f"The list of members is thin before {members.reliable_from.year}, which flatters the results."
        yield Finding("coverage", message, serious=True)
    if members and span.end >= members.next_review:
        message = (
            f"The list of members is of {label(members.as_of)}, so it may lack the changes of "
            f"{label(members.next_review)} and later. Fetch with --fund and a fund's latest holdings."
        )
        yield Finding("members", message, serious=True)
    if had.stocks.passed_over:
        message = f"The members do not follow {some(had.stocks.passed_over)}: it has too few of the index's stocks."
        yield Finding("members", f"{message} Give the whole list of a fund on this index.", serious=True)
    if had.stocks.reused:
        message = "These former members get no prices, as their symbols seem to be other companies' now: "
        yield Finding("coverage", f"{message}{some(had.stocks.reused)}.")
    if not members and (known_from is None or known_from > span.start):
        when = "in the past" if known_from is None else f"before {label(known_from)}"
        message = (
            f"Survivorship bias: nothing says who was a member {when}, so the stocks that left are missing, which "
            "flatters backtests. Give a folder of the fund's dated files to mend that."
        )
        yield Finding(SURVIVORS, message, serious=True)
    if span.index in WITHOUT_DIVIDENDS:
        message = f"{span.index} leaves out dividends and the stocks do not, so portfolios seem to beat it."
        yield Finding(NO_DIVIDENDS, message, serious=True)
