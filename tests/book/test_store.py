"""The book's file: private, whole after any crash, and never touched unless it is understood."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import tracking
from tests.book.statements import lots_of, orders, positions
from tracking.book.review import folder_name
from tracking.tables.sources import File

NAMES = ["Robert'); DROP TABLE facts;--", "../../up", "=1+2", "<b>Zoë</b>", "CON", "a/b", "a%2Fb", ".", "C:\\x"]
WRITER = """
import sys, tracking
from tracking.book import store
book, first, dying_step = tracking.Book(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
connected, steps = store.Store._connected, 0

def step():
    global steps
    steps += 1
    if steps == dying_step:
        store.os._exit(9)

def watched(self, place):
    connection = connected(self, place)
    connection.execute("PRAGMA cache_size = 1")  # Pages then reach the file before the commit does.
    connection.set_progress_handler(step, 1)
    return connection

def write(day):
    account = tracking.Account(shares={f"S{n}": day + n * 7919 % 1000 for n in range(1500 if dying_step else 20)})
    book.update("Joint", account, f"2020-01-{day:02}", anyway=True)
    print(day, flush=True)

if not dying_step:
    for day in range(first, first + 8):
        write(day)
    sys.exit()
for dying_step in range(dying_step, 100_000, 7):  # Each child dies a little later in its write, until one finishes.
    if not store.os.fork():
        store.Store._connected = watched
        write(first)
        store.os._exit(0)
    died = store.os.wait()[1]
    print("found", len(tracking.Book(sys.argv[1]).facts("Joint")), flush=True)
    if not died:
        break
"""


def writer(book, first, dying_step=0):
    return subprocess.Popen(
        [sys.executable, "-c", WRITER, book.path, str(first), str(dying_step)], stdout=subprocess.PIPE, text=True
    )


def test_nothing_is_written_unasked_and_only_the_user_can_read_it(tmp_path):
    book = tracking.Book()
    assert book.path == tmp_path / "data" / "book.db" and book.names == []
    with pytest.raises(tracking.InputError, match=r"no account 'Joint'\. Add it first"):
        book.update("Joint", positions(5))
    assert not book.path.parent.exists()
    book.add("Joint")
    backup = book.backup(tmp_path / "copy.db")
    assert tracking.Book(backup).names == ["Joint"]
    assert os.name == "nt" or [each.stat().st_mode & 0o077 for each in (book.path, book.path.parent, backup)] == [
        0,
        0,
        0,
    ]
    with pytest.raises(tracking.InputError, match="exists already"):
        book.backup(backup)


def test_the_default_place_is_not_the_cache(monkeypatch, tmp_path):
    monkeypatch.delenv("TRACKING_BOOK")
    monkeypatch.setattr("platformdirs.user_data_path", lambda *given, **more: tmp_path / "mine")
    assert tracking.Book().path == tmp_path / "mine" / "book.db"


@pytest.mark.skipif(os.name == "nt", reason="needs fork")
def test_killed_at_any_point_of_a_write_it_keeps_all_that_it_confirmed(book):
    book.add("Joint")
    book.update("Joint", positions(5), "2020-01-01")
    lines = writer(book, 2, dying_step=1).communicate()[0].splitlines()
    found = [int(line.split()[1]) for line in lines if line.startswith("found")]
    assert len(found) > 20 and found == sorted(found) and (found[0], found[-1]) == (1, 2)


def test_two_processes_writing_at_once_lose_nothing(book):
    book.add("Joint")
    writers = [writer(book, first) for first in (1, 11)]
    confirmed = sorted(int(day) for each in writers for day in each.communicate()[0].split())
    assert len(confirmed) == 16 and book.facts("Joint")["date"].dt.day.tolist() == confirmed


def spoil(path, how):
    content = path.read_bytes()
    if how in ("newer", "foreign"):
        with closing(sqlite3.connect(path)) as connection:
            connection.execute("PRAGMA user_version = 2" if how == "newer" else "PRAGMA application_id = 7")
    elif how == "a changed rule":
        path.write_bytes(content.replace(b'"n_stocks": 30', b'"n_stocks": 80'))
    elif how == "a changed statement":
        place = content.rindex(b"x\x9c") + 20
        path.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
    else:
        path.write_bytes({"cut short": content[: len(content) // 2], "text": b"Symbol,Quantity\n" * 50}[how])


@pytest.mark.parametrize(
    ("how", "words"),
    [("newer", "newer version"), ("foreign", "not a book")]
    + [(how, "is damaged") for how in ("a changed rule", "a changed statement", "cut short", "text")],
)
def test_a_book_that_cannot_be_trusted_is_refused_and_left_untouched(book, how, words):
    book.add("Joint", n_stocks=30)
    book.update("Joint", positions(5, KO=(1, 50)), "2020-01-02")
    spoil(book.path, how)
    content = book.path.read_bytes()
    for use in (lambda: tracking.Book(book.path), lambda: book.update("Joint", positions(6), "2020-02-03")):
        with pytest.raises(tracking.InputError, match=words):
            use()
    assert book.path.read_bytes() == content and [each.name for each in book.path.parent.iterdir()] == ["book.db"]


def test_names_stay_text_in_sql_paths_pages_and_csv(book, small, tmp_path):
    for name in NAMES:
        book.add(name, household=name, n_stocks=5)
        book.update(name, tracking.Account(cash=10_000), small.returns.index[-1])
    table = book.review(small, out=tmp_path / "out" / "today", progress=False)
    assert book.names == NAMES and set(table.index) == set(NAMES) and set(table["status"]) == {"trade"}
    folders = {each.parent for each in tmp_path.rglob("orders.csv")}
    assert folders == {tmp_path / "out" / "today" / folder_name(name) for name in NAMES} and len(folders) == len(NAMES)
    assert "<b>" not in (tmp_path / "out" / "today" / folder_name("<b>Zoë</b>") / "proposal.html").read_text("utf-8")
    assert book.record("=1+2", tmp_path / "out" / "today" / folder_name("=1+2") / "orders.csv")
    for path in [*book.export(tmp_path / "export"), tmp_path / "out" / "today" / "review.csv"]:
        assert not pd.read_csv(path, dtype=str).stack().str.startswith("=").any()
    for name in ("", "a\nb", "x" * 81, "con", 5):
        with pytest.raises(tracking.InputError, match=r"short line of text|already has"):
            book.add(name)


def test_an_export_has_every_fact_and_a_deleted_account_leaves_no_trace(book, tmp_path):
    for name, ticker in (("Joint", "KO"), ("Secret client", "PG")):
        book.add(name, n_stocks=7)
        book.update(name, positions(500, **{ticker: (10, 50, 400)}), "2020-01-02")
        book.record(name, orders("2020-01-02", **{ticker: (5, 50)}))
        book.update(name, positions(250, **{ticker: (15, 50)}), "2020-02-03")
    tables = {path.stem: pd.read_csv(path).query("account == 'Joint'") for path in book.export(tmp_path / "export")}
    assert tables["positions"]["shares"].tolist() == [10, 15] and tables["statements"]["cash"].tolist() == [500, 250]
    assert tables["orders"]["shares"].tolist() == [5] and tables["lots"]["cost"].tolist() == [40, 50]
    book.delete("secret client")
    assert book.names == ["Joint"] and b"ecret" not in book.path.read_bytes()


def test_rules_are_kept_changed_and_checked(book):
    limits, taxes = (
        tracking.Constraints(exclude=["XOM"]),
        tracking.Taxes(bracket=24, trades_elsewhere=[("2020-01-02", "KO", 5)]),
    )
    book.add("Joint", "Home", n_stocks=30, constraints=limits, taxes=taxes, fractional=True)
    rules = {"household": "Home", "n_stocks": 30, "fractional": True, "constraints": limits, "taxes": taxes}
    assert tracking.Book(book.path).rules("joint") == rules
    book.change("Joint", max_weight=0.1, taxes=None, household=None)
    assert book.rules("Joint")["constraints"] == tracking.Constraints(exclude=["XOM"], max_weight=0.1)
    assert "taxes" not in book.rules("Joint") and book.rules("Joint")["household"] is None
    for bad, words in (
        ({"n_stocks": 5}, "max_weight"),
        ({"deposit": 5}, "no rule deposit"),
        ({"method": {"a": len}}, "built-in"),
    ):
        with pytest.raises(tracking.InputError, match=words):
            book.change("Joint", **bad)


def test_a_book_of_format_1_opens_whole(tmp_path):
    book = tracking.Book(shutil.copy(Path(__file__).parents[1] / "fixtures" / "book-v1.db", tmp_path))
    assert book.names == ["Joint", "Roth IRA"] and book.rules("Joint")["taxes"] == tracking.Taxes(
        bracket=24, carried_long=900
    )
    assert book.facts("Joint")["kind"].tolist() == ["statement", "orders", "statement", "answer"]
    assert lots_of(book) == [("KO", 60, 30, "2015-03-02", False), ("T", 50, 40, "2020-01-03", True)]
    assert book.changes("Joint").set_index("what")["amount"]["deposit"] == 5000 and not book.questions("Joint")


def test_a_brokers_file_is_recognised_as_a_saved_account(tmp_path):
    def statement(number):
        text = f"Account Number,Account Name,Symbol,Quantity\n{number},Joint,KO,10\n"
        return tracking.read_account(File("positions.csv", text.encode()))

    book = tracking.Book(tmp_path / "book.db")
    assert book.name_of(statement("Z1234")) is None
    assert not book.path.exists()
    book.add("Ours")
    book.update("Ours", statement("Z1234"), "2021-06-01")
    assert [book.name_of(statement(number)) for number in ("Z1234", "Z9876")] == ["Ours", None]
