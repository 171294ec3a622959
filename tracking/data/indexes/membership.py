"""Who was in the S&P 500 on each day."""

import re
from dataclasses import dataclass, field, replace
from http import HTTPStatus
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

RELIABLE_FROM = pd.Timestamp("2011-01-01")  # before this the table lacks up to a tenth of the members
SYMBOL = re.compile(r"\^?[A-Z0-9]{1,8}(?:-[A-Z])?")

_PAGE = "https://en.wikipedia.org/wiki/List_of_S%26P_500_companies"
_AGENT = "msp-tracking/1.0 (index tracking research tool; one request a day)"
PLAUSIBLE_COUNT = range(490, 516)

# Today's members on some day: {symbol: [name, sector, date added]}.
Roster = dict[str, list[str]]


@dataclass(frozen=True)
class Membership:
    """Spells of membership. The day of leaving is not a member day."""

    spells: pd.DataFrame  # ticker, symbol (Yahoo's; missing where another company has it now), name, joined, left
    as_of: pd.Timestamp
    sectors: dict[str, str] = field(default_factory=dict)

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
        """With the members seen on a later day. A change whose date is not known is dated that day."""
        sectors = self.sectors | {symbol: sector for symbol, (_, sector, _) in roster.items() if sector}
        if day <= self.as_of:
            return replace(self, sectors=sectors)
        spells = self.spells.copy()
        current = spells["left"].isna()
        spells.loc[current & ~spells["ticker"].isin(roster), "left"] = day
        names = {symbol: name for symbol, (name, _, _) in roster.items()}
        spells.loc[current, "name"] = spells["ticker"].map(names).fillna(spells["name"])
        for symbol in sorted(set(roster) - set(spells.loc[current, "ticker"])):
            name, _, text = roster[symbol]
            added = pd.to_datetime(text, format="%Y-%m-%d", errors="coerce")
            joined = added if added > self.as_of else day  # an older date means a member with a new symbol
            spells.loc[len(spells)] = [symbol, symbol, name, joined, pd.NaT]
        spells = spells.astype({"joined": "datetime64[us]", "left": "datetime64[us]"})
        return Membership(spells, day, sectors)


def shipped() -> Membership:
    with (files(__package__) / "sp500.csv").open(encoding="utf-8") as file:
        as_of = pd.Timestamp(file.readline().removeprefix("# as of "))
        return Membership(pd.read_csv(file, keep_default_na=False, na_values="", parse_dates=["joined", "left"]), as_of)


def download_roster(session: Any, timeout: float) -> Roster:
    """Today's members from Wikipedia. Raises OSError or ValueError if the page is away or rearranged."""
    from bs4 import BeautifulSoup

    reply = session.get(_PAGE, headers={"User-Agent": _AGENT}, timeout=timeout)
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
