"""The price cache: a file for each symbol, each replaced whole and atomically. All indexes share it.

A file that it lacks is read from the caches of earlier versions, which are never changed.

Its files are:

    prices/p-SYMBOL.npz     What Yahoo sent, unmended:
                              dates, prices, closes
                              ex_dates, dividends, splits (0 for none)
                              about (the name and the exchange)
                              span (the first day asked for, and the day of the download)
                              flaw (any warning about Yahoo's last answer)
    rosters.json            For each day seen, {symbol: [name, sector, date added]}.
    holdings/NAME/          The issuer's files, each named for its date.
    holdings/own-DIGEST/    Copies of the user's fund files.
    latest.json             The `Span` of each index's last finished fetch. The newest is last.

Version 2 has no `splits`, `ex_dates` or `about`, and its `dividends` has a value for each date. Version 1 has no
`closes`, `dividends` or `flaw` either, and a single record in latest.json.
"""

import hashlib
import io
import json
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
import pandas as pd

from tracking.common import InputError, label
from tracking.common.places import cache_folder
from tracking.data.indexes.membership import Roster
from tracking.data.yahoo.catalogue import INDEXES
from tracking.data.yahoo.history import ACTIONS, QUOTES, History
from tracking.outputs.files import write_file
from tracking.tables.sources import File

VERSION = 3
_EARLIER_FOLDERS = ("prices-v2", "sp500-v1")
_DIGEST_CHARACTERS = 16


class DamagedError(Exception):
    """A file of the cache cannot be read. The argument says what the file held."""


@dataclass(frozen=True)
class Span:
    """What a fetch is for: an index, and the first and last return dates."""

    index: str  # Yahoo's symbol
    start: pd.Timestamp
    end: pd.Timestamp
    name: str | None = "sp500"  # None for an index that is known only by a fund's files
    fund: str | None = None  # the folder under `holdings` with the user's files
    others: tuple[str, ...] = ()  # the symbols of securities outside the index

    def same_index(self, other: "Span") -> bool:
        return (self.index, self.name, self.fund) == (other.index, other.name, other.fund)


