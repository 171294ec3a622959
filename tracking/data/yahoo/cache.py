"""The price cache: a file for each symbol, each replaced whole and atomically. docs/data.md gives the format."""

import io
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any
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


class Cache:
    def __init__(self) -> None:
        self.folder = cache_folder() / f"sp500-v{VERSION}"

    def history(self, symbol: str) -> History | None:
        try:
            # Each array has a checksum, which is verified as it is read.
            with np.load(io.BytesIO(self._path(symbol).read_bytes()), allow_pickle=False) as stored:
                dates = pd.DatetimeIndex(stored["dates"].astype("datetime64[us]"))
                first, fetched = map(pd.Timestamp, stored["span"].astype("datetime64[us]"))
                return History(pd.Series(stored["prices"], dates), first, fetched)
        except (FileNotFoundError, NotADirectoryError):
            return None
        except Exception as error:  # damage surfaces as many types
            raise DamagedError(symbol) from error

    def store(self, symbol: str, history: History) -> None:
        np.savez(
            content := io.BytesIO(),
            dates=history.prices.index.to_numpy().astype("datetime64[D]"),
            prices=history.prices.to_numpy(dtype=np.float64),
            span=np.array([history.first.date(), history.fetched.date()], dtype="datetime64[D]"),
        )
        write_file(self._path(symbol), content.getvalue())

    def latest(self) -> Span | None:
        """The last fetch that ran to its end."""
        try:
            record = self._record("latest")
            return record and Span(str(record["index"]), pd.Timestamp(record["start"]), pd.Timestamp(record["end"]))
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise DamagedError("the record of the last fetch") from error

    def finish(self, span: Span) -> None:
        record = {"index": span.index, "start": str(span.start.date()), "end": str(span.end.date())}
        write_file(self.folder / "latest.json", json.dumps(record))

    def rosters(self) -> dict[pd.Timestamp, Roster]:
        """The members seen on each day that they were looked up, oldest first."""
        try:
            return {
                pd.Timestamp(day): {symbol: [str(a), str(b), str(c)] for symbol, (a, b, c) in roster.items()}
                for day, roster in sorted((self._record("rosters") or {}).items())
            }
        except (OSError, ValueError, TypeError, AttributeError) as error:
            raise DamagedError("the list of members") from error

    def store_rosters(self, rosters: dict[pd.Timestamp, Roster]) -> None:
        """Keeps the newest, and each that differs in its members from the one before."""
        days = sorted(rosters)
        changes = [
            b for a, b in zip([None, *days], days, strict=False) if a is None or rosters[a].keys() != rosters[b].keys()
        ]
        kept = {str(day.date()): rosters[day] for day in (*changes, days[-1])}
        write_file(self.folder / "rosters.json", json.dumps(kept))

    def _record(self, name: str) -> Any:
        path = self.folder / f"{name}.json"
        return json.loads(path.read_bytes()) if path.exists() else None

    def _path(self, symbol: str) -> Path:
        return self.folder / "prices" / f"p-{quote(symbol, safe='')}.npz"  # Windows forbids names such as CON
