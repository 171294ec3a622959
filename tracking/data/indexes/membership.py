"""Who was in the S&P 500, the Nasdaq-100 and the Dow on each day."""

import copy
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from http import HTTPStatus
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import InputError

FIRST_DAY = pd.Timestamp("2000-01-03")  # The tables start on this day, and earlier members are dated to it.
RELIABLE_FROM = pd.Timestamp("2011-01-01")  # Before this, the S&P 500's table lacks up to a tenth of the members.
_RELIABLE_FROM = {
    "sp500": RELIABLE_FROM,
    "nasdaq100": pd.Timestamp("2007-02-01"),  # Its source records no earlier change.
    "dow": FIRST_DAY,
}
# These symbols changed so recently that a cache or a fund's file may still have the old one.
_RECENT_RENAMES = {"EQR": "VMRK"}
SYMBOL = re.compile(r"\^?[A-Z0-9]{1,8}(?:-[A-Z])?")

_PAGE = "https://en.wikipedia.org/wiki/List_of_S%26P_500_companies"
CONTACT_VARIABLE = "TRACKING_CONTACT"
_REVIEW_MONTHS = (3, 6, 9, 12)
_A_QUARTER = pd.Timedelta(days=100)  # Any span this long has a review in it.
PLAUSIBLE_COUNT = range(490, 516)

# The members as listed on one day: {symbol: [name, sector, date added]}.
Roster = dict[str, list[str]]


