"""What the statements showed, as tables: every change, and the questions that they leave open."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import pandas as pd

from tracking.book.facts import CASH, identity
from tracking.book.history import History, Reconciled
from tracking.book.matching import What
from tracking.common import CENT, Notice, Warns, act, label
from tracking.data.funds.table import funds_of_same_index
from tracking.data.market import Market
from tracking.tax.ledger import WASH_WINDOW

CHANGES = {
    "statement": int,
    "date": "datetime64[us]",
    "ticker": "str",
    "what": "str",
    "shares": float,
    "price": float,
    "amount": float,  # What it did to the cash.
    "inferred": bool,
}
_PENDING = {"price_date": "datetime64[us]", "action": "str", "ticker": "str", "shares": float}


class Question(NamedTuple):
    """Something that the book had to guess. `Book.settle` takes the statement, what it is about, and an answer."""

    statement: int
    about: str  # A ticker, or CASH.
    guess: str  # The answer that holds until the user gives one.
    answers: tuple[str, ...]
    notice: Notice

    def __str__(self) -> str:
        return str(self.notice)


@dataclass(frozen=True, eq=False, repr=False)
class Update(Warns):
    """What `Book.update` returns."""

    name: str
    date: pd.Timestamp
    statement: int | None  # Its number in the book, or None if the book had it already.
    changes: pd.DataFrame = field(default_factory=lambda: changes_table([]))
    questions: tuple[Question, ...] = ()
    notices: tuple[Notice, ...] = ()
    is_first: bool = False

    def __repr__(self) -> str:
        from tracking.reports.book_text import update_text

        return update_text(self)


def changes_table(rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=list(CHANGES)).astype(CHANGES)
    return table.sort_values(["date", "statement"], kind="stable", ignore_index=True)


def changes_of(history: History, statement: int | None = None) -> pd.DataFrame:
    """All of them, or those that one statement showed."""
    periods = [each for each in history.periods if statement in (None, each.period.after.id)]
    rows = [row for each in periods for row in _rows(each)]
    splits = [each for each in history.splits if statement in (None, each.statement)]
    rows += [(each.statement, each.day, each.key, What.SPLIT, each.ratio, None, 0.0, each.inferred) for each in splits]
    return changes_table([(*row[:3], str(row[3]), *row[4:]) for row in rows])


def _rows(reconciled: Reconciled) -> Iterator[tuple[Any, ...]]:
    after, cash = reconciled.period.after, reconciled.cash
    for move in reconciled.period.moves:
        amount = -move.shares * move.price if move.is_trade else 0.0
        price = move.price if move.shares else None
        yield after.id, move.day, move.ticker, move.what, move.shares, price, amount, not move.stated
    parts = [(What.DEPOSIT if amount > 0 else What.WITHDRAWAL, amount, day, guess) for day, amount, guess in cash.flows]
    parts += [(What.INCOME, cash.income, after.day, True), (What.COSTS, cash.rest, after.day, True)]
    for what, amount, day, inferred in parts:
        if abs(amount) >= CENT:
            yield after.id, day, CASH, what, None, None, round(amount, 2), inferred


def questions_of(history: History) -> list[Question]:
    found = []
    for each in history.periods:
        after, cash = each.period.after, each.cash
        days = {"first": label(each.period.before.day), "last": label(after.day)}
        for flow in (flow for flow in cash.flows if flow.is_guess):
            answers = ("deposit", "income") if flow.amount > 0 else ("withdrawal", "costs")
            code = "may_be_deposit" if flow.amount > 0 else "may_be_withdrawal"
            notice = act(code, amount=abs(flow.amount), **days)
            found.append(Question(after.id, CASH, answers[0], answers, notice))
        if cash.unpriced:
            found.append(
                Question(after.id, CASH, "income", ("income", "deposit", "withdrawal"), act("cash_unknown", **days))
            )
        for move in each.period.moves:
            if move.what is What.TRANSFERRED and not move.is_answered:
                code = "shares_came" if move.shares > 0 else "shares_went"
                notice = act(code, [move.ticker], shares=abs(move.shares), **days)
                found.append(
                    Question(after.id, move.ticker, "transfer", ("transfer", "trade", "split", "income"), notice)
                )
    return found


def pending_of(history: History) -> pd.DataFrame:
    rows = [
        (sent.price_day, "BUY" if order.shares > 0 else "SELL", order.ticker, abs(order.shares))
        for sent in history.pending
        for order in sent.orders
    ]
    return pd.DataFrame(rows, columns=list(_PENDING)).astype(_PENDING)


def do_not_buy(losses: list[tuple[date, str]], day: date, market: Market | None) -> pd.DataFrame:
    """ticker and until, from the days and tickers of sales that may have been at a loss."""
    recent = [(sold, ticker) for sold, ticker in sorted(losses) if sold + WASH_WINDOW >= day]
    until = {twin: sold + WASH_WINDOW for sold, ticker in recent for twin in _twins(ticker, market)}
    table = pd.DataFrame(sorted(until.items(), key=lambda each: each[::-1]), columns=["ticker", "until"])
    return table.astype({"ticker": "str", "until": "datetime64[us]"})


def _twins(ticker: str, market: Market | None) -> set[str]:
    """It, the funds that follow the same index, and the company's other share classes if the market lists them."""
    twins = {ticker, *funds_of_same_index(ticker)}
    if market is not None:
        company_of = market.securities.company_of
        company = company_of(market.securities.spelled(ticker) or ticker)
        classes = (each for each in market.returns.columns if company_of(each) == company)
        twins.update(each for each in classes if identity(each) != identity(ticker))
    return twins
