"""Which stocks a fetch is for, what the cache has of them, and what is worth asking Yahoo for."""

from dataclasses import dataclass, replace
from functools import reduce

import pandas as pd

from tracking.common import InputError
from tracking.data.indexes import membership
from tracking.data.indexes.membership import SYMBOL, Membership
from tracking.data.listings import Listing
from tracking.data.sessions import is_session, previous_session
from tracking.data.snapshots import read_snapshots
from tracking.data.yahoo.cache import Cache, DamagedError, Span
from tracking.data.yahoo.catalogue import INDEXES
from tracking.data.yahoo.history import History
from tracking.data.yahoo.members import newest_members, reused, symbols_in
from tracking.tables.options import Options

LEAD = pd.Timedelta(days=10)  # The first return needs an earlier price, even after a long holiday.
_LOOK_AGAIN = pd.Timedelta(days=30)  # Yahoo is asked this often whether it still has nothing for a former member.


@dataclass(frozen=True)
class Stocks:
    """An index's members over a span."""

    symbols: dict[str, str]  # Yahoo's symbol for each ticker that has one
    present: frozenset[str]  # the tickers that were members on the last day, and still are
    members: Membership | None  # None if only a fund's files say who they are
    known_from: pd.Timestamp | None = None  # the date of the first such file
    passed_over: tuple[str, ...] = ()  # funds' files that are newer than the members, but do not list the whole index
    reused: tuple[str, ...] = ()  # former members' symbols that are another company's now


@dataclass(frozen=True)
class Stored:
    """The cache's history of an index and of each of its members."""

    span: Span
    stocks: Stocks
    histories: dict[str, History | None]  # by symbol
    damaged: list[str]
    others: dict[str, History | None]  # those of the span's others that are not among the stocks

    @property
    def last_session(self) -> pd.Timestamp:
        """The last day of the span on which the exchange was open."""
        end = self.span.end.date()
        return pd.Timestamp(end if is_session(end) else previous_session(end))

    @property
    def last_day(self) -> pd.Timestamp:
        """The index's last day in the span. A stock's newer prices would be of no use."""
        index = self.histories[self.span.index]
        days = index.prices.loc[: self.span.end].index if index else []
        return days[-1] if len(days) else self.last_session

    def lacking(self) -> list[str]:
        """The symbols for which Yahoo may have prices in the span that it has not been asked for."""
        first, last_day = self.span.start - LEAD, self.last_day
        due = dict.fromkeys(self.histories, last_day) | {self.span.index: self.last_session}
        for ticker, symbol in self.stocks.symbols.items():
            had = self.histories[symbol]
            if had and had.has_ended and not had.flaw and ticker not in self.stocks.present:
                due[symbol] = last_day - _LOOK_AGAIN
        return [symbol for symbol, had in self.histories.items() if not (had and had.covers(first, due[symbol]))]

    def doubtful(self) -> list[str]:
        """The symbols worth asking for again, even on the same day: their prices are flawed, late or outdated."""
        present = [symbol for ticker, symbol in self.stocks.symbols.items() if ticker in self.stocks.present]
        due = dict.fromkeys(present, self.last_day) | {self.span.index: self.last_session}

        def unsound(symbol: str, had: History) -> bool:
            return symbol in due and bool(had.flaw or not had.reaches(due[symbol]))

        return [symbol for symbol, had in self.histories.items() if had and (had.outdated or unsound(symbol, had))]

    def others_due(self) -> list[str]:
        """The others to ask for. One that Yahoo does not know is asked for once a day, and a late one every time."""
        first, last_day = self.span.start - LEAD, self.last_day

        def is_fresh(had: History) -> bool:
            return had.covers(first, last_day) and not had.flaw and (had.has_ended or had.reaches(last_day))

        return [symbol for symbol, had in self.others.items() if not (had and not had.outdated and is_fresh(had))]


def stored(cache: Cache, span: Span) -> Stored:
    stocks = _named_stocks(cache, span) if span.name else _fund_stocks(cache, span)
    histories: dict[str, History | None] = {}
    damaged = []
    for symbol in dict.fromkeys([span.index, *stocks.symbols.values()]):
        try:
            histories[symbol] = cache.history(symbol)
        except DamagedError:
            histories[symbol] = None
            damaged.append(symbol)
    try:
        if span.name:
            cache.rosters()
    except DamagedError as error:
        damaged.append(str(error))
    stocks = _without_reused(stocks, histories)
    needed = {symbol: histories[symbol] for symbol in (span.index, *stocks.symbols.values())}
    others = {symbol: cache.last_sound_history(symbol) for symbol in span.others if symbol not in stocks.symbols}
    return Stored(span, stocks, needed, damaged, others)


def _named_stocks(cache: Cache, span: Span) -> Stocks:
    members, passed_over = newest_members(cache, span)
    spells = members.during(span.start, span.end)
    quoted = spells.dropna(subset="symbol")
    symbols = dict(zip(quoted["ticker"], quoted["symbol"], strict=True))
    present = frozenset(spells.loc[spells["left"].isna(), "ticker"])
    return Stocks(symbols, present, members, passed_over=tuple(passed_over))


def _without_reused(stocks: Stocks, histories: dict[str, History | None]) -> Stocks:
    if stocks.members is None:
        return stocks
    others = reused(stocks.members, {symbol: histories[symbol] for symbol in stocks.symbols.values()})
    members = reduce(Membership.without_symbol, others, stocks.members)
    symbols = {ticker: symbol for ticker, symbol in stocks.symbols.items() if ticker not in others}
    return replace(stocks, symbols=symbols, members=members, reused=tuple(sorted(others)))


def _fund_stocks(cache: Cache, span: Span) -> Stocks:
    files = cache.holdings(str(span.fund))
    if not files:
        raise InputError(f"The copy of the fund's holdings is gone from {cache.folder}. Fetch again with --fund.")
    snapshots = read_snapshots(files, Options())
    known = [symbol for name in INDEXES for symbol in membership.shipped(name).spells["symbol"].dropna()]
    listed = [ticker for listing in _in_force(snapshots, span) for ticker in symbols_in(listing, known)]
    symbols = {ticker: ticker for ticker in listed if SYMBOL.fullmatch(ticker) and ticker != span.index}
    present = frozenset(symbols_in(snapshots[-1], known)).intersection(listed) - {span.index}
    return Stocks(symbols, present, None, snapshots[0].date)


def _in_force(snapshots: list[Listing], span: Span) -> list[Listing]:
    """The listings in force on some day of the span. The first also covers the days before its date."""
    later_dates = pd.DatetimeIndex([listing.date for listing in snapshots[1:]])
    first, last = later_dates.searchsorted([span.start, span.end], side="right")
    return snapshots[first : last + 1]
