"""Building for a saved account: with its rules, its history, and what the rest of its household buys and sells."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any

import pandas as pd

from tracking.accounts.account import Account
from tracking.accounts.sheltered import is_sheltered
from tracking.book.changes import questions_of
from tracking.book.facts import identity
from tracking.book.history import History, history_of
from tracking.book.holdings import cash_once_filled, to_build_on
from tracking.book.prices import MarketPrices
from tracking.book.rules import OF_ONE_YEAR, YEAR, keywords_of, with_changes
from tracking.book.store import Entry, Fact
from tracking.common import CENT, InputError, Notice, act, in_order, label, listed_names, note, once, some
from tracking.data.market import Market, parse_date
from tracking.data.sessions import last_fill_day
from tracking.portfolio.terms import USUAL_MARGIN
from tracking.risk.cache import Cache
from tracking.tax.bill import years_gains
from tracking.tax.ledger import WASH_WINDOW
from tracking.tax.netting import Gains, netted
from tracking.tax.rates import Taxes
from tracking.trading.build import build
from tracking.trading.day import Day
from tracking.trading.orders import Orders
from tracking.trading.portfolio import Portfolio
from tracking.trading.sharing import shared

Washing = tuple[date, str, float]  # A purchase, or a sale that may be at a loss: its day, ticker and shares.

_FOR_ONE_BUILD = ("amount", "deposit", "withdraw", "sell", "progress")
# While orders are pending, these notices would only describe how the book keeps them from being sent twice.
_OF_KEEPING = ("kept_but_not_held", "more_stocks", "fewer_stocks", "lots_newer_than_prices")
_OLD_STATEMENT = timedelta(days=7)
_TIME_TO_WITHDRAW = timedelta(days=45)  # Money that is still there after this long is taken to be meant to stay.


@dataclass(frozen=True, eq=False)
class Saved:
    """An account with its facts. It can be sent to another process."""

    entry: Entry
    facts: list[Fact]


@dataclass(frozen=True, eq=False)
class Member:
    """An account of a household, on the day of a build."""

    saved: Saved
    market: Market
    as_of: Any
    cache: Cache | None

    @property
    def name(self) -> str:
        return self.saved.entry.name

    @once
    def day(self) -> date:
        if not self.market.dated:
            raise InputError("The book goes by dates, and the data has none. Add them.", "market")
        return Day.of(self.market, self.as_of, self.cache).market.returns.index[-1].date()

    @once
    def prices(self) -> MarketPrices:
        market = Day.of(self.market, self.as_of, self.cache).market
        return shared(self.cache, ("prices", market), lambda: MarketPrices(market))

    @once
    def history(self) -> History | None:
        until = parse_date(self.as_of, "as_of")
        return history_of(self.saved.facts, self.prices, until and until.date())

    @once
    def account(self) -> Account:
        if self.history is None:
            when = "" if self.as_of is None else f" up to {label(self.day)}"
            raise InputError(
                f"The book has no statement of {self.name}{when}. Update it with your broker's file.", "name"
            )
        return to_build_on(self.name, self.history, self.prices, self.day)

    @once
    def is_taxed(self) -> bool:
        return is_taxed(self.saved.entry, self.history)

    @property
    def washing(self) -> list[Washing]:
        """Its recent trades that can make a wash sale in another account, with its pending orders among them."""
        if self.history is None:
            return []
        trades = self.account.trades
        assert trades is not None
        trades = trades[trades["date"] >= pd.Timestamp(self.day - WASH_WINDOW)]
        rows = zip(trades["date"].dt.date, trades["ticker"], trades["shares"], trades["may_be_loss"], strict=True)
        return [
            (day, ticker, shares) for day, ticker, shares, is_loss in rows if shares > 0 or (is_loss and self.is_taxed)
        ]


def is_taxed(entry: Entry, history: History | None) -> bool:
    """Its rules say so, or else its name at the broker or in the book."""
    if stated := entry.rules.get("account_type"):
        return stated != "untaxed"
    names = entry.name, *(each.owner.name for each in (history.statements if history else ()))
    return not any(map(is_sheltered, set(names)))


def in_turn(household: list[Member]) -> list[Member]:
    """Taxable accounts choose first, since only they have losses to lose."""
    return sorted(household, key=lambda each: not each.is_taxed)


def planned(orders: Orders) -> list[Washing]:
    """What orders that are not recorded yet would keep the rest of the household from doing."""
    day, losers = last_fill_day(orders.date.date()), set(orders.do_not_buy.get("ticker", ()))
    rows = zip(orders.table["ticker"], orders.table["action"], orders.table["shares"].tolist(), strict=True)
    return [
        (day, ticker, shares if action == "BUY" else -shares)
        for ticker, action, shares in rows
        if action == "BUY" or (ticker in losers and orders.taxes and orders.taxes.is_taxed)
    ]


def built(member: Member, elsewhere: list[Washing] | None, options: dict[str, Any]) -> Portfolio:
    """`elsewhere` has the trades of the household's other accounts, and is None if it has none."""
    account, history = member.account, member.history
    assert history is not None
    changes = {name: value for name, value in options.items() if name not in _FOR_ONE_BUILD}
    rules = member.saved.entry.rules
    if changes:
        rules = for_year(member.day.year, with_changes(rules, changes), rules, history)
    keywords: dict[str, Any] = {"price_margin": USUAL_MARGIN, "progress": False} | keywords_of(rules)
    keywords |= {name: value for name, value in options.items() if name in _FOR_ONE_BUILD}
    keywords["taxes"] = _taxes(member, keywords.get("taxes"), rules.get(YEAR), elsewhere)
    notices = list(_on_history(history, member.day))
    if history.pending:
        account = _while_pending(member, keywords)
    portfolio = build(member.market, as_of=member.as_of, holdings=account, cache=member.cache, **keywords)
    raised = (each for each in portfolio.notices if not (history.pending and each.code in _OF_KEEPING))
    portfolio = replace(portfolio, notices=in_order([*notices, *raised]), _account=member.name)
    return _with_reserve(portfolio, cash_once_filled(history) - account.cash)


