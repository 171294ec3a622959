"""The book's SQLite file. It holds facts, and nothing that can be worked out from them.

The format's version is SQLite's `user_version`, and `_TABLES` has its tables. An account's `rules` are JSON. A fact's
`content` is JSON compressed with zlib, as `facts.py` writes it.
"""

import json
import os
import sqlite3
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from tracking.common import InputError, some
from tracking.outputs.files import cannot_write, move

FORMAT = 1
_APPLICATION_ID = 0x4D535042  # "MSPB" in the file's header tells a book from any other SQLite file.
_WAIT_SECONDS = 120  # A write waits this long for another process to finish its own.
_ONLY_THE_USER = 0o600
_HEADER = ("application_id", "user_version")
_TABLES = (
    """CREATE TABLE accounts (
        id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT NOT NULL, folded_name TEXT NOT NULL UNIQUE,
        household TEXT, rules TEXT NOT NULL, checksum INTEGER NOT NULL)""",
    """CREATE TABLE facts (
        id INTEGER PRIMARY KEY AUTOINCREMENT, account INTEGER NOT NULL REFERENCES accounts ON DELETE CASCADE,
        kind TEXT NOT NULL, day TEXT NOT NULL, saved TEXT NOT NULL, content BLOB NOT NULL,
        checksum INTEGER NOT NULL)""",
    "CREATE INDEX facts_of_account ON facts (account, day, id)",
)


@dataclass(frozen=True)
class Fact:
    """A statement, a list of orders that were sent, or an answer."""

    id: int
    kind: str
    day: date
    saved: str  # When it was put in the book.
    packed: bytes

    @classmethod
    def unsaved(cls, kind: str, day: date, content: dict[str, Any]) -> "Fact":
        return cls(0, kind, day, "", zlib.compress(json.dumps(content, allow_nan=False).encode()))

    @property
    def content(self) -> dict[str, Any]:
        return json.loads(zlib.decompress(self.packed))


@dataclass(frozen=True)
class Entry:
    """One account, without its facts."""

    id: int
    name: str
    household: str | None
    rules: dict[str, Any]


