"""What to do with each holding that is not simply traded: a fund, anything set aside, or a large old stock."""

import math
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Dash, Input, Output, State, ctx, html, no_update

from tracking.accounts.counting import Model
from tracking.accounts.managed import Managed
from tracking.common import dollars

# The control that lists the holdings with each choice. A holding that none of them lists gets its default.
LISTS = {
    "sell": "account-sell",
    "gradually": "sell_gradually",
    "keep": "keep",
    "count": "count",
    "aside": "set_aside",
}
_SELLING = {"sell": "Sell now", "gradually": "Sell gradually"}
_OF_COUNTED = {"usual": "Keep", **_SELLING, "aside": "Set aside"}
_OF_OVERRULED = {"count": "Keep", **_SELLING, "usual": "Set aside"}
_OF_STOCKS = {"usual": "Trade as needed", "keep": "Keep", **_SELLING}
_LARGE, _LOW_COST = 0.1, 0.5  # A stock is asked about if it is this share of the account, and cost this share of that.


def _row(name: str, amount: str, reason: str, options: dict[str, str], chosen: str) -> html.Div:
    choice = dmc.Select(
        id={"plan": name},
        data=[{"value": option, "label": label} for option, label in options.items()],
        value=chosen,
        allowDeselect=False,
        size="xs",
        **{"aria-label": f"What to do with {name}"},
    )
    about = html.Div([html.Strong(name), html.Span(amount), html.Small(reason[:1].upper() + reason[1:])])
    return html.Div([about, choice if len(options) > 1 else None], className="plan")


def _amount(name: str, value: float, managed: Managed) -> str:
    if math.isnan(value):
        return ""
    if not managed.in_money:
        return f"{value:.4g}"
    may_be_foreign = name in managed.set_aside and math.isnan(managed.worth_aside)
    return f"{value:,.0f}" if may_be_foreign else dollars(value)


def _large_old_stocks(managed: Managed) -> dict[str, float]:
    """Their values. Selling one would cost much tax, and keeping it much tracking."""
    assert managed.account is not None
    lots, whole = managed.account.lots, managed.worth + sum(each.value for each in managed.still_counted)
    costs = (lots["shares"] * lots["cost"]).groupby(lots["ticker"].map(managed.spellings)).sum(min_count=1)
    large = {ticker: value for ticker, value in managed.values.items() if value >= _LARGE * whole}
    return {ticker: value for ticker, value in large.items() if costs.get(ticker, value) <= _LOW_COST * value}


def rows(managed: Managed, lists: dict[str, list[str]]) -> list[Any]:
    """`lists` has the tickers under each key of `LISTS`."""
    assert managed.account is not None

    def chosen(name: str, options: dict[str, str]) -> str:
        return next((choice for choice in LISTS if choice in options and name in lists[choice]), "usual")

    def row(name: str, value: float, reason: str, options: dict[str, str]) -> html.Div:
        return _row(name, _amount(name, value, managed), reason, options, chosen(name, options))

    stocks = [
        row(name, value, "a large holding with a low cost", _OF_STOCKS)
        for name, value in _large_old_stocks(managed).items()
    ]
    counted = []
    for each in managed.counted:
        if each.model is Model.MEMBER:
            stocks.append(row(each.name, each.value, "the other stocks fill in around it", _OF_STOCKS))
        else:
            options = _OF_OVERRULED if each.name in lists["count"] else _OF_COUNTED
            counted.append(row(each.name, each.value, each.reason, options))
    is_counted = {each.name for each in managed.counted}
    sold = [
        row(each.name, each.value, "you chose to sell it", _for_aside(each.name, managed, lists))
        for each in managed.sales
        if each.name not in is_counted
    ]
    aside = [
        row(name, value, reason, _for_aside(name, managed, lists))
        for name, (value, reason) in managed.set_aside.items()
    ]
    groups = {
        "large-stocks": ("Large stocks", stocks),
        "counted": ("Counted: the stocks fill in around these", counted),
        "to-be-sold": ("To be sold", sold),
        "set-aside": ("Not counted in the figures", aside),
    }
    return [part for id, (title, own) in groups.items() if own for part in (html.H3(title), html.Div(own, id=id))]


def _for_aside(name: str, managed: Managed, lists: dict[str, list[str]]) -> dict[str, str]:
    assert managed.account is not None
    if name not in managed.account.positions.index:  # It is a debt, or cash in another currency.
        return {"usual": "Leave alone"}
    if name in lists["aside"]:
        return {"aside": "Leave alone", "usual": "Count"}
    return {"usual": "Leave alone", "sell": "Sell now"} | ({"count": "Count"} if name in managed.countable else {})


def register(app: Dash) -> None:
    @app.callback(
        [Output(control, "value", allow_duplicate=True) for control in LISTS.values()],
        Output("taxes", "value", allow_duplicate=True),
        Input({"plan": ALL}, "value"),
        [State(control, "value") for control in LISTS.values()],
        prevent_initial_call=True,
    )
    def choose(choices: list[str], *before: list[str] | None) -> list[Any]:
        chosen = {each["id"]["plan"]: choice for each, choice in zip(ctx.inputs_list[0], choices, strict=True)}
        lists = []
        for key, tickers in zip(LISTS, (each or [] for each in before), strict=True):
            # What the user chose to count stays counted while it is being sold.
            staying = (key, *_SELLING) if key == "count" else (key,)
            after = [name for name in tickers if chosen.get(name, key) in staying]
            after += [name for name, choice in chosen.items() if choice == key and name not in after]
            lists.append(no_update if after == tickers else after)
        newly_gradual = lists[list(LISTS).index("gradually")] not in (no_update, [])
        return [*lists, "on" if newly_gradual else no_update]
