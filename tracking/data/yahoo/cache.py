"""The price cache: a file for each symbol, each replaced whole and atomically. docs/data.md gives the format."""

import io
import json
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np
import pandas as pd

from tracking.data.indexes.membership import Roster
from tracking.files import write_file
from tracking.places import cache_folder

VERSION = 1


class DamagedError(Exception):
    """A file of the cache cannot be read. The argument is what it was for."""


@dataclass(frozen=True)
class History:
    """All that Yahoo had for a symbol from `first` up to the day before `fetched`. That may be nothing."""

    prices: pd.Series
    first: pd.Timestamp
    fetched: pd.Timestamp

    def covers(self, first: pd.Timestamp, last: pd.Timestamp) -> bool:
        return self.first <= first and last < self.fetched


@dataclass(frozen=True)
class Span:
    """What a fetch is for: an index, and the first and last return dates."""

    index: str
    start: pd.Timestamp
    end: pd.Timestamp


class _Version(NamedTuple):
    """Tells a file from the one that replaces it, without reading either."""

    inode: int
    modified: int
    size: int


class Cache:
    """Make one for each fetch. It reads a history once, and again only if some fetch has replaced the file."""

    def __init__(self) -> None:
        self.folder = cache_folder() / f"sp500-v{VERSION}"
        self._histories: dict[str, tuple[_Version, History]] = {}

    def history(self, symbol: str) -> History | None:
        try:
            return self._current_history(symbol)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except Exception as error:  # damage surfaces as many types
            raise DamagedError(symbol) from error

    def _current_history(self, symbol: str) -> History:
        path = self._path(symbol)
        status = path.stat()
        version = _Version(status.st_ino, status.st_mtime_ns, status.st_size)
        known_version, history = self._histories.get(symbol, (None, None))
        if history is None or version != known_version:
            history = _read_history(path)
            self._histories[symbol] = (version, history)
        return history

    def store(self, symbol: str, history: History) -> None:
        self._histories.pop(symbol, None)
        content = io.BytesIO()
        np.savez(
            content,
            dates=history.prices.index.to_numpy().astype("datetime64[D]"),
            prices=history.prices.to_numpy(dtype=np.float64),
            span=np.array([history.first.date(), history.fetched.date()], dtype="datetime64[D]"),
        )
        write_file(self._path(symbol), content.getvalue())

    def latest(self) -> Span | None:
        """The last fetch that ran to its end."""
        try:
            record = self._record("latest")
            if not record:
                return None
            return Span(str(record["index"]), pd.Timestamp(record["start"]), pd.Timestamp(record["end"]))
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise DamagedError("the record of the last fetch") from error

    def finish(self, span: Span) -> None:
        record = {"index": span.index, "start": str(span.start.date()), "end": str(span.end.date())}
        write_file(self.folder / "latest.json", json.dumps(record))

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
        """Keeps the newest, and each that differs in its members from the one before."""
        days = sorted(rosters)
        changes = [day for before, day in pairwise(days) if rosters[before].keys() != rosters[day].keys()]
        kept = {str(day.date()): rosters[day] for day in (days[0], *changes, days[-1])}
        write_file(self.folder / "rosters.json", json.dumps(kept))

    def _record(self, name: str) -> Any:
        path = self.folder / f"{name}.json"
        return json.loads(path.read_bytes()) if path.exists() else None

    def _path(self, symbol: str) -> Path:
        return self.folder / "prices" / f"p-{quote(symbol, safe='')}.npz"  # Windows forbids names such as CON


def _read_history(path: Path) -> History:
    # Each array has a checksum, which is verified as it is read.
    with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as stored:
        dates = pd.DatetimeIndex(stored["dates"].astype("datetime64[us]"))
        first, fetched = map(pd.Timestamp, stored["span"].astype("datetime64[us]"))
        return History(pd.Series(stored["prices"], dates), first, fetched)
