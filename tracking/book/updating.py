"""Putting a broker's files, and the user's answers, into the book."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import pandas as pd

from tracking.accounts.account import Account, Owner
from tracking.accounts.brokers.owners import is_same_owner
from tracking.accounts.brokers.reading import read_accounts
from tracking.accounts.holdings import account_of
from tracking.book.changes import Update, changes_of, questions_of
from tracking.book.checks import require_next, saved_before
from tracking.book.facts import ANSWER, CASH, STATEMENT, identity, plain, stated_day, statement_content
from tracking.book.history import history_of
from tracking.book.prices import MarketPrices
from tracking.book.store import Entry, Fact, Session
from tracking.common import MOST_MONEY, InputError, act, label, note, require_between, some
from tracking.data.market import parse_date

_OF_CASH = ("deposit", "withdrawal", "income", "costs")
_OF_SHARES = ("trade", "transfer", "split", "income")
_NAMED = 12


def day_of(given: Any) -> date | None:
    day = parse_date(given, "date")
    return None if day is None else day.date()


def accounts_in(files: Any, reading: Mapping[str, Any]) -> list[Account]:
    if isinstance(files, Account | Mapping | pd.Series):
        account = account_of(files)
        if len(account.accounts) > 1:
            raise InputError(
                f"{account.name} adds up the accounts {some(account.accounts)}. Give the files instead.", "holdings"
            )
        return [account]
    return read_accounts(files, **reading)


def owner_of(facts: list[Fact]) -> Owner:
    """The account as its broker last named it."""
    owners = (Owner(*fact.content["owner"]) for fact in reversed(facts) if fact.kind == STATEMENT)
    return next(filter(None, owners), Owner())


def is_account_of(entry: Entry, known: Owner, owner: Owner) -> bool:
    """Whether a file's `owner` is this account, by the number that it is `known` by, or else by its name."""
    if known.number and owner.number:
        return is_same_owner(known, owner)
    names = {str(owner).casefold(), owner.name.casefold(), owner.number.casefold()} - {""}
    return entry.name.casefold() in names or (bool(known) and known == owner)


def own_account(entry: Entry, facts: list[Fact], accounts: list[Account]) -> Account:
    """Of several in the files."""
    known = owner_of(facts)
    own = accounts if len(accounts) == 1 else [each for each in accounts if is_account_of(entry, known, each.owner)]
    if len(own) != 1:
        raise InputError(
            f"The files have {len(accounts)} accounts, and nothing says which is {entry.name}: "
            f"{some((each.owner for each in accounts), _NAMED)}. Choose one.",
            "name",
            in_code="Give read_account(files, name=...) (--account), or update them all.",
        )
    return own[0]


class Directory:
    """Finds the account in the book that a file's owner is."""

    def __init__(self, session: Session) -> None:
        self._known = [(entry, owner_of(session.facts(entry))) for entry in session.entries()]
        self._by_owner = {owner: entry.name for entry, owner in self._known if owner.number}
        self._taken = {entry.name.casefold() for entry, _ in self._known}

    def name_of(self, owner: Owner) -> str | None:
        if owner in self._by_owner:
            return self._by_owner[owner]
        names = [entry.name for entry, known in self._known if is_account_of(entry, known, owner)]
        return names[0] if len(names) == 1 else None

    def new_name(self, owner: Owner, shares_its_name: bool) -> str:
        """Its name at the broker, with its number too if that is needed to tell it from another."""
        is_enough = owner.name and not shares_its_name and owner.name.casefold() not in self._taken
        return owner.name if is_enough else str(owner)


def unknown_account(account: Account) -> InputError:
    if not account.owner:
        return InputError(f"{account.name} names no account. Say which one to update.", "name")
    return InputError(f"The book has no account {account.owner}. Add it first.", "add", in_code="Or pass add (--add).")


def place_of_orders(entry: Entry, facts: list[Fact], content: dict[str, Any]) -> date:
    """The day under which orders are kept, so that they follow the statement that they were built from."""
    statements = [each for each in facts if each.kind == STATEMENT]
    if not statements:
        raise InputError(f"The book has no statement of {entry.name} yet. Update it before you record orders.", "name")
    price_day, fill_day = (date.fromisoformat(content[name]) for name in ("price_day", "fill_day"))
    earlier = [each.day for each in statements if each.day < fill_day or not each.content["is_dated"]]
    return max([price_day, *earlier[-1:]]) if earlier else statements[0].day


def facts_table(facts: list[Fact]) -> pd.DataFrame:
    def about(fact: Fact) -> str:
        content = fact.content
        if fact.kind == ANSWER:
            return f"{content['about']}: {content['answer']}"
        return content["source"] if fact.kind == STATEMENT else some(order[0] for order in content["orders"])

    rows = [(each.id, pd.Timestamp(each.day), each.kind, about(each), each.saved) for each in facts]
    return pd.DataFrame(rows, columns=["number", "date", "kind", "about", "saved"]).set_index("number")


def updated(
    session: Session, entry: Entry, account: Account, given_day: date | None, prices: MarketPrices, anyway: bool
) -> Update:
    stated, facts = given_day or stated_day(account), session.facts(entry)
    day = stated or date.today()
    content = statement_content(account, day, is_dated=stated is not None)
    if same := saved_before(content, day, facts):
        is_last = not any(each.kind == STATEMENT and (each.day, each.id) > (same.day, same.id) for each in facts)
        level, code = (note, "same_statement") if is_last else (act, "older_statement")
        return Update(entry.name, pd.Timestamp(same.day), None, notices=(level(code, day=label(same.day)),))
    if not anyway:
        require_next(entry.name, content, day, facts)
    number = session.add_fact(entry, STATEMENT, day, content)
    history = history_of(session.facts(entry), prices)
    assert history is not None
    notices = [act("text", text=each) for each in account.warnings]
    notices += [] if stated else [note("undated_statement", day=label(day))]
    notices += [note("still_pending", day=label(each.price_day)) for each in history.pending]
    questions = tuple(each for each in questions_of(history) if each.statement == number)
    is_first = history.statements[0].id == number
    return Update(
        entry.name, pd.Timestamp(day), number, changes_of(history, number), questions, tuple(notices), is_first
    )


def answered(
    session: Session,
    entry: Entry,
    statement: int | None,
    about: str,
    answer: str,
    amount: float | None,
    day: date | None,
) -> None:
    statements = [each for each in session.facts(entry) if each.kind == STATEMENT]
    place = (
        next((i for i, each in enumerate(statements) if each.id == statement), 0) if statement else len(statements) - 1
    )
    if place < 1:
        numbers = some(each.id for each in statements[1:]) or "none yet"
        raise InputError(f"That is no statement of {entry.name} that shows changes. Those are: {numbers}.", "statement")
    before, after = statements[place - 1 : place + 1]
    key = identity(about)
    if answer not in (answers := _OF_CASH if key == CASH else _OF_SHARES):
        raise InputError(f"`answer` is {answer!r}. For {about}, use one of {some(answers)}.", "answer")
    if key != CASH and key not in {identity(row[0]) for each in (before, after) for row in each.content["positions"]}:
        raise InputError(f"{entry.name} did not hold {about} then. Check the spelling.", "about")
    if day and not before.day <= day <= after.day:
        raise InputError(f"The date must be from {label(before.day)} to {label(after.day)}.", "date")
    if amount is not None:
        require_between("amount", amount, 0, MOST_MONEY)
        amount = float(-amount if answer == "withdrawal" else amount)
    content = {"statement": after.id, "about": key, "answer": answer, "amount": amount, "day": plain(day)}
    session.add_fact(entry, ANSWER, after.day, content)
