"""The review of every account. It never asks anything, so that it can run on a schedule."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import tracking
from tracking.cli.book.flags import BookFlags, required_market
from tracking.cli.book.statements import show_updates
from tracking.cli.data import warn_of_fetch
from tracking.cli.flags import AsOf, DataFlags, Jobs, Out, Scheduler
from tracking.cli.output import show, tell
from tracking.common import InputError


def review(
    place: BookFlags,
    data: DataFlags,
    out: Out = None,
    files: Annotated[
        str | None, Option(help="First update from each file, or folder of files, in this folder.", metavar="FOLDER")
    ] = None,
    fetch: Annotated[bool, Option("--fetch", help="First refresh the last fetch, with the accounts' funds.")] = False,
    as_of: AsOf = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Show which accounts need you, and write their orders. It exits with 1 if any account or file failed."""
    from tracking.book.review import ERROR
    from tracking.reports.book_text import review_text

    if fetch and (data.data or data.historical or data.simulated):
        raise InputError("--fetch refreshes the fetched prices, but another flag chooses the market. Give one.")
    book = place.open()
    if not book.names:
        raise InputError(f"The book at {book.path} has no accounts. Add one, or name another book with --book.")
    if fetch:
        # The statements come first, since they may hold a fund whose prices are not fetched yet.
        failures = _update_from(files, place, data, None) if files else 0
        _fetch_again(book)
        market = required_market(data)
    else:
        market = required_market(data)
        failures = _update_from(files, place, data, market) if files else 0

    table = book.review(market, out, jobs, scheduler, as_of=as_of)
    show(review_text(table))
    if out:
        tell(f"Saved review.csv, and a folder for each account, in {out}. Nothing is recorded as sent.")
    if failures or table["status"].eq(ERROR).any():
        raise Exit(1)


def _update_from(folder: str, place: BookFlags, data: DataFlags, market: "tracking.Market | None") -> int:
    """Take the exports in the order of their days, and return how many files and accounts failed."""
    from tracking.accounts.brokers.reading import read_accounts
    from tracking.book.facts import stated_day

    failures, days = 0, {}
    for path in _exports_in(folder):
        try:
            stated = [day for day in map(stated_day, read_accounts(path, **data.account_reading)) if day]
            days[path] = max(stated, default=date.max)
        except InputError as error:
            failures += show_updates(place, {path.name: error})
    book = place.open()
    for path in sorted(days, key=lambda each: (days[each], each.stat().st_mtime)):
        results = book.update_all(path, market=market, **data.account_reading)
        news = {name: each for name, each in results.items() if isinstance(each, InputError) or each.statement}
        failures += show_updates(place, news)
    return failures


def _exports_in(folder: str) -> list[Path]:
    from tracking.tables import ofx, sources

    try:
        paths = sorted(Path(folder).expanduser().iterdir())
    except OSError as error:
        raise InputError(f"Cannot read the folder {folder}: {error.strerror}. Check --files.") from None
    visible = [path for path in paths if not path.name.startswith((".", "~$"))]
    return [path for path in visible if path.is_dir() or sources.is_table(path.name, (*ofx.SUFFIXES, ".zip"))]


def _fetch_again(book: "tracking.Book") -> None:
    from tracking.accounts.counting import symbols_to_fetch
    from tracking.data.fetching import last_arguments, last_fetch

    market = last_fetch()
    if market is None:
        raise InputError("--fetch refreshes the last fetch, and there is none. Run `tracking fetch` once first.")
    arguments = last_arguments(str(market.index_returns.name))
    symbols = set(arguments["others"])
    for name in book.names:
        with suppress(InputError):  # The review itself reports an account that has no statement.
            symbols.update(symbols_to_fetch(book.account(name)))
    arguments["others"] = sorted(symbols)
    warn_of_fetch(tracking.fetch_index(**arguments))
