"""The book's commands. docs/first-year.md, which is run too, has the ordinary path through a year."""

import shlex
import shutil
from pathlib import Path

import pytest

import tracking
from tracking.data import fetching

FILES = Path(__file__).parents[2] / "data" / "first-year"
JANUARY, FEBRUARY = FILES / "joint-2017-01-03.csv", FILES / "joint-2017-02-03.csv"
BOTH = FILES / "both-2017-05-03.csv"


@pytest.fixture
def book(run, tmp_path, monkeypatch):
    """Run a command of the book, check how it exits, and return all that it printed."""
    monkeypatch.chdir(tmp_path)

    def book(*arguments, exits=0):
        code, out, err = run("book", *arguments)
        assert code == exits, err
        return out + err

    return book


@pytest.fixture
def _joint(book):
    book("add", "Joint", "--stocks", 5)
    book("update", "Joint", JANUARY)


def test_a_change_keeps_the_rules_that_it_does_not_name(book):
    book("add", "A", "--stocks", 30, "--max-weight", 0.1, "--bracket", 24, "--household", "Home")
    book("change", "A", "--exclude", "XOM,MO")
    rules = tracking.Book().rules("A")
    assert (rules["n_stocks"], rules["household"], rules["taxes"].bracket) == (30, "Home", "24")
    assert rules["constraints"] == tracking.Constraints(max_weight=0.1, exclude=["XOM", "MO"])

    book("change", "A", "--unset", "max-weight,household", "--no-taxes", "--rename", "B")
    limits = tracking.Constraints(exclude=["XOM", "MO"])
    assert tracking.Book().rules("B") == {"household": None, "n_stocks": 30, "constraints": limits}
    assert "no rule" in book("change", "B", "--unset", "colour", exits=2)


def test_flags_outrank_a_file_of_rules(book):
    Path("rules.json").write_text('{"kind": "MSP Tracking rules", "format": 1, "target_te": 0.03, "fee": 1}', "utf-8")
    book("add", "A", "--rules", "rules.json", "--stocks", 12)
    rules = tracking.Book().rules("A")
    assert (rules["n_stocks"], rules["fee"], rules.get("target_te")) == (12, 1, None)
    book("update", "--all", BOTH, "--add", "--rules", "rules.json", "--household", "Home")
    assert tracking.Book().rules("IRA")["target_te"] == 0.03


@pytest.mark.usefixtures("_joint")
def test_the_simulated_market_is_never_used_unasked(book):
    assert "--historical" in book("build", "Joint", exits=2)
    assert "--historical" in book("review", exits=2)
    shown = book("show", "Joint")
    assert "$100,000" in shown and "Performance needs prices" in shown and "simulated" not in shown


@pytest.mark.usefixtures("_joint")
def test_orders_are_recorded_only_when_asked_and_only_once(book):
    book("build", "Joint", "--historical", "--as-of", "2017-01-03", "--out", "orders")
    assert "Pending" not in book("show", "Joint")
    book("record", "Joint", "orders")
    assert "nothing was recorded" in book("record", "Joint", "orders/orders.csv")
    assert "Pending orders of 2017-01-03" in book("show", "Joint")
    assert "took out the orders" in book("undo", "Joint")


def test_the_printed_command_settles_its_question(book):
    name, place = "Kids' fund", ["--book", "my book.db"]
    book("add", name, *place)
    for day, cash in (("2017-01-03", 10_000), ("2017-02-03", 15_000)):
        Path(f"{day}.csv").write_text(f"Symbol,Quantity,Market Value\nKO,10,400\nCash,,{cash}\n", "utf-8")
        book("update", name, f"{day}.csv", *place)
    command = next(line for line in book("show", name, *place).splitlines() if "book settle" in line)
    book(*shlex.split(command)[2:])
    assert tracking.Book("my book.db").questions(name) == []


@pytest.mark.usefixtures("_joint")
def test_one_account_is_taken_from_a_file_of_several(book):
    assert "no account" in book("update", "--all", BOTH, exits=1)
    book("add", "Pension")
    book("update", "Pension", BOTH, "--account", "IRA")
    assert tracking.Book().account("Pension").owner.name == "IRA"


@pytest.mark.usefixtures("_joint")
def test_deleting_needs_a_yes(book):
    assert "--yes" in book("delete", "Joint", exits=2)
    assert tracking.Book().names == ["Joint"]
    book("delete", "Joint", "--yes")
    assert "no accounts" in book("show")


def test_a_scheduled_review_takes_each_export_once_and_in_order(book):
    book("add", "Joint", "--stocks", 30)
    Path("exports").mkdir()
    shutil.copy(FEBRUARY, "exports/a.csv")
    shutil.copy(JANUARY, "exports/b.csv")
    daily = "review", "--historical", "--as-of", "2017-02-03", "--files", "exports", "--out", "today"
    assert book(*daily).count("saved the statement") == 2
    assert "saved the statement" not in book(*daily)

    Path("exports/notes.csv").write_text("", "utf-8")
    assert "notes.csv" in book(*daily, exits=1)
    Path("exports/notes.csv").unlink()
    book("add", "Empty")
    assert "no statement of Empty" in book(*daily, exits=1)
    assert Path("today/Joint/proposal.html").is_file()


def test_a_review_fetches_the_accounts_funds(book, historical, monkeypatch):
    book("add", "Mine")
    book("update", "Mine", FILES.parent / "account", "--date", "2018-02-07")
    assert "tracking fetch" in book("review", "--fetch", exits=2)

    asked = {}
    monkeypatch.setattr(fetching, "last_fetch", lambda: historical)
    monkeypatch.setattr(fetching, "last_arguments", lambda symbol: {"name": "sp500", "others": ("QQQ",)})
    monkeypatch.setattr(tracking, "fetch_index", lambda **arguments: asked.update(arguments) or historical)
    book("review", "--fetch")
    assert {"QQQ", "VXUS"} <= set(asked["others"])
