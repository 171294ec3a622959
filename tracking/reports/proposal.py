"""The proposal: a first page that stands alone, then appendices. It has no scripts, and prints as it stands."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tracking.common import Notice, in_order, label, plural, some
from tracking.portfolio.policy import LABELS
from tracking.reports import bars, urgency
from tracking.reports.answer import answer
from tracking.reports.backtest_text import SIMULATED, method_label
from tracking.reports.before_after import before_and_after
from tracking.reports.charts.theme import colour
from tracking.reports.page import Section, Tile, page
from tracking.reports.policy_text import rules_of
from tracking.reports.portfolio_text import (
    IF_UNFILLED,
    LOT_COLUMNS,
    ORDER_COLUMNS,
    WORDS,
    as_text,
    do_not_buy_text,
    tax_figure,
    tax_text,
    through_funds,
)
from tracking.reports.urgency import MOST_TO_CHECK
from tracking.reports.wording import NO_ADVICE, in_words, money
from tracking.risk.attribution import largest_bets
from tracking.trading.orders import Orders
from tracking.trading.portfolio import Portfolio, can_order

_MORE_TO_CHECK = "More to check"
_DIGITS_SHOWN = 4  # The rest of an account's number stays off the page.
_BETS_A_SIDE = 6
_TRACKING_ERROR = "Tracking error is how far a year's return usually strays from the index's, up or down."
_DISCLAIMER = "These are estimates, and not investment or tax advice. You can lose money. No order has been placed."
_AGAINST_INDEX = ("weight", "index_weight", "tilt")
_ABOUT = "This is a calculation from past prices and the rules above. It does not judge whom the portfolio suits."


def proposal(portfolio: Portfolio, orders: Orders | None = None) -> str:
    """The page's HTML. `orders` are by default the portfolio's own, if it has any; the page is of where they lead."""
    if orders is None and can_order(portfolio):
        orders = portfolio.orders()
    final = replace(portfolio, weights=orders.weights / orders.weights.sum()) if orders else portfolio
    notices = in_order([*portfolio.notices, *(orders.notices if orders else ())])
    to_check = [_in_words(each) for each in urgency.to_check(notices)]
    notes = [_in_words(each) for each in notices if each.level == "note"]
    rules = pd.DataFrame(rules_of(portfolio, orders), columns=["Rule", "Setting", "Meaning"])
    more_to_check = to_check[MOST_TO_CHECK:]
    appendices = [
        *([Section(_MORE_TO_CHECK, warnings=more_to_check)] if more_to_check else []),
        *(_trading(orders, has_counted=bool(len(portfolio.counted))) if orders else ()),
        _holdings(final, ordered=orders is not None),
        *_counted(portfolio),
        *_set_aside(portfolio),
        *_against_index(final),
        Section("The rules", table=rules, labels=3),
        Section("Notes", lines=[*_basis(portfolio, orders), *notes, _ABOUT]),
    ]
    snapshot = portfolio._snapshot
    title = f"Portfolio proposal: {account_name(portfolio)}"
    lead = [f"To follow {snapshot.index or 'the index'}, at the prices of {label(portfolio.as_of)}."]
    first_page = list(_first_page(portfolio, orders, to_check))
    return page(title, lead, first_page, [SIMULATED] if snapshot.simulated else [], appendices, _DISCLAIMER)


def account_name(portfolio: Portfolio) -> str:
    """Its name in the book, or else its name at the broker and the end of its number."""
    if portfolio._account:
        return portfolio._account
    account = portfolio._snapshot.managed.account
    if account is None or not account.owner:
        return "Your account"
    ending = "".join(filter(str.isalnum, account.owner.number))[-_DIGITS_SHOWN:]
    name = account.owner.name or "Account"
    return f"{name} ending in {ending}" if ending else name


def _in_words(notice: Notice) -> str:
    """A client knows the account by its name, and not by those of its files."""
    if "account" in notice.figures:
        notice = replace(notice, figures=notice.figures | {"account": "the account"})
    words = in_words(notice, LABELS)
    return words.replace("the", "The", 1) if words.startswith("the account") else words


def _first_page(portfolio: Portfolio, orders: Orders | None, to_check: list[str]) -> Iterator[Section]:
    yield Section("In brief", lines=[" ".join(answer(portfolio, orders))])
    table = before_and_after(portfolio, orders)
    text = _TRACKING_ERROR
    if len(portfolio.set_aside):
        text += f" Left alone, and in none of these figures: {some(portfolio.set_aside.index)}."
    yield Section("Before and after" if "Before" in table else "The result", text, table=table)
    if orders:
        yield Section("Cost and tax", tiles=list(_tiles(orders)))
    if to_check:
        rest = len(to_check) - MOST_TO_CHECK
        text = f"The next page has {plural(rest, 'more thing')} to check." if rest > 0 else ""
        yield Section("Check before trading", text, warnings=to_check[:MOST_TO_CHECK])


def _tiles(orders: Orders) -> Iterator[Tile]:
    yield Tile("Trading costs", money(orders.cost), f"for {plural(len(orders.table), 'order')}")
    yield Tile(*(tax_figure(orders) or ("Tax", "Not worked out", "selling can cost tax")))
    if not np.isnan(orders.turnover):
        yield Tile("Sold", f"{orders.turnover:.1%}", "of the account")


def _basis(portfolio: Portfolio, orders: Orders | None) -> list[str]:
    """What the figures rest on."""
    taken = portfolio._snapshot.managed.reading
    reading = [*map(_in_words, taken), *portfolio.reading[len(taken) :]]
    if orders:
        return [orders.outlook, orders.balance, *reading]
    return [portfolio.outlook, *reading, "There are no orders, as those need an amount of money and prices."]


def _against_index(portfolio: Portfolio) -> Iterator[Section]:
    fill, sectors, risk = colour(portfolio.method), portfolio.sectors, portfolio.risk
    if len(sectors):
        table = as_text(sectors.reset_index(), ("sector", *_AGAINST_INDEX))
        table.insert(1, "", bars.paired(sectors["weight"], sectors["index_weight"], fill))
        yield Section("Sectors", "The upper bar is the portfolio, and the grey the index.", table=table, is_narrow=True)
    over, under = largest_bets(risk, _BETS_A_SIDE)
    bets = pd.concat([over, under[::-1]])
    if len(bets):
        table = as_text(risk.loc[bets.index].assign(tilt=bets).reset_index(), ("ticker", *_AGAINST_INDEX))
        table.insert(1, "", bars.signed(bets, fill))
        text = "The stocks furthest from their weight in the index."
        yield Section("Largest bets", text, table=table, lines=through_funds(portfolio), is_narrow=True)


def _counted(portfolio: Portfolio) -> Iterator[Section]:
    if len(counted := portfolio.counted):
        table = as_text(
            counted.reset_index().rename(columns={"value": "worth"}), ("ticker", "worth", "weight", "plan", "reason")
        )
        text = "The stocks are chosen to fill in around these, and every figure of risk includes them."
        yield Section("Counted", text, table=table.rename(columns={"Ticker": "Holding"}), words=WORDS)


def _set_aside(portfolio: Portfolio) -> Iterator[Section]:
    if len(portfolio.set_aside):
        aside, managed = portfolio.set_aside.rename_axis("ticker").reset_index(), portfolio._snapshot.managed
        in_dollars = managed.in_money and not np.isnan(managed.worth_aside)
        column = "worth" if in_dollars else "own_value"
        table = as_text(aside.rename(columns={"value": column}), ("ticker", column, "reason"))
        text = "These are left as they are, and count in none of the figures."
        if not in_dollars:
            text += " Each value is in its own currency."
        yield Section("Set aside", text, table=table.rename(columns={"Ticker": "Holding"}), words=WORDS)


def _trading(orders: Orders, has_counted: bool) -> Iterator[Section]:
    if orders.table.empty:
        yield Section("Orders", "There is nothing to trade.")
    else:
        text = f"At the prices of {label(orders.date)}. The sales come first, as they pay for the purchases."
        advice = [IF_UNFILLED] if "limit_price" in orders.table else []
        # Beside counted holdings, the stocks' weights are not shares of the account, and would be read as such.
        table = orders.table.drop(columns="weight_after") if has_counted else orders.table
        yield Section("Orders", text, lines=advice, table=as_text(table, ORDER_COLUMNS), words=WORDS)
    if len(orders.lots):
        lots = orders.lots if orders.lots["disallowed"].any() else orders.lots.drop(columns="disallowed")
        yield Section("Tax, and the lots to sell", f"{tax_text(orders)} {NO_ADVICE}", table=as_text(lots, LOT_COLUMNS))
    if len(orders.do_not_buy):
        text = "Buying these too soon would be a wash sale, which puts off or forfeits the loss."
        yield Section("Do not buy", text, lines=do_not_buy_text(orders).splitlines())


def _holdings(portfolio: Portfolio, ordered: bool) -> Section:
    table = portfolio.table.join(portfolio.risk["index_weight"], on="ticker")
    text = f"{plural(len(table), 'stock')} by {method_label(portfolio.method)}."
    if ordered:
        text += " The weights are after the orders, as shares of the money in stocks."
    cells = as_text(table, ("ticker", "name", "sector", "weight", "index_weight"))
    return Section("The portfolio", text, table=cells, words=WORDS)
