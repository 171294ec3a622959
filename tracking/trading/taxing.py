"""The tax side of today's orders: the lots, the bill, and what not to buy."""

import copy
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import Notice, act, label, note
from tracking.data.funds.table import funds_of_same_index
from tracking.data.sessions import last_fill_day
from tracking.rebalance.result import Rebalance
from tracking.tax.bill import Bill, bill_for, year_so_far
from tracking.tax.gains import sales_table
from tracking.tax.ledger import WASH_WINDOW, Ledger
from tracking.tax.lots import REINVESTED, Sale, gains_of, taken
from tracking.tax.wash_sales import recent_losses
from tracking.trading.basket import quantity

_LATELY = pd.Timedelta(days=366)
_WORTH_GUARDING = 25.0  # A smaller loss than this is not worth a special kind of order.


def bill_of(result: Rebalance) -> Bill:
    ledger, taxes = result.after.ledger, result.policy.taxes
    assert ledger is not None and taxes is not None
    without_sales = copy.copy(ledger)  # Only its list of sales is replaced, so its lots need no copy.
    without_sales.sales = []
    return bill_for(gains_of(ledger.sales), year_so_far(without_sales, taxes, result.before.day.year), taxes)


def tax_fields(result: Rebalance) -> dict[str, Any]:
    """Those of `Orders`. There are none if tax is off."""
    ledger, taxes = result.after.ledger, result.policy.taxes
    if ledger is None or taxes is None:
        return {}
    bill = bill_of(result)
    return {
        "lots": sales_table(ledger.sales).drop(columns="sold"),
        "do_not_buy": _do_not_buy(ledger, result),
        "tax": taxes.on(bill.gains.short, bill.gains.long),
        "tax_bill": bill.tax,
        "carried_forward": -bill.carried.total + 0.0,
        "taxes": taxes,
    }


def named_lots(ledger: Ledger) -> dict[str, list[str]]:
    """By ticker, the lots that were sold, as a broker knows them."""
    named: dict[str, list[str]] = {}
    for lot in (sale.lot for sale in ledger.sales):
        day = label(lot.acquired) if lot.acquired else "an unknown date"
        cost = "" if lot.cost is None else f" at {lot.cost:.2f}"
        named.setdefault(lot.ticker, []).append(f"{quantity(lot.shares)} of {day}{cost}")
    return named


def _do_not_buy(ledger: Ledger, result: Rebalance) -> pd.DataFrame:
    """ticker and until: the last day on which buying it, in any account, would wash a loss."""
    last_loss: dict[str, date] = recent_losses(ledger, result.before.day)
    margin = result.policy.terms.price_margin if result.policy.terms else 0.0
    for sale in ledger.sales:
        if sale.lot.is_under_water(sale.price * (1 - margin)):  # A small gain may be a loss by the time it is filled.
            company, filled = ledger.company_of(sale.lot.ticker), last_fill_day(result.before.day)
            last_loss[company] = max(last_loss.get(company, filled), filled)
    companies = {ticker: ledger.company_of(ticker) for ticker in result.before.tickers}
    companies |= {sale.lot.ticker: ledger.company_of(sale.lot.ticker) for sale in ledger.sales}
    companies |= {twin: company for company in last_loss for twin in funds_of_same_index(company)}
    rows = sorted((last_loss[each] + WASH_WINDOW, ticker) for ticker, each in companies.items() if each in last_loss)
    days = np.array([last for last, _ in rows], dtype="datetime64[us]")
    return pd.DataFrame({"ticker": pd.array([ticker for _, ticker in rows], "str"), "until": days})


def on_gains_without_tax(ledger: Ledger, result: Rebalance) -> Iterator[Notice]:
    """With tax off no lots are named, so the broker sells the oldest."""
    ledger, day = ledger.copy(), result.window.date.date()
    for ticker, shares in result.before.named(result.trades.clip(max=0)).items():
        ledger.sell(day, taken(ledger.lots[ticker], -shares), result.before.quotes[ticker])
    if known := [sale for sale in ledger.sales if sale.lot.cost is not None]:
        gains = gains_of(known)
        level = act if gains.total > 0 else note
        yield level("gains_without_tax", net=gains.total, short=gains.short, long=gains.long)


def on_partial_fills(result: Rebalance) -> Iterator[Notice]:
    """A sale that takes a loss also clears away the recent purchases. If it fills in part, they stay and wash it."""
    ledger = result.after.ledger
    if ledger is None:
        return
    by_ticker: dict[str, list[Sale]] = {}
    for sale in ledger.sales:
        by_ticker.setdefault(sale.lot.ticker, []).append(sale)
    if at_risk := [ticker for ticker, sales in by_ticker.items() if _loss_at_risk(sales) >= _WORTH_GUARDING]:
        yield act("all_or_none", at_risk, names=", ".join(at_risk))  # A list would be cut short.


def _loss_at_risk(sales: list[Sale]) -> float:
    """The most that one order's sales could wash. A broker need not fill its lots in the order that they are named."""
    recent = [each.lot for each in sales if each.lot.acquired and each.day - each.lot.acquired <= WASH_WINDOW]
    total = 0.0
    for sale in sales:
        others = sum(lot.shares for lot in recent if lot.purchase != sale.lot.purchase)
        total += min(sale.lot.shares, others) * max(-sale.lot.gain(sale.price), 0.0)
    return total


def on_reinvesting(result: Rebalance) -> Iterator[Notice]:
    ledger, terms = result.before.ledger, result.policy.terms
    if ledger is None or terms is None or terms.fractional:  # Fractional orders leave such lots too.
        return
    since = result.before.day - _LATELY
    reinvesting = [
        ticker
        for ticker, lots in ledger.lots.items()
        for lot in lots
        if lot.shares % 1 and lot.shares < REINVESTED * ledger.shares(ticker) and (lot.acquired or since) > since
    ]
    if reinvesting:
        yield act("reinvesting", dict.fromkeys(reinvesting))
