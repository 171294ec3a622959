"""The checklist: orders to type in at a broker, one by one, as a page to print."""

from collections.abc import Iterator

import pandas as pd

from tracking.common import dollars, in_order, label
from tracking.portfolio.policy import LABELS
from tracking.reports.backtest_text import SIMULATED
from tracking.reports.page import Section, page
from tracking.reports.portfolio_text import IF_UNFILLED, WORDS, as_text, do_not_buy_text
from tracking.reports.wording import in_words
from tracking.trading.orders import Orders

_BOX = "☐"


def checklist(orders: Orders) -> str:
    kind = "limit order" if "limit_price" in orders.table else "market order"
    lead = [f"At the prices of {label(orders.date)}. Enter each as a {kind}, good for the day."]
    if orders._flow > 0:
        lead.append(f"Pay in {dollars(orders._flow, cents=True)} first, as the purchases count on it.")
    if orders._withdrawal:
        withdrawal = dollars(orders._withdrawal, cents=True)
        lead.append(f"{withdrawal} in cash must stay for your withdrawal. Do not spend it on purchases.")
    notices = in_order([*orders._portfolio_notices, *orders.notices])
    to_check = [in_words(notice, LABELS) for notice in notices if notice.level == "act"]
    sections = [Section("Check first", warnings=to_check)] if to_check else []
    sections += _steps(orders) if len(orders.table) else [Section("Orders", "There is nothing to trade.")]
    if len(orders.do_not_buy):
        sections.append(Section("Afterwards", lines=do_not_buy_text(orders).splitlines()))
    return page("Order checklist", lead, sections, [SIMULATED] if "simulated" in orders.table else [])


def _steps(orders: Orders) -> Iterator[Section]:
    sales, purchases = (orders.table[orders.table["action"] == action] for action in ("SELL", "BUY"))
    if len(sales):
        table = _to_tick(sales)
        text = "The sales pay for the purchases, so they go first."
        if "lots" in sales:
            table["Lots"] = sales["lots"].to_numpy()
            text += ' Choose "specific lots" at your broker, and pick these by their dates.'
        yield Section("Sell", text, table=table, words=WORDS)
    if len(purchases):
        yield _buying(orders, purchases, after_sales=len(sales) > 0)
    yield Section("If an order does not fill", lines=[IF_UNFILLED])


def _buying(orders: Orders, purchases: pd.DataFrame, after_sales: bool) -> Section:
    """The fees of the sales are not counted, since the broker has taken them out of the cash by then."""
    fee = orders.terms.fee if orders.terms else 0.0
    at_most = purchases["shares"] * purchases.get("limit_price", purchases["price"]) + fee
    needed = orders._withdrawal + at_most.cumsum()
    table = _to_tick(purchases)
    table["Cash needed so far"] = [dollars(amount, cents=True) for amount in needed]
    sentences = []
    if after_sales:
        sentences.append(
            "Once the sales are filled, go down this list for as long as your cash covers the last column."
        )
    if orders._withdrawal:
        sentences.append(f"The cash needed includes the {dollars(orders._withdrawal, cents=True)} for your withdrawal.")
    if fee:
        sentences.append(f"Each purchase counts with its fee of {dollars(fee, cents=True)}.")
    return Section("Buy", " ".join(sentences), table=table, words=WORDS)


def _to_tick(orders: pd.DataFrame) -> pd.DataFrame:
    price = "limit_price" if "limit_price" in orders else "price"
    table = as_text(orders, ("action", "ticker", "shares", price))
    table.insert(0, "Done", _BOX)
    return table