class Cache:
    """The cache as one fetch sees it. A history is read from disk again only if its file has been replaced."""

    def __init__(self) -> None:
        self.folder = cache_folder() / f"prices-v{VERSION}"
        self._folders = [self.folder, *(cache_folder() / name for name in _EARLIER_FOLDERS)]
        self._histories: dict[str, tuple[tuple[int, ...], History]] = {}  # each with its file's version

    def history(self, symbol: str) -> History | None:
        return self._history_at(symbol, self.path_of(symbol))

    def last_sound_history(self, symbol: str) -> History | None:
        """Like `history`, but falls back on an earlier version's if the file is damaged."""
        for folder in self._folders:
            with suppress(DamagedError):
                if history := self._history_at(symbol, folder / _price_file(symbol)):
                    return history
        return None

    def path_of(self, symbol: str) -> Path:
        return self._newest(_price_file(symbol))

    def _history_at(self, symbol: str, path: Path) -> History | None:
        try:
            status = path.stat()
            version = (status.st_ino, status.st_mtime_ns, status.st_size)  # These change when a file is replaced.
            known_version, history = self._histories.get(symbol, (None, None))
            if history is None or version != known_version:
                history = _read_history(path)
                self._histories[symbol] = (version, history)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except Exception as error:  # A damaged file can raise many types of error.
            raise DamagedError(symbol) from error
        return history

    def store(self, symbol: str, history: History) -> None:
        self._histories.pop(symbol, None)
        content = io.BytesIO()
        np.savez(
            content,
            dates=history.table.index.to_numpy().astype("datetime64[D]"),
            span=np.array([history.first.date(), history.fetched.date()], dtype="datetime64[D]"),
            flaw=np.array(history.flaw),
            about=np.array([history.name, history.exchange]),
            ex_dates=history.actions.index.to_numpy().astype("datetime64[D]"),
            **{column: history.table[column].to_numpy(dtype=np.float64) for column in QUOTES},
            **{column: history.actions[column].to_numpy(dtype=np.float64) for column in ACTIONS},
        )
        write_file(self.folder / _price_file(symbol), content.getvalue())

    def finished(self) -> list[Span]:
        """For each index the last fetch that ran to its end, oldest first."""
        try:
            records = self._record("latest") or []
            if isinstance(records, dict):  # Version 1 held a single record, for the S&P 500.
                records = [records | {"name": "sp500", "fund": None}]
            return [_span_from(record) for record in records]
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise DamagedError("the record of the last fetch") from error

    def finish(self, span: Span) -> None:
        """Record the fetch. The others of this index's earlier fetches stay in the record."""
        try:
            earlier = self.finished()
        except DamagedError:
            earlier = []
        others = {symbol for each in (*earlier, span) if each.index == span.index for symbol in each.others}
        spans = [*(each for each in earlier if not each.same_index(span)), replace(span, others=tuple(sorted(others)))]
        records = [vars(each) | {"start": label(each.start), "end": label(each.end)} for each in spans]
        write_file(self.folder / "latest.json", json.dumps(records))

    def holdings(self, folder: str) -> list[File]:
        """The fund files kept for a named index, or under a key from `keep_own_holdings`."""
        oldest_first = (own / "holdings" / folder for own in reversed(self._folders))
        paths = {path.name: path for own in oldest_first for path in own.glob("[!.]*")}
        try:
            return [File(unquote(path.name), path.read_bytes()) for _, path in sorted(paths.items())]
        except OSError as error:
            raise InputError(f"Cannot read {error.filename}: {error.strerror}. Delete it and fetch again.") from None

    def store_holdings(self, folder: str, file: File) -> None:
        name = quote(file.name.lstrip("."), safe=" ")
        write_file(self.folder / "holdings" / folder / name, file.content)

    def keep_own_holdings(self, files: list[File]) -> str:
        """Copy a user's fund files, so that later commands do not depend on where they were. Returns their key."""
        digest = hashlib.sha256()
        for file in files:
            digest.update(file.name.encode(errors="replace") + file.content)
        key = f"own-{digest.hexdigest()[:_DIGEST_CHARACTERS]}"
        repeated = len({file.name.casefold() for file in files}) < len(files)
        for number, file in enumerate(files, 1):
            self.store_holdings(key, File(f"{number} {file.name}", file.content) if repeated else file)
        return key

    def rosters(self) -> dict[pd.Timestamp, Roster]:
        """The members seen on each day that they were looked up, oldest first."""
        try:
            return {
                pd.Timestamp(day): {
                    symbol: [str(name), str(sector), str(added)] for symbol, (name, sector, added) in roster.items()
                }
                for day, roster in sorted((self._record("rosters") or {}).items())
            }
        except (OSError, ValueError, TypeError, AttributeError) as error:
            raise DamagedError("the list of members") from error

    def store_rosters(self, rosters: dict[pd.Timestamp, Roster]) -> None:
        """Store the oldest roster, the newest, and each whose members differ from those of the one before."""
        days = sorted(rosters)
        changes = [day for before, day in pairwise(days) if rosters[before].keys() != rosters[day].keys()]
        kept = {str(day.date()): rosters[day] for day in (days[0], *changes, days[-1])}
        write_file(self.folder / "rosters.json", json.dumps(kept))

    def _record(self, name: str) -> Any:
        path = self._newest(f"{name}.json")
        return json.loads(path.read_bytes()) if path.exists() else None

    def _newest(self, name: str) -> Path:
        return next((folder / name for folder in self._folders if (folder / name).exists()), self.folder / name)


def _price_file(symbol: str) -> str:
    return f"prices/p-{quote(symbol, safe='')}.npz"  # The prefix avoids names that Windows forbids, such as CON.


def _span_from(record: dict[str, Any]) -> Span:
    name, fund = record["name"], record["fund"]
    if name not in INDEXES and not (name is None and fund):
        raise ValueError(name)
    dates = pd.Timestamp(record["start"]), pd.Timestamp(record["end"])
    return Span(str(record["index"]), *dates, name, fund, tuple(map(str, record.get("others", ()))))


def _read_history(path: Path) -> History:
    # Each array has a checksum, which is verified as it is read.
    with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as file:
        stored = dict(file)
    outdated = "splits" not in stored
    if outdated:
        stored = _migrated(stored)

    def table(dates: str, columns: list[str]) -> pd.DataFrame:
        days = pd.DatetimeIndex(stored[dates].astype("datetime64[us]"))
        return pd.DataFrame({column: stored[column] for column in columns}, days)

    first, fetched = map(pd.Timestamp, stored["span"].astype("datetime64[us]"))
    name, exchange = map(str, stored["about"])
    quotes, actions = table("dates", QUOTES), table("ex_dates", ACTIONS)
    return History(quotes, actions, first, fetched, name, exchange, str(stored["flaw"]), outdated)


def _migrated(stored: dict[str, Any]) -> dict[str, Any]:
    """Version 2 has a dividend, mostly 0, for each date, and no splits. Version 1 has no closes or dividends either."""
    unknown = np.full(len(stored["dates"]), np.nan)
    dividends = stored.get("dividends", unknown)
    paid = dividends > 0
    actions = {"ex_dates": stored["dates"][paid], "dividends": dividends[paid], "splits": np.zeros(paid.sum())}
    return {"closes": unknown, "flaw": "", "about": ("", "")} | stored | actions
