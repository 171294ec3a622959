"""The dashboard's only way to the book. Every callback asks here, so a closed book is closed to all of them."""

import json
import threading
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

import pandas as pd

import tracking
from tracking.accounts.fitting import LONG_AGO, require_prices_of_its_time
from tracking.common import InputError, Progress
from tracking.common.recent import Recent
from tracking.dashboard.fields import LABELS, keywords
from tracking.dashboard.workspace import Request, Workspace
from tracking.data.market import Market

if TYPE_CHECKING:
    from tracking.book.book import Book

CLOSED = (
    "Saved accounts are closed, because other computers can reach this dashboard and it has no login. "
    "Start it without --host to see them, or add --open-book to open them to everyone who can reach it."
)
_KEPT_RESULTS = 32


@dataclass(frozen=True)
class BookAccess:
    path: str | None = None  # None is the user's usual book.
    is_open: bool = True


@dataclass(frozen=True, eq=False)
class Built:
    portfolio: "tracking.Portfolio"
    orders: "tracking.Orders"


class Bookkeeper:
    def __init__(self, workspace: Workspace, access: BookAccess) -> None:
        self.workspace = workspace
        self.is_open = access.is_open
        self._path = access.path
        self._book: Book | None = None
        self._lock = threading.Lock()
        self._results = Recent(_KEPT_RESULTS)

    def book(self) -> "Book":
        """Raises `InputError` if the book is closed or damaged."""
        if not self.is_open:
            raise InputError(CLOSED, "book")
        self.workspace.wait_for_libraries()
        with self._lock:
            if self._book is None:
                self._book = tracking.Book(self._path)
            return self._book

    def state(self) -> str:
        """Text that changes with every write to the book, by this process or by another."""
        try:
            file = self.book().path.stat()
        except FileNotFoundError:
            return ""
        return f"{file.st_ino} {file.st_size} {file.st_mtime_ns}"

    def view(self, source: Request) -> Request:
        """What the Accounts screen is drawn from: the market, and the book as it is now."""
        return {"source": source, "state": self.state()}

    def market(self, request: Request) -> Market:
        return self.workspace.market(request["source"])

    def saved_name(self, account: "tracking.Account | None") -> str | None:
        """There is none if the book is closed or damaged, as Build works without it."""
        if account and account.owner:  # Without an owner there is nothing to look up, so the book stays unopened.
            with suppress(InputError):
                return self.book().name_of(account)
        return None

    def review(self, request: Request, progress: Progress = False) -> pd.DataFrame:
        book, market = self.book(), self.market(request)

        def compute() -> pd.DataFrame:
            table = book.review(market, progress=progress, cache=self.workspace.shared_work(request["source"]))
            if market.simulated or usual_day(market) != date.today().isoformat():
                return _without_misfits(table, book, market)
            return table

        return self._results.kept(_key("review", self.view(request["source"])), compute)

    def build(self, request: Request, progress: Progress = False) -> None:
        """Work out an account's orders, and keep them for `built`."""
        book, market, name = self.book(), self.market(request), request["name"]
        require_prices_of_its_time(book.account(name), market, at_last_prices=False)
        options = keywords(request, "as_of", "deposit", "withdraw")
        del options["constraints"]  # The account's own limits apply.
        cache = self.workspace.shared_work(request["source"])
        portfolio = book.build(name, market, cache=cache, **options)
        from tracking.trading.portfolio import can_order, measure

        if not can_order(portfolio):
            raise InputError("This account has nothing to invest. Enter an amount under “Money in”.")
        measure(portfolio, progress)
        self._results[_key("build", request)] = Built(portfolio, portfolio.orders())

    def built(self, request: Request) -> Built:
        """This never builds again, so what is downloaded or marked as sent is exactly what was shown."""
        self.book()
        built = self._results.get(_key("build", request))
        if built is None:
            raise InputError("The dashboard no longer has these orders. Press “Build orders” again.")
        return built


def usual_day(market: Market) -> str:
    """The day of a file that states none: today, or the last day of the prices if those are months old."""
    today = date.today()
    last = market.returns.index[-1].date() if market.dated else today
    return (last if today - last > LONG_AGO else today).isoformat()


def _without_misfits(table: pd.DataFrame, book: "Book", market: Market) -> pd.DataFrame:
    """Figures from prices that are not an account's say nothing about it, so its row has only the reason."""
    table = table.copy()
    for name in table.index[table["statement"].notna()]:
        try:
            require_prices_of_its_time(book.account(name), market, at_last_prices=False)
        except InputError as error:
            table.loc[name, ["te", "te_after", "gain"]] = float("nan")
            table.loc[name, ["status", "error", "orders"]] = ["error", error.on_screen(LABELS), 0]
    return table


def _key(kind: str, request: Request) -> str:
    return json.dumps([kind, request], sort_keys=True)
