"""Commands that put statements and answers into the book, and take them out."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

import tracking
from tracking.cli.book.flags import BookFlags, Household, Name
from tracking.cli.data import chosen_market
from tracking.cli.flags import DataFlags
from tracking.cli.output import show, tell
from tracking.cli.settings import money
from tracking.common import InputError

if TYPE_CHECKING:
    from tracking.book.changes import Question, Update

_ANSWERS = "For cash: deposit, withdrawal, income or costs. For a ticker: trade, transfer, split or income."


def update(
    words: Annotated[
        list[str],
        Argument(help="The account's name, then its files or a folder. With --all, only files.", metavar="NAME FILES"),
    ],
    place: BookFlags,
    data: DataFlags,
    every: Annotated[bool, Option("--all", help="Update every account in the files.")] = False,
    add: Annotated[bool, Option("--add", help="With --all, add the accounts that the book lacks.")] = False,
    rules: Annotated[
        str | None, Option(help="A file of rules for the accounts that are added.", metavar="PATH")
    ] = None,
    household: Household = None,
    date: Annotated[
        str | None, Option("--date", help="The day that the files describe, if they do not say.", metavar="DATE")
    ] = None,
    anyway: Annotated[bool, Option("--anyway", help="Take an older file, or what seems another account's.")] = False,
    account: Annotated[str | None, Option(help="One of several accounts in a file.", metavar="NAME")] = None,
) -> None:
    """Add a broker's statement, and show what has happened since the last one."""
    from tracking.portfolio.rules_file import open_rules

    if (rules or household) and not add:
        raise InputError("--rules and --household are for new accounts. Add --add, or use `tracking book change`.")
    if add and not every:
        raise InputError("--add works with --all. For one account, use `tracking book add`.")
    if every and (anyway or account):
        raise InputError("--anyway and --account are for one account. Give its name instead of --all.")
    book = place.open()
    if every:
        new_rules = (open_rules(rules) if rules else {}) | {"household": household} if add else None
        results = book.update_all(words, date, market=chosen_market(data), add=new_rules, **data.account_reading)
        if show_updates(place, results):
            raise Exit(1)
        return

    name, *files = words
    if not files:
        raise InputError("Give an account's name and then its files, or --all and the files.")
    book.rules(name)  # A wrong name is refused before the files are read.
    source = tracking.read_account(files, account, **data.account_reading) if account else files
    result = book.update(name, source, date, market=chosen_market(data), anyway=anyway, **data.account_reading)
    show_updates(place, {name: result})


def show_updates(place: BookFlags, results: "dict[str, Update | InputError]") -> int:
    """Returns how many of them failed."""
    failures = 0
    for name, result in results.items():
        if isinstance(result, InputError):
            tell(f"Error: {name}: {result}")
            failures += 1
            continue
        show(repr(result) if result.statement else f"{name}: {result!r}")
        for question in result.questions:
            _show_answers(place, result.name, question)
    return failures


def show_questions(place: BookFlags, name: str, questions: "Iterable[Question]") -> None:
    for question in questions:
        show(f"\nQuestion: {question}")
        _show_answers(place, name, question)


def _show_answers(place: BookFlags, name: str, question: "Question") -> None:
    from tracking.book.facts import CASH

    about = [] if question.about == CASH else ["--about", question.about]
    show("To answer, run one of these:")
    for answer in question.answers:
        show("  " + place.command("settle", name, answer, *about, "--statement", question.statement))


def settle(
    name: Name,
    answer: Annotated[str, Argument(help=_ANSWERS, metavar="ANSWER")],
    place: BookFlags,
    about: Annotated[str, Option(help="The ticker, if it is not about cash.", metavar="TICKER")] = "CASH",
    statement: Annotated[int | None, Option(help="Its statement. By default, the latest.", metavar="N")] = None,
    amount: Annotated[
        float | None,
        Option(help="All the money in or out in that period, or a split's ratio.", metavar="MONEY", parser=money),
    ] = None,
    date: Annotated[str | None, Option("--date", help="The day on which it happened.", metavar="DATE")] = None,
) -> None:
    """Say what a change was, such as a deposit, whether or not the book asked."""
    place.open().settle(name, answer, about, statement, amount=amount, date=date)
    show(f"{name}: saved your answer, {answer}.")


def undo(
    name: Name,
    place: BookFlags,
    number: Annotated[
        int | None, Argument(help="A number that `show` lists. By default, the last one saved.", metavar="NUMBER")
    ] = None,
) -> None:
    """Take out a statement, a list of orders or an answer."""
    show(f"{name}: took out {place.open().undo(name, number)}.")