class Store:
    """Each use has a connection of its own, so threads and processes can share the file. The first write makes it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self.reading() as session:
            session.verify()

    @contextmanager
    def reading(self) -> Iterator["Session"]:
        with self._session("BEGIN") as session:
            yield session

    @contextmanager
    def writing(self) -> Iterator["Session"]:
        """All that is written is kept or none of it, and it is on the disk once this ends."""
        try:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            os.close(os.open(self.path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, _ONLY_THE_USER))
        except FileExistsError:
            pass
        except OSError as error:
            raise cannot_write(self.path, error) from None
        with self._session("BEGIN IMMEDIATE") as session:
            yield session

    def back_up(self, target: Path) -> None:
        if target.exists():
            raise InputError(f"{target} exists already. Choose a new name, so that no earlier backup is lost.", "path")
        part = target.with_name(f".{target.name}.{os.getpid()}.part")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            os.close(os.open(part, os.O_CREAT | os.O_TRUNC | os.O_WRONLY, _ONLY_THE_USER))
            with self.reading() as session, closing(sqlite3.connect(part)) as copy:
                session.verify()
                session.connection.backup(copy)
            move(part, target)
        except OSError as error:
            raise cannot_write(target, error) from None
        finally:
            part.unlink(missing_ok=True)

    @contextmanager
    def _session(self, begin: str) -> Iterator["Session"]:
        try:
            with closing(self._connected(self.path if self.path.exists() else ":memory:")) as connection:
                connection.execute(begin)
                is_new = self._is_new(connection)
                if is_new and begin == "BEGIN":  # Reading must not make a book, so it sees an empty one in memory.
                    with closing(self._connected(":memory:")) as empty:
                        yield Session(_with_tables(empty), self.path)
                    return
                yield Session(_with_tables(connection) if is_new else connection, self.path)
                connection.execute("COMMIT")
        except sqlite3.OperationalError as error:
            if "no such" in str(error):
                raise damaged(self.path, str(error)) from None
            raise InputError(f"Cannot use the book {self.path}: {error}. Nothing was changed.", "book") from None
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            raise damaged(self.path, str(error)) from None

    def _connected(self, place: Path | str) -> sqlite3.Connection:
        connection = sqlite3.connect(place, timeout=_WAIT_SECONDS, isolation_level=None)
        for setting in ("foreign_keys = ON", "synchronous = EXTRA", "secure_delete = ON", "trusted_schema = OFF"):
            connection.execute(f"PRAGMA {setting}")
        return connection

    def _is_new(self, connection: sqlite3.Connection) -> bool:
        """Raises unless the file is empty, or is a book that this release can read."""
        (application,), (version,) = (connection.execute(f"PRAGMA {each}").fetchone() for each in _HEADER)
        if not (application or version or connection.execute("SELECT 1 FROM sqlite_master").fetchone()):
            return True
        if application != _APPLICATION_ID or version < 1:
            raise InputError(f"{self.path} is not a book of accounts. It was left as it is. Check the path.", "book")
        if version > FORMAT:
            raise InputError(
                f"{self.path} is from a newer version (format {version}). It was left as it is. Upgrade to open it.",
                "book",
            )
        return False


def _with_tables(connection: sqlite3.Connection) -> sqlite3.Connection:
    for statement in (*_TABLES, f"PRAGMA application_id = {_APPLICATION_ID}", f"PRAGMA user_version = {FORMAT}"):
        connection.execute(statement)
    return connection


def damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged, or is not a book of accounts ({cause}). It was left as it is. Use a backup in its place.",
        "book",
    )


def _checksum(*parts: object) -> int:
    """SQLite does not notice a changed byte inside a value, so each row carries a checksum of its own."""
    return zlib.crc32(b"\0".join(part if isinstance(part, bytes) else repr(part).encode() for part in parts))


@dataclass(frozen=True)
class Session:
    """One transaction."""

    connection: sqlite3.Connection
    path: Path

    def verify(self) -> None:
        (verdict,) = self.connection.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise damaged(self.path, " ".join(verdict.split()))
        self.entries()
        for row in self.connection.execute("SELECT account, kind, day, saved, content, checksum FROM facts"):
            self._require_sound(row)

    def entries(self, where: str = "1", *values: object) -> list[Entry]:
        query = f"SELECT id, name, household, rules, checksum FROM accounts WHERE {where} ORDER BY id"
        rows = self.connection.execute(query, values).fetchall()
        for row in rows:
            self._require_sound(row[1:])
        return [Entry(number, name, household, json.loads(rules)) for number, name, household, rules, _ in rows]

    def find(self, name: str) -> Entry | None:
        return next(iter(self.entries("folded_name = ?", _folded(name))), None)

    def entry(self, name: str) -> Entry:
        if entry := self.find(name):
            return entry
        names = [each.name for each in self.entries()]
        fix = f"It has {some(names, 12)}." if names else "Add it first."
        raise InputError(f"The book has no account {name!r}. {fix}", "name")

    def household_of(self, entry: Entry) -> list[Entry]:
        """Its accounts, this one included."""
        return self.entries("household = ?", entry.household) if entry.household else [entry]

    def save(self, name: str, household: str | None, rules: dict[str, Any], entry: Entry | None = None) -> Entry:
        """A new account, or the new state of this `entry`."""
        other = self.find(name)
        if other and (entry is None or other.id != entry.id):
            raise InputError(f"The book already has an account {other.name!r}. Choose another name.", "name")
        household = household and self._as_spelled(household, entry)
        text = json.dumps(rules)
        values = name, _folded(name), household, text, _checksum(name, household, text)
        if entry is None:
            self.connection.execute("INSERT INTO accounts VALUES (NULL, ?, ?, ?, ?, ?)", values)
        else:
            columns = "name = ?, folded_name = ?, household = ?, rules = ?, checksum = ?"
            self.connection.execute(f"UPDATE accounts SET {columns} WHERE id = ?", (*values, entry.id))
        return self.entry(name)

    def _as_spelled(self, household: str, entry: Entry | None) -> str:
        """As the other accounts spell it, so that a capital letter does not split a household in two."""
        query = "SELECT DISTINCT household FROM accounts WHERE household IS NOT NULL AND id IS NOT ?"
        known = self.connection.execute(query, (entry.id if entry else None,))
        return next((each for (each,) in known if _folded(each) == _folded(household)), household)

    def delete(self, entry: Entry) -> None:
        self.connection.execute("DELETE FROM accounts WHERE id = ?", (entry.id,))

    def facts(self, entry: Entry) -> list[Fact]:
        """In order of day, and within a day in the order in which they were saved."""
        query = "SELECT id, account, kind, day, saved, content, checksum FROM facts WHERE account = ? ORDER BY day, id"
        rows = self.connection.execute(query, (entry.id,)).fetchall()
        for row in rows:
            self._require_sound(row[1:])
        return [Fact(row[0], row[2], date.fromisoformat(row[3]), row[4], row[5]) for row in rows]

    def add_fact(self, entry: Entry, kind: str, day: date, content: dict[str, Any]) -> int:
        saved = datetime.now().astimezone().isoformat(timespec="seconds")
        values = entry.id, kind, day.isoformat(), saved, Fact.unsaved(kind, day, content).packed
        added = self.connection.execute(
            "INSERT INTO facts VALUES (NULL, ?, ?, ?, ?, ?, ?)", (*values, _checksum(*values))
        )
        assert added.lastrowid is not None
        return added.lastrowid

    def remove_fact(self, fact: Fact) -> None:
        self.connection.execute("DELETE FROM facts WHERE id = ?", (fact.id,))

    def _require_sound(self, row: tuple[Any, ...]) -> None:
        if _checksum(*row[:-1]) != row[-1]:
            raise damaged(self.path, "a record has changed since it was saved")


def _folded(name: str) -> str:
    """Names become folders, and many systems take two names that differ only in case or accents' form for one."""
    return unicodedata.normalize("NFC", str(name).strip()).casefold().encode(errors="replace").decode()
