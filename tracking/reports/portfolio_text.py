"""A portfolio and its orders as people read them, the same in the terminal, a notebook and the proposal."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import dollars, label, plural, some
from tracking.data.market import UNKNOWN_SECTOR
from tracking.reports.backtest_text import method_label
from tracking.reports.wording import as_lines, money
from tracking.risk.attribution import largest_bets
from tracking.trading.basket import price_text, quantity
from tracking.trading.exposure import funds_holding
from tracking.trading.orders import Orders
from tracking.trading.portfolio import Portfolio
from tracking.trading.reasons import roles

_BETS_SHOWN = 3
_LEAST_THROUGH = 0.002  # A smaller share of the account that is held through funds is not worth a sentence.
_CENTS = partial(dollars, cents=True)
_PERCENT = "{:z.2%}".format

# Each column that may be shown: its heading, and the form of its cells.
_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "ticker": ("Ticker", str),
    "name": ("Name", str),
    "sector": ("Sector", str),
    "action": ("Action", str.capitalize),
    "reason": ("Reason", str),
    "term": ("Term", str.capitalize),
    "plan": ("Plan", str.capitalize),
    "acquired": ("Bought", label),
    "shares": ("Shares", quantity),
    "price": ("Price", _CENTS),
    "limit_price": ("Limit", lambda price: f"${price_text(price)}"),
    "value": ("Value", _CENTS),
    "worth": ("Value", money),
    "own_value": ("Value", "{:z,.2f}".format),  # This may be in any currency.
    "proceeds": ("Proceeds", _CENTS),
    "cost": ("Cost", _CENTS),
    "disallowed": ("Loss put off", _CENTS),
    "gain": ("Gain", _CENTS),
    "weight": ("Weight", _PERCENT),
    "weight_after": ("Weight after", _PERCENT),
    "index_weight": ("Index", _PERCENT),
    "tilt": ("Gap", "{:+z.2%}".format),
}
WORDS = ("Ticker", "Name", "Sector", "Action", "Lots", "Plan", "Reason")  # These columns are set flush left.
ORDER_COLUMNS = ("action", "ticker", "shares", "price", "limit_price", "value", "weight_after", "reason")
LOT_COLUMNS = ("ticker", "shares", "acquired", "term", "proceeds", "cost", "disallowed", "gain")
IF_UNFILLED = (
    "If a sale does not fill, leave out the purchases that your cash does not cover. Do not chase an order past its "
    "limit: let it expire, and build again from a fresh export."
)


def as_text(table: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame:
    """Those of the columns that the table has, as text under their headings."""
    cells = {}
    for column in columns:
        if column in table:
            heading, form = _COLUMNS[column]
            missing = "" if column == "name" else "Unknown"
            cells[heading] = [missing if pd.isna(value) else form(value) for value in table[column]]
    return pd.DataFrame(cells)


def heading(portfolio: Portfolio) -> str:
    method, day = method_label(portfolio.method), label(portfolio.as_of)
    return f"{portfolio._snapshot.title}: {plural(len(portfolio.weights), 'stock')} by {method}, as of {day}."


def why_held(portfolio: Portfolio) -> list[str]:
    """What each stock does for the portfolio."""
    window = portfolio._snapshot.window
    return [str(role) for role in roles(window, np.array([window.places[each] for each in portfolio.weights.index]))]


def holdings_text(portfolio: Portfolio) -> str:
    table = portfolio.table.drop(columns="simulated", errors="ignore").fillna({"sector": UNKNOWN_SECTOR})
    shown = table.to_string(index=False, na_rep="", formatters={"weight": _PERCENT})
    return f"{heading(portfolio)}\n\n{shown}"


def figures_text(portfolio: Portfolio) -> str:
    lines = [*portfolio.reading, portfolio.outlook]
    if not np.isnan(portfolio.turnover):
        lines.append(f"Share of the account that is sold (turnover): {portfolio.turnover:.1%}.")
    over, under = largest_bets(portfolio.risk, _BETS_SHOWN)
    tilts = portfolio.sectors["tilt"]
    tilts = tilts[tilts.abs().nlargest(_BETS_SHOWN).index]
    gaps = {"Furthest above the index": over, "Furthest below it": under, "Largest sector gaps": tilts}
    for title, bets in gaps.items():
        if len(bets):
            lines.append(f"{title}: {', '.join(f'{name} {gap:+.2%}' for name, gap in bets.items())}.")
    return "\n".join([*lines, *through_funds(portfolio)])


def through_funds(portfolio: Portfolio) -> list[str]:
    """A sentence for each of the stocks that the account holds most of through its funds."""
    counted, window, risk = portfolio._result.counted, portfolio._snapshot.window, portfolio.risk
    if counted is None:
        return []
    names, lines = portfolio._snapshot.about.get("name", pd.Series(dtype="str")).dropna(), []
    for ticker, own in risk[risk["through_funds"] >= _LEAST_THROUGH].nlargest(_BETS_SHOWN, "weight").iterrows():
        funds = some(funds_holding(counted, window.places[str(ticker)]), _BETS_SHOWN)
        direct = f"{own.direct:.1%} directly and " if own.direct else ""
        held = f"{direct}{own.through_funds:.1%} through {funds}"
        lines.append(f"{names.get(ticker, ticker)}: {held}, against {own.index_weight:.1%} of the index.")
    return lines


def portfolio_text(portfolio: Portfolio) -> str:
    return "\n\n".join([holdings_text(portfolio), figures_text(portfolio), *as_lines(portfolio.notices)])


def orders_text(orders: Orders) -> str:
    forms = {name: _COLUMNS[name][1] for name in ("shares", "price", "limit_price", "value", "weight_after")}
    forms["target_weight"] = _PERCENT
    shown = orders.table.filter(dict.fromkeys(["action", "shares", "ticker", *forms, "reason"]))
    parts = [shown.to_string(index=False, formatters=forms) if len(shown) else "There is nothing to trade."]
    parts.append(orders.balance)
    if len(shown) and "limit_price" in shown:
        parts.append(f"Send the sales first. {IF_UNFILLED}")
    if len(orders.lots):
        parts.append(tax_text(orders))
        lots = orders.lots[["ticker", "shares", "acquired", "proceeds", "gain", "term"]]
        lots = lots.assign(acquired=lots["acquired"].dt.strftime("%Y-%m-%d").fillna("unknown"))
        parts.append("Lots to sell:\n" + lots.to_string(index=False, formatters=forms, float_format=_CENTS))
    if len(orders.do_not_buy):
        parts.append(do_not_buy_text(orders))
    return "\n\n".join([*parts, *as_lines(orders.notices)])


def do_not_buy_text(orders: Orders) -> str:
    days = orders.do_not_buy.groupby("until")["ticker"].agg(", ".join)
    lines = [f"Do not buy in any account until after {label(day)}: {names}." for day, names in days.items()]
    return "\n".join([*lines, do_not_buy_terms(orders)])


def do_not_buy_terms(orders: Orders) -> str:
    advice = "A reinvested dividend is a purchase too, so turn reinvestment off."
    if "send_by" not in orders.table or not len(orders.lots):
        return advice
    return f"The dates hold if the sales are filled by {label(orders.table['send_by'].iloc[0])}. {advice}"


def tax_figure(orders: Orders) -> tuple[str, str, str] | None:
    """The tax bill as a label, an amount and a remark. There is none if tax is off."""
    if orders.taxes is None:
        return None
    if not orders.taxes.is_taxed:
        return "Tax", "None", "the account is not taxed"
    remark = "this year, at the top rates" if orders.taxes.assumes_top_rates else "this year"
    if orders.taxes.assumes_plenty:
        remark += ", with no other gains"
    return "Tax saved" if orders.tax_bill < 0 else "Tax to pay", dollars(abs(orders.tax_bill)), remark


def tax_text(orders: Orders) -> str:
    """The bill, and then what lies behind it."""
    realised = f"They realise {_net(orders.short_gains, 'short')} and {_net(orders.long_gains, 'long')}."
    if orders.taxes is None:  # An earlier release made these orders, and knew no bill.
        return realised
    bill = round(orders.tax_bill)
    effect = f"add about {dollars(bill)} to" if bill > 0 else f"take about {dollars(-bill)} off"
    sentences = [f"These sales {effect if bill else 'do not change'} this year's tax.", realised]
    if round(orders.carried_forward):
        sentences.append(f"Losses of {dollars(orders.carried_forward)} carry forward to next year.")
    if orders.taxes.assumes_plenty and round(orders.tax) != bill:
        other = f"cost {dollars(orders.tax)}" if orders.tax > 0 else f"save {dollars(-orders.tax)}"
        sentences.append(
            f"That is if you have no gains outside this account; with plenty of them, these sales would {other}. "
            "Give your other gains for your own figure."
        )
    return " ".join(sentences)


def _net(gains: float, term: str) -> str:
    if not round(gains):
        return f"no net {term}-term gain"
    return f"a net {term}-term {'gain' if gains > 0 else 'loss'} of {dollars(abs(gains))}"
