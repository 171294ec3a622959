"""A named index's members: the shipped table, brought up to date by Wikipedia, funds' files and Yahoo's replies.

A list is out of date after its `Membership.next_review`. The Dow has no schedule, and is held to the others' dates.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress

import pandas as pd

from tracking.common import InputError, label
from tracking.data.companies import names_agree, with_class_apart
from tracking.data.exchanges import US, apart
from tracking.data.indexes import membership
from tracking.data.indexes.membership import SYMBOL, Membership, Roster
from tracking.data.listings import Listing
from tracking.data.securities import FormerSymbol
from tracking.data.snapshots import read_snapshots
from tracking.data.tickers import Finder
from tracking.data.yahoo.cache import Cache, DamagedError, Span
from tracking.data.yahoo.history import History
from tracking.tables.options import Options

LEAST_SHARED = 0.8  # A fund's file and its index share this much of their stocks, as they do even years apart.
_WHOLE = 0.99  # A list with fewer stocks than this share of the members is a part, and cannot say who has left.


def known_members(cache: Cache, name: str = "sp500") -> Membership:
    """The shipped list of members. The S&P 500's is updated with the rosters that fetches have stored."""
    members = membership.shipped(name)
    if name == "sp500":
        for day, roster in sound_rosters(cache).items():
            members = members.updated(day, roster)
    return members


def sound_rosters(cache: Cache) -> dict[pd.Timestamp, Roster]:
    try:
        return cache.rosters()
    except DamagedError:
        return {}  # `stored` reports the damage.


def newest_members(cache: Cache, span: Span) -> tuple[Membership, list[str]]:
    """The members after each fund file that is newer than the list, and the names of those that cannot be followed."""
    members = known_members(cache, str(span.name))
    passed_over: list[str] = []
    for listing in _listings_after(members.as_of, cache, span):
        roster = _roster(listing, members)
        present = set(members.present["ticker"])
        is_whole = len(roster) >= _WHOLE * len(present)
        if is_whole and len(present.intersection(roster)) >= LEAST_SHARED * len(roster):
            members, passed_over = members.updated(listing.date, roster), []
        else:
            passed_over.append(listing.name)
    return members, passed_over


def symbols_in(listing: Listing, known: Iterable[str]) -> dict[str, str]:
    """Yahoo's symbol and the name of each American stock. Funds write BRKB for BRK-B, which `known` symbols undo."""
    find = Finder(known)
    return {
        find(each.ticker) or with_class_apart(each.ticker): each.name
        for each in listing.securities
        if (each.country or apart(each.ticker)[1]) in ("", US)
    }


def reused(members: Membership, histories: Mapping[str, History | None]) -> list[str]:
    """The former members whose symbol Yahoo has given to a company that was listed later, or has another name."""
    last_spells = members.spells.sort_values("joined").drop_duplicates("ticker", keep="last")
    found = []
    for ticker, symbol, name, left in last_spells[["ticker", "symbol", "name", "left"]].dropna().to_numpy():
        history = histories.get(symbol)
        if not history or history.table.empty:
            continue
        listed_later = history.table.index[0] >= left
        if listed_later or (history.name and not names_agree(name, history.name)):
            found.append(ticker)
    return found


def former_symbols(members: Membership) -> tuple[FormerSymbol, ...]:
    """The symbols under which an older file lists members that go by another label now."""
    until = members.spells[members.spells["symbol"].isna()].groupby("ticker")["left"].max().dropna()
    passed_on = [FormerSymbol(ticker.split()[0], day, ticker) for ticker, day in until.items()]
    return (*passed_on, *(FormerSymbol(old, members.as_of, new) for old, new in members.renames.items()))


def _listings_after(day: pd.Timestamp, cache: Cache, span: Span) -> list[Listing]:
    listings = []
    if span.fund:
        files = cache.holdings(span.fund)
        listings = read_snapshots(files, Options()) if files else []
    else:
        for file in cache.holdings(str(span.name)):
            if file.stem > label(day):  # An issuer's file is named for its date.
                with suppress(InputError):  # The market's findings name a damaged one.
                    listings += read_snapshots(file, Options())
    return [listing for listing in listings if listing.date is not None and listing.date > day]


def _roster(listing: Listing, members: Membership) -> Roster:
    """The listing as a roster, under the names that the table has. Its sectors reach the market with its weights."""
    names = members.present.set_index("ticker")["name"]
    listed = symbols_in(listing, members.spells["symbol"].dropna())
    listed = {members.renames.get(symbol, symbol): name for symbol, name in listed.items() if SYMBOL.fullmatch(symbol)}
    return {symbol: [names.get(symbol, name or symbol), "", ""] for symbol, name in listed.items()}
