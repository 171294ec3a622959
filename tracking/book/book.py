"""The book: accounts that are remembered."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from tracking.accounts.account import Account
from tracking.book import performance, updating
from tracking.book.building import Member, Saved, Washing, built, for_year, in_turn, is_taxed, planned
from tracking.book.changes import Question, Update, changes_of, do_not_buy, pending_of, questions_of
from tracking.book.export import exported
from tracking.book.facts import ANSWER, ORDERS
from tracking.book.history import History, history_of
from tracking.book.holdings import as_stated, to_build_on
from tracking.book.prices import MarketPrices
from tracking.book.review import review
from tracking.book.rules import keywords_of, with_changes
from tracking.book.sending import is_same_orders, orders_content, require_unsent
from tracking.book.store import Entry, Session, Store
from tracking.common import InputError, Progress, require_whole, some
from tracking.common.places import book_path
from tracking.data.market import Market, require_market
from tracking.outputs.files import PathLike
from tracking.outputs.folder import Output
from tracking.risk.cache import Cache
from tracking.trading.portfolio import Portfolio, can_order
from tracking.trading.sharing import SharedWork

_LONGEST_NAME = 80  # In bytes, so that its folder's name fits any system even if every byte is escaped.
_UNCHANGED: Any = object()


class Book:
    """Your accounts, their rules, every statement, and the orders that you sent. docs/book.md explains it.

    Args:
        path: One SQLite file, which only you can read. By default it is in your data folder, or where
            TRACKING_BOOK says. Nothing is written until you add an account.
    """

    def __init__(self, path: PathLike | None = None) -> None:
        self.path = (book_path() if path is None else Path(path).expanduser()).absolute()
        self._store = Store(self.path)
        self._planned: dict[str, tuple[object, list[Washing]]] = {}  # The latest build of each account.

    def __repr__(self) -> str:
        return f"The book at {self.path}: {some(self.names, 12) or 'no accounts yet'}."

    @property
    def names(self) -> list[str]:
        with self._store.reading() as session:
            return [each.name for each in session.entries()]

    def add(self, name: str, household: str | None = None, **rules: Any) -> None:
        """A new account. `rules` are those of `build`, such as `n_stocks`, `constraints` and `taxes`.

        Args:
            household: Accounts of one household, IRAs included, keep each other from wash sales.
        """
        checked = _checked_name("name", name), _checked_household(household), with_changes({}, rules)
        with self._store.writing() as session:
            session.save(*checked)

    def rules(self, name: str) -> dict[str, Any]:
        """The account's `household`, and its rules as the keywords of `build`."""
        with self._store.reading() as session:
            entry = session.entry(name)
        return {"household": entry.household} | keywords_of(entry.rules)

    def change(self, name: str, *, rename: str | None = None, household: Any = _UNCHANGED, **rules: Any) -> None:
        """Change some rules, and keep the rest. Carried losses and gains so far are for the latest statement's year."""
        with self._writing(name) as (session, entry):
            changed = with_changes(entry.rules, rules)
            if history := history_of(session.facts(entry), MarketPrices(None)):
                changed = for_year(history.latest.day.year, changed, entry.rules, history)
            household = entry.household if household is _UNCHANGED else _checked_household(household)
            session.save(_checked_name("name", entry.name if rename is None else rename), household, changed, entry)

    def delete(self, name: str) -> None:
        """Remove an account with all its history. Only a backup can bring it back."""
        with self._writing(name) as (session, entry):
            session.delete(entry)

    def update(
        self,
        name: str,
        files: Any,
        date: Any = None,
        *,
        market: Market | None = None,
        anyway: bool = False,
        **reading: Any,
    ) -> Update:
        """Add a statement, and say what it shows to have happened. A positions file alone is enough.

        Args:
            files: An `Account`, or anything that `read_account` takes, with its options in `reading`.
            date: The day that the files describe. By default they say so themselves, or else it is today.
            market: Its prices make the explanation of the cash more exact.
            anyway: Take files that are older than the last, or that seem to be another account's.
        """
        accounts, day, prices = updating.accounts_in(files, reading), updating.day_of(date), MarketPrices(market)
        with self._writing(name) as (session, entry):
            account = updating.own_account(entry, session.facts(entry), accounts)
            return updating.updated(session, entry, account, day, prices, anyway)

    def name_of(self, account: Account) -> str | None:
        """The name under which the book has the account that a broker's files describe, if it has it."""
        with self._store.reading() as session:
            return updating.Directory(session).name_of(account.owner) if account.owner else None

    def update_all(
        self,
        files: Any,
        date: Any = None,
        *,
        market: Market | None = None,
        add: dict[str, Any] | None = None,
        **reading: Any,
    ) -> dict[str, Update | InputError]:
        """Update every account in the files, each found by its number or its name. One that fails gives its error.

        Args:
            add: The rules for accounts that the book does not have yet, which may be {}. Without it, none is added.
        """
        accounts, day, prices = updating.accounts_in(files, reading), updating.day_of(date), MarketPrices(market)
        rules = None if add is None else with_changes({}, {name: add[name] for name in add if name != "household"})
        household = _checked_household((add or {}).get("household"))
        with self._store.reading() as session:
            directory = updating.Directory(session)
        results: dict[str, Update | InputError] = {}
        names = Counter(each.owner.name for each in accounts)
        for account in accounts:
            name = directory.name_of(account.owner)
            label = name or directory.new_name(account.owner, names[account.owner.name] > 1) or account.name
            try:
                if name is None and (rules is None or not account.owner):
                    raise updating.unknown_account(account)
                with self._store.writing() as session:
                    entry = (
                        session.entry(name)
                        if name
                        else session.save(_checked_name("name", label), household, rules or {})
                    )
                    results[label] = updating.updated(session, entry, account, day, prices, anyway=False)
            except InputError as error:
                results[label] = error
        return results

    def build(
        self,
        name: str,
        market: Market,
        as_of: Any = None,
        deposit: float = 0,
        *,
        cache: Cache | None = None,
        **options: Any,
    ) -> Portfolio:
        """Today's portfolio, with all that the book knows. Nothing is saved until you `record` its orders.

        Args:
            options: `withdraw`, `sell` and `progress` as for `build`, and any rule to change for this build alone.
        """
        require_market(market)
        cache = cache if isinstance(cache, SharedWork) else SharedWork(cache)
        with self._store.reading() as session:
            entry = session.entry(name)
            household = [Member(_saved(session, each), market, as_of, cache) for each in session.household_of(entry)]
        (own,) = (each for each in household if each.name == entry.name)
        options["deposit"] = deposit
        if len(household) == 1:
            return built(own, None, options)

        # The others' orders of today count even if they are not recorded yet: as last built here, or as `review` would.
        washing = {each.name: each.washing + self._planned_by(each) for each in household}
        for member in in_turn(household):
            elsewhere = [trade for other, trades in washing.items() if other != member.name for trade in trades]
            if member is own:
                portfolio = built(own, elsewhere, options)
                self._planned[own.name] = _state(own), planned(portfolio.orders()) if can_order(portfolio) else []
                return portfolio
            if self._planned.get(member.name, (None,))[0] != _state(member):
                with suppress(InputError):
                    washing[member.name] += planned(built(member, elsewhere, {}).orders())
        raise AssertionError(name)

    def _planned_by(self, member: Member) -> list[Washing]:
        state, trades = self._planned.get(member.name, (None, []))
        return trades if state == _state(member) else []

    def record(self, name: str, orders: Any, date: Any = None) -> bool:
        """Note that these orders were sent. Returns False if there are none, or if they were recorded before.

        Args:
            orders: An `Orders`, or its `orders.csv`. Take out of the file any row that you did not send.
            date: The day on which they can be filled. By default it is the next trading day.
        """
        with self._store.reading() as session:
            content = orders_content(orders, session.entry(name).name, updating.day_of(date))
        if content is None:
            return False
        with self._writing(name) as (session, entry):
            facts = session.facts(entry)
            if any(each.kind == ORDERS and is_same_orders(each.content, content) for each in facts):
                return False
            require_unsent(entry.name, content, facts)
            session.add_fact(entry, ORDERS, updating.place_of_orders(entry, facts, content), content)
        return True

    def account(self, name: str, market: Market | None = None) -> Account:
        """As of its latest statement, with its lots and trades. Those that are our estimate are marked `inferred`."""
        entry, history, _ = self._history(name, market)
        return as_stated(entry.name, history)

    def changes(self, name: str, market: Market | None = None) -> pd.DataFrame:
        """All that its statements showed: fills, other trades, splits, income, and money in or out."""
        return changes_of(self._history(name, market)[1])

    def questions(self, name: str, market: Market | None = None) -> list[Question]:
        """What the book could not explain, each with the guess that holds until you `settle` it."""
        return questions_of(self._history(name, market)[1])

    def pending(self, name: str, market: Market | None = None) -> pd.DataFrame:
        """price_date, action, ticker and shares: the recorded orders that no statement has settled yet."""
        return pending_of(self._history(name, market)[1])

    def settle(
        self,
        name: str,
        answer: str,
        about: str = "CASH",
        statement: int | None = None,
        *,
        amount: float | None = None,
        date: Any = None,
    ) -> None:
        """Say what a change was, whether or not the book asked.

        Args:
            answer: For cash, "deposit", "withdrawal", "income" or "costs". For a ticker, "trade", "transfer", "split"
                or "income", which is shares that came for nothing, as in a spin-off.
            statement: The number of the statement that shows it. By default the latest.
            amount, date: The money that went in or out, or a split's ratio, and its day, if you know them.
        """
        with self._writing(name) as (session, entry):
            updating.answered(session, entry, statement, about, answer, amount, updating.day_of(date))

    def do_not_buy(self, name: str, market: Market | None = None, date: Any = None) -> pd.DataFrame:
        """ticker and until: what would wash a loss of this household if it were bought today, or on that date."""
        day, prices = updating.day_of(date) or pd.Timestamp.now().date(), MarketPrices(market)
        losses: list[tuple[Any, str]] = []
        with self._store.reading() as session:
            household = [_saved(session, each) for each in session.household_of(session.entry(name))]
        for saved in household:
            history = history_of(saved.facts, prices)
            if history and is_taxed(saved.entry, history):
                trades = to_build_on(saved.entry.name, history, prices, day).trades
                assert trades is not None
                sold = trades[trades["may_be_loss"]]
                losses += zip(sold["date"].dt.date, sold["ticker"], strict=True)
        return do_not_buy(losses, day, market)

    def facts(self, name: str) -> pd.DataFrame:
        """All that was put in for the account, by the number that `undo` takes: date, kind, about and saved."""
        with self._store.reading() as session:
            return updating.facts_table(session.facts(session.entry(name)))

    def undo(self, name: str, number: int | None = None) -> str:
        """Take out a statement, a list of orders or an answer. By default it is the last one saved. Returns which."""
        with self._writing(name) as (session, entry):
            facts = {each.id: each for each in session.facts(entry)}
            fact = facts.get(max(facts, default=0) if number is None else number)
            if fact is None:
                raise InputError(
                    f"{entry.name} has nothing to undo" + (f" under the number {number}." if number else "."), "number"
                )
            answers = [each for each in facts.values() if each.kind == ANSWER and each.content["statement"] == fact.id]
            for each in (fact, *answers):
                session.remove_fact(each)
        return f"the {fact.kind} of {fact.day.isoformat()}"

    def performance(self, name: str, market: Market) -> pd.DataFrame:
        """By day: `value`, `flow` (money in, less money out), and the returns of the `account` and of the `index`."""
        require_market(market)
        entry, history, prices = self._history(name, market)
        return performance.by_day(performance.days_of(entry.name, history, market, prices))

    def by_year(self, name: str, market: Market) -> pd.DataFrame:
        """The same by year, with the realised `te` beside the `expected_te`, and the gains and their `tax`."""
        require_market(market)
        entry, history, prices = self._history(name, market)
        days = performance.days_of(entry.name, history, market, prices)
        return performance.by_year(entry, history, days, market.periods_per_year)

    def review(
        self,
        market: Market,
        out: PathLike | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        progress: Progress = True,
        *,
        as_of: Any = None,
        cache: Cache | None = None,
    ) -> pd.DataFrame:
        """A row for each account, the most urgent first. Nothing is recorded. One that fails has its `error`.

        Args:
            out: A folder, in which each account gets one with its orders and its proposal.
            jobs, scheduler: The number of processes, or the address of a Dask scheduler, as for `sweep`.
        """
        require_market(market)
        require_whole("jobs", 1 if jobs is None else jobs, 1)
        with self._store.reading() as session:
            accounts = [_saved(session, each) for each in session.entries()]
        folder = None if out is None else Path(out).expanduser()
        work = cache if isinstance(cache, SharedWork) else SharedWork(cache)
        return review(accounts, market, folder, jobs, scheduler, progress, as_of, work)

    def backup(self, path: PathLike) -> Path:
        """Write a whole copy, which opens as a book. It is safe while others are writing."""
        target = Path(path).expanduser()
        self._store.back_up(target)
        return target

    def export(self, folder: PathLike) -> list[Path]:
        """Write every fact, and the lots, trades and changes that follow from them, as CSV files."""
        with self._store.reading() as session:
            files = exported([_saved(session, each) for each in session.entries()])
        place = Path(folder).expanduser()
        Output(place, "export").save(files)
        return [place / name for name in files]

    @contextmanager
    def _writing(self, name: str) -> Iterator[tuple[Session, Entry]]:
        with self._store.reading() as session:
            session.entry(name)  # A wrong name must not make a book where there is none.
        with self._store.writing() as session:
            yield session, session.entry(name)

    def _history(self, name: str, market: Market | None) -> tuple[Entry, History, MarketPrices]:
        with self._store.reading() as session:
            saved = _saved(session, session.entry(name))
        prices = MarketPrices(market)
        if (history := history_of(saved.facts, prices)) is None:
            raise InputError(
                f"The book has no statement of {saved.entry.name} yet. Update it with your broker's file.", "name"
            )
        return saved.entry, history, prices


def _saved(session: Session, entry: Entry) -> Saved:
    return Saved(entry, session.facts(entry))


def _state(member: Member) -> object:
    """A build is out of date once this changes."""
    return member.day, member.saved.entry, [each.id for each in member.saved.facts]


def _checked_name(option: str, name: Any) -> str:
    text = name.strip() if isinstance(name, str) else ""
    if not (text and text.isprintable() and len(text.encode()) <= _LONGEST_NAME):
        raise InputError(f"`{option}` is {name!r}. Use a short line of text, of up to {_LONGEST_NAME} letters.", option)
    return text


def _checked_household(name: Any) -> str | None:
    return _checked_name("household", name) if name else None
