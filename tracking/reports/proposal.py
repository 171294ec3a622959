"""The proposal: a portfolio and its orders as one page for a client. It has no scripts, and prints as it stands."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tracking.common import in_order, label
from tracking.portfolio.policy import LABELS
from tracking.reports import bars
from tracking.reports.backtest_text import SIMULATED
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
    heading,
    tax_figure,
    tax_text,
    through_funds,
)
from tracking.reports.wording import NO_ADVICE, in_words
from tracking.risk.attribution import largest_bets
from tracking.trading.forecast import LEVEL
from tracking.trading.orders import Orders
from tracking.trading.portfolio import Portfolio, can_order

_BETS_A_SIDE = 8
_AGAINST_INDEX = ("weight", "index_weight", "tilt")
_ABOUT = (
    "Tracking error is how far the portfolio's return strays from the index's, as a yearly standard deviation. At 3%, "
    "a year ends within 3 points of the index about two times in three. It is an estimate from past prices, and the "
    "portfolio can lose money as the index can.",
    "This proposal is a calculation from the data and the rules above. It is not investment, tax or legal advice, and "
    "does not judge whether the portfolio suits anyone. No order has been placed.",
)


def proposal(portfolio: Portfolio, orders: Orders | None = None) -> str:
    """The page's HTML. `orders` are by default the portfolio's own, if it has any; the page is of where they lead."""
    if orders is None and can_order(portfolio):
        orders = portfolio.orders()
    final = replace(portfolio, weights=orders.weights / orders.weights.sum()) if orders else portfolio
    notices = in_order([*portfolio.notices, *(orders.notices if orders else ())])
    to_check, notes = ([in_words(each, LABELS) for each in notices if each.level == level] for level in ("act", "note"))
    rules = pd.DataFrame(rules_of(portfolio, orders), columns=["Rule", "Setting", "Meaning"])
    sections = [
        Section("In brief", tiles=list(_tiles(portfolio, orders)), lines=_in_brief(portfolio, orders)),
        *([Section("Check before trading", warnings=to_check)] if to_check else []),
        Section("The rules", table=rules, labels=3),
        *_against_index(final),
        *_counted(portfolio),
        *_set_aside(portfolio),
        *(_trading(orders) if orders else ()),
        _holdings(final, ordered=orders is not None),
        Section("About these figures", lines=[*notes, *_ABOUT]),
    ]
    return page("Portfolio proposal", [heading(final)], sections, [SIMULATED] if portfolio._snapshot.simulated else [])


def _tiles(portfolio: Portfolio, orders: Orders | None) -> Iterator[Tile]:
    outcome = orders or portfolio
    if not np.isnan(portfolio.present_te):
        yield Tile("Tracking error now", f"{portfolio.present_te:.2%}", "a year, with no trades")
    if not np.isnan(outcome.expected_te):
        low, high = outcome.te_range
        yield Tile("Expected error", f"{outcome.expected_te:.2%}", f"{LEVEL:.0%} range {low:.2%} to {high:.2%}")
    if not np.isnan(outcome.turnover):
        yield Tile("Turnover", f"{outcome.turnover:.1%}", "of the account is sold")
    if orders:
        count = len(orders.table)
        yield Tile("Trading costs", f"{orders.cost:,.2f}", f"for {count:,} {'order' if count == 1 else 'orders'}")
    if orders and (tax := tax_figure(orders)):
        yield Tile(*tax)


def _in_brief(portfolio: Portfolio, orders: Orders | None) -> list[str]:
    if orders:
        return [orders.outlook, orders.balance, *portfolio.reading]
    return [portfolio.outlook, *portfolio.reading, "There are no orders, as those need an amount of money and prices."]


def _against_index(portfolio: Portfolio) -> Iterator[Section]:
    fill, sectors, risk = colour(portfolio.method), portfolio.sectors, portfolio.risk
    if len(sectors):
        table = as_text(sectors.reset_index(), ("sector", *_AGAINST_INDEX))
        table.insert(1, "", bars.paired(sectors["weight"], sectors["index_weight"], fill))
        yield Section("Sectors", "The upper bar is the portfolio, and the grey one the index.", table=table)
    over, under = largest_bets(risk, _BETS_A_SIDE)
    bets = pd.concat([over, under[::-1]])
    if len(bets):
        table = as_text(risk.loc[bets.index].assign(tilt=bets).reset_index(), ("ticker", *_AGAINST_INDEX))
        table.insert(1, "", bars.signed(bets, fill))
        text = "The stocks furthest above and below their weight in the index."
        yield Section("Largest bets", text, table=table, lines=through_funds(portfolio))


def _counted(portfolio: Portfolio) -> Iterator[Section]:
    if len(counted := portfolio.counted):
        table = as_text(counted.reset_index(), ("ticker", "value", "weight", "plan", "reason"))
        text = "The stocks make up for what these hold, and every figure of risk includes them."
        yield Section("Counted", text, table=table.rename(columns={"Ticker": "Holding"}), words=WORDS)


def _set_aside(portfolio: Portfolio) -> Iterator[Section]:
    if len(portfolio.set_aside):
        table = as_text(portfolio.set_aside.rename_axis("ticker").reset_index(), ("ticker", "value", "reason"))
        text = "These are left as they are, and count in none of the figures. Each value is in its own currency."
        yield Section("Set aside", text, table=table.rename(columns={"Ticker": "Holding"}), words=WORDS)


def _trading(orders: Orders) -> Iterator[Section]:
    if orders.table.empty:
        yield Section("Orders", "There is nothing to trade.")
    else:
        text = f"At the prices of {label(orders.date)}. The sales come first, as they pay for the purchases."
        advice = [IF_UNFILLED] if "limit_price" in orders.table else []
        yield Section("Orders", text, lines=advice, table=as_text(orders.table, ORDER_COLUMNS), words=WORDS)
    if len(orders.lots):
        lots = orders.lots if orders.lots["disallowed"].any() else orders.lots.drop(columns="disallowed")
        yield Section("Tax, and the lots to sell", f"{tax_text(orders)} {NO_ADVICE}", table=as_text(lots, LOT_COLUMNS))
    if len(orders.do_not_buy):
        text = "Buying these too soon would be a wash sale, which puts off or forfeits the loss."
        yield Section("Do not buy", text, lines=do_not_buy_text(orders).splitlines())


def _holdings(portfolio: Portfolio, ordered: bool) -> Section:
    table = portfolio.table.join(portfolio.risk["index_weight"], on="ticker")
    text = "After the orders, as shares of the money in stocks." if ordered else ""
    cells = as_text(table, ("ticker", "name", "sector", "weight", "index_weight"))
    return Section("The portfolio", text, table=cells, words=WORDS)
