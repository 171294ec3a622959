"""The figures, tables and charts of a portfolio and its orders."""

import math
from typing import TYPE_CHECKING, Any

import pandas as pd
from dash import html

from tracking.common import dollars, label, plural
from tracking.dashboard.widgets import card, graph, grid, note, row, stat, tags
from tracking.reports.wording import money

if TYPE_CHECKING:
    from tracking import Orders, Portfolio

_TRACKING_ERROR = "How far a year's return usually strays from the index's. In two years out of three, it strays less."
_RISK_HEIGHT = 420
_LOTS_SHOWN = 10


def _percent(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.2%}"


def error_stats(portfolio: "Portfolio | None", held: bool) -> list[html.Div]:
    """Without a portfolio, these keep the place of figures that are still being measured."""
    now, after, likely = "…", "…", "being measured"
    if portfolio:
        low, high = portfolio.te_range
        now, after = _percent(portfolio.present_te), _percent(portfolio.expected_te)
        likely = "too little history" if math.isnan(low) else f"a year; likely {100 * low:.1f}–{high:.1%}"
    if not held:
        return [stat("Tracking error", after, likely, _TRACKING_ERROR)]
    return [
        stat("Tracking error today", now, "a year, with no trades", _TRACKING_ERROR),
        stat("After trading", after, likely),
    ]


def money_stats(portfolio: "Portfolio", orders: "Orders | None") -> list[html.Div]:
    from tracking.reports.portfolio_text import tax_figure

    if orders is None:
        return [stat("Largest holding", f"{portfolio.weights.iloc[0]:.1%}", str(portfolio.weights.index[0]))]
    tax = tax_figure(orders)
    return [
        *([stat(*tax)] if tax else []),
        stat("Trading costs", money(orders.cost), f"for {plural(len(orders.table), 'order')}"),
        stat("Cash left", money(orders.cash), f"of {dollars(orders.amount)}"),
    ]


def order_list(orders: "Orders", narrow: bool, names: pd.Series) -> Any:
    from tracking.reports.portfolio_text import IF_UNFILLED

    if orders.table.empty:
        return note("There is nothing to trade.", "good")
    table = orders.table.drop(columns="reason") if narrow else orders.table  # A phone has room only for the order.
    if len(names.dropna()):
        table = table.assign(name=table["ticker"].map(names))
    return [grid(table, narrow), html.P(f"Send the sales first. {IF_UNFILLED}", className="aside")]


def lots(orders: "Orders", narrow: bool) -> html.Section | None:
    """The lots to sell and what not to buy, if tax is on and there are any."""
    from tracking.reports.portfolio_text import do_not_buy_terms, tax_text

    if orders.lots.empty and orders.do_not_buy.empty:
        return None
    parts: list[Any] = []
    if len(orders.lots):
        table = orders.lots.assign(acquired=orders.lots["acquired"].dt.strftime("%Y-%m-%d").fillna("Unknown"))
        parts.append(grid(table, narrow, most_rows=_LOTS_SHOWN))
    for until, tickers in orders.do_not_buy.groupby("until")["ticker"]:
        parts.append(html.H3(f"Do not buy in any account until after {label(until)}"))
        parts.append(tags(tickers))
    if len(orders.do_not_buy):
        parts.append(html.P(do_not_buy_terms(orders), className="aside"))
    return card("Which purchases (lots) to sell", tax_text(orders), *parts)


def weights(portfolio: "Portfolio", narrow: bool) -> Any:
    from tracking.reports.portfolio_text import why_held

    return grid(portfolio.table.assign(reason=why_held(portfolio)), narrow)


def against_index(portfolio: "Portfolio") -> html.Div:
    from tracking.reports.charts import portfolio as charts
    from tracking.reports.portfolio_text import through_funds

    source = " ".join([portfolio.reading[-1], *through_funds(portfolio)])
    bets = card("The largest bets against the index", source, graph("bets-chart", charts.bets(portfolio), _RISK_HEIGHT))
    if portfolio.sectors.empty:
        return html.Div([bets, html.P("For sectors, add a sector file on the Data screen.", className="aside")])
    sectors = graph("build-sectors-chart", charts.sectors(portfolio), _RISK_HEIGHT)
    return row(card("Sectors against the index", "Each sector's weight after the trades.", sectors), bets)


def tradeoff(table: pd.DataFrame) -> Any:
    from tracking.reports.charts import portfolio as charts

    if len(table) == 1:
        return note("Paying more tax today would not buy closer tracking, so there is nothing to weigh.", "good")
    return graph("tradeoff-chart", charts.tradeoff(table))