@dataclass(frozen=True)
class Membership:
    """Spells of membership. The day of leaving is not a member day."""

    spells: pd.DataFrame  # ticker, symbol (Yahoo's; missing where another company has it now), name, joined, left
    as_of: pd.Timestamp
    sectors: dict[str, str] = field(default_factory=dict)
    renames: dict[str, str] = field(default_factory=dict)  # a former symbol, and the company's present one
    added: dict[str, str] = field(default_factory=dict)  # each member's "date added" in the latest roster
    reliable_from: pd.Timestamp = RELIABLE_FROM

    @property
    def present(self) -> pd.DataFrame:
        return self.spells[self.spells["left"].isna()]

    @property
    def next_review(self) -> pd.Timestamp:
        """When the members next change on schedule: the Monday after the third Friday of a quarter's last month."""
        third_fridays = pd.date_range(self.as_of - _A_QUARTER, self.as_of + _A_QUARTER, freq="WOM-3FRI")
        mondays = third_fridays[third_fridays.month.isin(_REVIEW_MONTHS)] + pd.offsets.BDay()
        return mondays[mondays > self.as_of][0]

    def during(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DataFrame:
        return self.spells[(self.spells["joined"] <= last) & ~(self.spells["left"] <= first)]

    def on(self, dates: pd.DatetimeIndex) -> pd.DataFrame:
        """dates x tickers, True for members."""
        spells = self.during(dates[0], dates[-1])
        days = dates.to_numpy()[:, None]
        inside = (spells["joined"].to_numpy() <= days) & ~(spells["left"].to_numpy() <= days)
        tickers, position = np.unique(spells["ticker"].to_numpy(dtype=object), return_inverse=True)
        member = np.zeros((len(dates), len(tickers)), dtype=bool)
        for spell, column in enumerate(position):
            member[:, column] |= inside[:, spell]
        return pd.DataFrame(member, dates, pd.Index(tickers, dtype="str", name="ticker"))

    def updated(self, day: pd.Timestamp, roster: Roster) -> "Membership":
        """With the members seen on a later day. A change whose date is not known is dated that day.

        A company that has changed its symbol keeps all its spells, under the new one.
        """
        if day <= self.as_of:
            return self._described({self.renames.get(symbol, symbol): row for symbol, row in roster.items()})
        known = self
        for old, new in self._changes_of_symbol(roster).items():
            known = known._renamed(old, new)
        spells = known.spells.copy()
        current = spells["left"].isna()
        spells.loc[current & ~spells["ticker"].isin(roster), "left"] = day
        names = {symbol: name for symbol, (name, _, _) in roster.items()}
        spells.loc[current, "name"] = spells["ticker"].map(names).fillna(spells["name"])
        for symbol in sorted(set(roster) - set(spells.loc[current, "ticker"])):
            name, _, text = roster[symbol]
            added = _date(text)
            # An older date means a change of symbol that was not recognised, so the stock joins on `day`.
            joined = added if added > self.as_of else day
            spells.loc[len(spells)] = [symbol, symbol, name, joined, pd.NaT]
        spells = spells.astype({"joined": "datetime64[us]", "left": "datetime64[us]"})
        # A former symbol that is in the roster is in use again, so its rename is forgotten.
        renames = {old: new for old, new in known.renames.items() if old not in roster}
        return replace(known, spells=spells, as_of=day, renames=renames)._described(roster)

    def _described(self, roster: Roster) -> "Membership":
        sectors = {symbol: sector for symbol, (_, sector, _) in roster.items() if sector}
        added = {symbol: text for symbol, (_, _, text) in roster.items() if text}
        return replace(self, sectors=self.sectors | sectors, added=self.added | added)

    def _changes_of_symbol(self, roster: Roster) -> dict[str, str]:
        """Old and new symbols, found by pairing a leaver with the only joiner of the same name or date added."""
        members = self.present.set_index("ticker")
        leavers = members[~members.index.isin(roster)]
        joiners = {symbol: row for symbol, row in roster.items() if symbol not in members.index}
        same_name, same_date = [], []
        for old, old_name, joined in zip(leavers.index, leavers["name"], leavers["joined"], strict=True):
            for new, (name, _, text) in joiners.items():
                if name == old_name:
                    same_name.append((old, new))
                if self._was_added_on(old, joined, _date(text)):
                    same_date.append((old, new))
        by_name = _one_to_one(same_name)
        rest = [(old, new) for old, new in same_date if old not in by_name and new not in by_name.values()]
        return by_name | _one_to_one(rest)

    def _was_added_on(self, symbol: str, joined: pd.Timestamp, day: pd.Timestamp) -> bool:
        if symbol in self.added:
            return bool(_date(self.added[symbol]) == day)
        return bool(joined == day or day < joined == FIRST_DAY)

    def without_symbol(self, ticker: str) -> "Membership":
        """With a former member listed as, say, "SE (to 2017)", because another company has its symbol now."""
        spells = self.spells.copy()
        own = spells["ticker"] == ticker
        if own.any():
            spells.loc[own, "ticker"] = f"{ticker} (to {spells.loc[own, 'left'].max().year})"
            spells.loc[own, "symbol"] = None
        return replace(self, spells=spells)

    def _renamed(self, old: str, new: str) -> "Membership":
        spells = self.without_symbol(new).spells
        spells.loc[spells["ticker"] == old, ["ticker", "symbol"]] = new
        renames = {former: new if present == old else present for former, present in self.renames.items()}
        sectors = dict(self.sectors)
        if old in sectors:
            sectors[new] = sectors.pop(old)
        return replace(self, spells=spells, sectors=sectors, renames=renames | {old: new})


def _date(text: str) -> pd.Timestamp:
    return pd.to_datetime(text, format="%Y-%m-%d", errors="coerce")


def _one_to_one(pairs: list[tuple[str, str]]) -> dict[str, str]:
    olds = [old for old, _ in pairs]
    news = [new for _, new in pairs]
    return {old: new for old, new in pairs if olds.count(old) == news.count(new) == 1}


def shipped(name: str = "sp500") -> Membership:
    """The table that comes with the package, for "sp500", "nasdaq100" or "dow"."""
    if name not in _RELIABLE_FROM:
        raise InputError(f"There is no list of members for {name!r}. Choose from {', '.join(_RELIABLE_FROM)}.")
    with (files(__package__) / f"{name}.csv").open(encoding="utf-8") as file:
        as_of = pd.Timestamp(file.readline().removeprefix("# as of "))
        spells = pd.read_csv(file, keep_default_na=False, na_values="", parse_dates=["joined", "left"])
    tickers = set(spells["ticker"])
    renames = {old: new for old, new in _RECENT_RENAMES.items() if new in tickers}
    return Membership(spells, as_of, renames=renames, reliable_from=_RELIABLE_FROM[name])


def _user_agent() -> str:
    """The User-Agent that Wikimedia's policy asks for. The project has no address, so the contact is the user's."""
    contact = os.environ.get(CONTACT_VARIABLE, "").strip()
    if not (contact.isascii() and contact.isprintable()):
        raise ValueError(f"{CONTACT_VARIABLE} must be an email or web address, in ASCII on one line")
    comment = contact or "index tracking tool; no contact given"
    return f"msp-tracking-bot/{version('msp-tracking')} ({comment})"


def _undisguised(session: Any) -> Any:
    """A copy of the session that does not impersonate a browser. That cannot be turned off for a single request."""
    if not getattr(session, "impersonate", None):
        return session
    plain = copy.copy(session)
    plain.impersonate = None
    vars(plain).pop("request", None)  # A fetch paces its requests through one that is bound to the original.
    return plain


def download_roster(session: Any, get: Callable[..., Any]) -> Roster:
    """The S&P 500's members today, from Wikipedia. `get` takes a session, an address and headers, and gives the reply.

    Raises OSError or ValueError if the page is away or rearranged.
    """
    from bs4 import BeautifulSoup

    reply = get(_undisguised(session), _PAGE, headers={"User-Agent": _user_agent()})
    refused = reply.status_code in (HTTPStatus.FORBIDDEN, HTTPStatus.TOO_MANY_REQUESTS)
    if refused and not os.environ.get(CONTACT_VARIABLE):
        raise OSError(f"HTTP {reply.status_code}; set {CONTACT_VARIABLE} to your email address")
    if reply.status_code != HTTPStatus.OK:
        raise OSError(f"HTTP {reply.status_code}")
    table = BeautifulSoup(reply.text, "html.parser").select("table#constituents tr")
    rows = [[cell.get_text(" ", strip=True) for cell in row.select("th, td")] for row in table]
    roster = {}
    for row in rows[1:]:
        cells = dict(zip(rows[0], row, strict=False))
        symbol = cells.get("Symbol", "").replace(".", "-")
        if SYMBOL.fullmatch(symbol) and cells.get("Security"):
            added = cells.get("Date added", "")[: len("YYYY-MM-DD")]
            roster[symbol] = [cells["Security"], cells.get("GICS Sector", ""), added]
    if len(roster) not in PLAUSIBLE_COUNT:
        raise ValueError(f"its table lists {len(roster)} members")
    return roster
