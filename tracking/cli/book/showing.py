"""The command that lists the accounts, or shows one."""

from typing import Annotated

from typer import Argument

import tracking
from tracking.cli.book.flags import GET_PRICES, BookFlags
from tracking.cli.book.statements import show_questions
from tracking.cli.data import chosen_market
from tracking.cli.flags import AsOf, DataFlags
from tracking.cli.output import show, tell
from tracking.common import InputError


def show_account(
    place: BookFlags,
    data: DataFlags,
    name: Annotated[str | None, Argument(help="An account. Without it, all are listed.", metavar="NAME")] = None,
    as_of: AsOf = None,
) -> None:
    """List the accounts, or show one: holdings, performance, questions, pending orders and what not to buy."""
    from tracking.reports import book_text

    book = place.open()
    if name is None:
        _list_accounts(book, place)
        return
    show(f"{name}. {book_text.rules_text(book.rules(name))}")
    facts = book.facts(name)
    if facts.empty:
        show(f"It has no statement yet. Add one with: {place.command('update', name, 'FILE')}")
        return
    market = chosen_market(data)
    show(f"\n{book_text.account_text(book.account(name, market))}")
    _show_performance(book, name, market, as_of)
    show_questions(place, name, book.questions(name, market))
    for _, sent in book.pending(name, market).groupby("price_date"):
        show(f"\n{book_text.pending_text(sent)}")
    show(f"\n{book_text.barred_text(book.do_not_buy(name, market, as_of))}")
    show(f"\n{book_text.facts_text(facts)}")


def _list_accounts(book: "tracking.Book", place: BookFlags) -> None:
    from tracking.reports.book_text import accounts_text

    accounts = {name: (book.rules(name)["household"], book.facts(name)) for name in book.names}
    if accounts:
        show(accounts_text(accounts))
    else:
        show(f"The book has no accounts yet. Add one with: {place.command('add', 'NAME')}")
    tell(f"The book is at {book.path}.")


def _show_performance(book: "tracking.Book", name: str, market: "tracking.Market | None", as_of: str | None) -> None:
    """The rest of the account can be shown without prices, so a lack of them is no error."""
    from tracking.reports.book_text import years_text

    if market is None:
        tell(f"Performance needs prices. {GET_PRICES}")
        return
    market = market.between(None, as_of)
    try:
        show(f"\n{years_text(book.by_year(name, market))}")
    except InputError as error:
        tell(f"Performance cannot be shown. {error}")