def _with_reserve(portfolio: Portfolio, reserve: float) -> Portfolio:
    """The cash that a build may not spend while orders are pending is still a part of the account."""
    if reserve < CENT:
        return portfolio
    set_aside = portfolio.set_aside.copy()
    set_aside.loc["Reserved cash"] = reserve, "kept until a statement shows what the pending orders cost"
    return replace(portfolio, set_aside=set_aside)


def _while_pending(member: Member, keywords: dict[str, Any]) -> Account:
    """The account to build on, with `keywords` changed so that no order can be sent twice.

    Until a statement shows what was filled, only money in or out, or a sale that the user asks for, leads to orders.
    """
    assert member.history is not None
    account, limits, find = copy.copy(member.account), keywords["constraints"], member.market.securities.spelled
    ordered = {order.key: order.ticker for each in member.history.pending for order in each.orders}
    if both := [ticker for ticker in listed_names("sell", keywords.get("sell")) if identity(ticker) in ordered]:
        raise InputError(
            f"An order in {some(both)} is recorded already. Update the account to see if it was filled.", "sell"
        )
    kept = list(ordered.values())
    if not any(keywords.get(name) for name in ("amount", "deposit", "withdraw", "sell")):
        kept += account.positions.index.tolist()
        account.cash = min(account.cash, 0.0)
    kept = [ticker for ticker in map(find, kept) if ticker]
    barred = {
        name: [each for each in getattr(limits, name) if find(each) not in kept] for name in ("exclude", "include")
    }
    keywords["constraints"] = replace(limits, keep=(*limits.keep, *kept), **barred)
    keywords["sell_gradually"] = ()
    return account


def _taxes(member: Member, taxes: Taxes | None, tax_year: int | None, elsewhere: list[Washing] | None) -> Taxes | None:
    """With the losses that are carried into this year, and with the household's trades."""
    assert member.history is not None
    if taxes is None and elsewhere is None:
        return None
    taxes = taxes or Taxes(harvest=0)  # An account in a household must at least avoid wash sales.
    changes: dict[str, Any] = {"trades_elsewhere": [*taxes.trades_elsewhere, *(elsewhere or ())]}
    changes["account_type"] = "taxable" if member.is_taxed else "untaxed"
    changes |= _carried_into(member.day.year, member.history, taxes, tax_year)
    return replace(taxes, **changes)


def _carried_into(year: int, history: History, taxes: Taxes, tax_year: int | None) -> dict[str, float]:
    """What the figures of one year have become by a later one. It is empty if they are this year's own."""
    first_year = tax_year or history.statements[0].day.year
    if first_year >= year:
        return {}
    *_, last_year = years_gains(own_gains(history, taxes, first_year), taxes, range(first_year, year))
    _, carried = netted(last_year)
    return {"carried_short": -carried.short + 0.0, "carried_long": -carried.long + 0.0, "gains_this_year": 0.0}


def for_year(year: int, changed: dict[str, Any], kept: dict[str, Any], history: History) -> dict[str, Any]:
    """The `changed` rules, with any new carried loss or gain so far taken as this year's.

    The book keeps one year for all of those figures, so the ones that were not given are brought up to it.
    """
    given = {name: changed[name] for name in OF_ONE_YEAR if name in changed and changed[name] != kept.get(name)}
    if not given:
        return changed
    taxes = keywords_of(kept).get("taxes") or Taxes()
    return changed | _carried_into(year, history, taxes, kept.get(YEAR)) | given | {YEAR: year}


def own_gains(history: History, taxes: Taxes, first_year: int) -> dict[int, Gains]:
    """By year, with those that the user gave for the first."""
    gains = history.gains_by_year()
    gains[first_year] += Gains.of(taxes.gains_this_year, term=None)
    return gains


def _on_history(history: History, day: date) -> Iterator[Notice]:
    for each in history.pending:
        yield act("orders_pending", day=label(each.price_day), count=len(each.orders))
    if flow := sum(each.flow for each in history.pending):
        yield act("deposit_pending" if flow > 0 else "withdrawal_pending", amount=abs(flow))
    if amount := history.not_withdrawn(since=day - _TIME_TO_WITHDRAW):
        yield act("not_withdrawn", amount=amount)
    if count := len(questions_of(history)):
        yield act("open_questions", count=count)
    if day - history.latest.day > _OLD_STATEMENT and not history.pending:
        yield act("old_statement", day=label(history.latest.day))
    if any(history.lots.is_inferred(lot) for lots in history.lots.ledger.lots.values() for lot in lots):
        yield note("inferred_lots")
