"""The controls, their messages, and their place in the URL. A control's id is its field's name."""

from collections.abc import Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Dash, Input, Output, State, html

from tracking.dashboard import uploads
from tracking.dashboard.fields import (
    AMOUNTS,
    CHOICES,
    DEFAULTS,
    FIELDS,
    LIMITS,
    OF_BUILD,
    OF_ONE_ACCOUNT,
    STOCK_LISTS,
    TAX,
    TERMS,
    Values,
)
from tracking.dashboard.tasks import Error
from tracking.dashboard.widgets import later, problem, step, term
from tracking.dashboard.workspace import ACCOUNT_OPTIONS
from tracking.portfolio.policy import OWN

WITH_MESSAGES = [name for name in FIELDS if name not in ("screen", "shown", "period")]
# Where each option's error is shown. All that is about the account goes beside its files.
PLACES = {FIELDS[name].setting or name: name for name in WITH_MESSAGES}
PLACES |= {name: name for name in ("holdings", "trades_elsewhere")}
PLACES |= dict.fromkeys(("name", "sell", *ACCOUNT_OPTIONS), "holdings")
_TYPING_PAUSE = 250  # milliseconds
_AMOUNT_PAUSE = 500  # Half of an amount, such as 12,0, is an error, so this waits longer.
_STOCKS_PAUSE = 100  # A half-typed number of stocks is no error, and the next digit cancels its work.
_ELSEWHERE = "Optional. Buying a stock there can undo a tax loss here."
_SUGGESTIONS = 12
_NUMBERS = ("number", "money", "percent")


def control(name: str, values: Values) -> html.Div:
    each = FIELDS[name]
    label = html.Label(each.label, htmlFor=name, id=f"{name}-label")
    heading = term(each.label, each.help, label)
    return html.Div([heading, _box(name, values[name])], className=f"control of-{name}")


def _box(name: str, value: Any) -> Any:
    each = FIELDS[name]
    common = {"id": name, "value": value}
    choices = [{"value": choice, "label": label} for choice, label in each.choices.items()]
    if each.kind == "number":
        return dmc.NumberInput(
            **common, step=each.step, debounce=_STOCKS_PAUSE if name == "n_stocks" else _TYPING_PAUSE
        )
    if each.kind in _NUMBERS:  # A number box drops the keys that it does not expect, and so reads 10k as 10.
        sign = {"leftSection": "$"} if each.kind == "money" else {"rightSection": "%"}
        empty = each.empty if each.default == "" else ""
        return dmc.TextInput(**common, **sign, placeholder=empty, debounce=_AMOUNT_PAUSE)
    if each.kind == "text":
        return dmc.TextInput(**common, debounce=True)
    if name in STOCK_LISTS:
        search = {"filter": {"function": "byTickerOrName"}, "renderOption": {"function": "withName"}}
        return dmc.TagsInput(
            **common,
            **search,
            data=value,
            limit=_SUGGESTIONS,
            placeholder="Ticker or name",
            selectFirstOptionOnChange=True,
        )
    if each.kind == "list" and not choices:
        return dmc.TagsInput(**common, data=value, limit=_SUGGESTIONS, placeholder="Type to search")
    if each.kind == "list":
        return dmc.MultiSelect(**common, data=choices)
    if len(choices) == 2:
        return dmc.SegmentedControl(**common, data=choices, fullWidth=True, **{"aria-label": each.label})
    return dmc.Select(**common, data=choices, allowDeselect=False)


def unseen_at_first(name: str, values: Values, *children: Any) -> dmc.Collapse:
    """A part that Compare does not open on. It is built after the first chart, or as soon as the user clicks."""
    return later({"unseen": name}, *children, opened=values["screen"] != "compare" or has_limits(values))


def layout(values: Values, ending: html.Div) -> html.Details:
    """Compare's settings, which on Build are its second step."""

    def line(*names: str, only: str = "") -> html.Div:
        """Controls side by side, with their messages across the full width below."""
        problems = [problem(f"{name}-problem") for name in names]
        return html.Div(
            [html.Div([control(name, values) for name in names], className="line"), *problems], className=only
        )

    def lines(names: Sequence[str], only: str = "") -> list[html.Div]:
        """Numbers go two to a line, and then each other control has a line of its own."""
        numbers = [name for name in names if FIELDS[name].kind in _NUMBERS]
        pairs = [numbers[first : first + 2] for first in range(0, len(numbers), 2)]
        return [line(*each, only=only) for each in (*pairs, *([name] for name in names if name not in numbers))]

    first = ("max_gains", "state_rate", "other_short", "other_long")
    of_account = [name for name in TAX if name in OF_ONE_ACCOUNT or name in STOCK_LISTS]
    rest = [name for name in TAX if name not in ("bracket", *first, *of_account)]
    trades = uploads.drop_zone("trades_elsewhere", "Trades in your other accounts", _ELSEWHERE, True)
    of_build = html.Div([*lines(of_account), trades], className="for-build")
    tax = [html.Summary("More on your tax"), unseen_at_first("tax", values, *lines(first), *lines(rest), of_build)]
    own = [name for name in OWN if name not in ("n_stocks", "target_te", "traded", *CHOICES)]
    more = [
        html.Summary("More", className="for-build"),
        unseen_at_first(
            "more", values, *lines(["target_te", "amount", *TERMS, "method", "as_of", *CHOICES], "for-build")
        ),
        *lines([name for name in own if name in OF_BUILD]),
        *lines([name for name in own if name not in OF_BUILD], only="for-backtest for-traded"),
        unseen_at_first("ending", values, ending),
    ]
    limits = [
        html.Summary("Limits"),
        html.P("These apply with trading, and in Build.", className="aside for-backtest"),
        unseen_at_first("limits", values, *lines(LIMITS)),
    ]
    controls = [
        line("n_stocks"),
        line("traded", only="for-backtest"),
        line("methods", only="for-backtest"),
        line("start", "end", only="for-backtest"),
        line("deposit", "withdraw", only="for-build"),
        line("taxes", only="for-traded tax-switch"),
        line("bracket", only="for-traded bracket"),
        html.Details(tax, className="fold for-traded for-tax"),
        html.Details(more, id="more"),
        html.Details(limits, id="limits", className="fold", open=has_limits(values)),
    ]
    title = html.Summary([html.Span("Settings", className="for-backtest"), step(2, "Your rules", "for-build")])
    return html.Details([title, html.Div(controls, className="controls")], id="sidebar", open=True)


def has_limits(values: Values) -> bool:
    return any(values[name] not in ("", None, []) for name in LIMITS)


def register(app: Dash) -> None:
    app.clientside_callback(
        f"(...values) => dash_clientside.tracking.writeUrl({list(AMOUNTS)!r}, ...values)",
        Output("frame", "className"),
        [Input(name, "value") for name in FIELDS],
        State("defaults", "data"),
    )
    app.clientside_callback("screen => screen !== 'build'", Output("more", "open"), Input("screen", "value"))
    app.clientside_callback(  # Without trading there is no tax.
        "taxes => taxes === 'on' ? 'traded' : dash_clientside.no_update",
        Output("traded", "value"),
        Input("taxes", "value"),
    )
    app.clientside_callback(  # Whoever picks a bracket wants to see the tax.
        f"bracket => bracket === '{DEFAULTS['bracket']}' ? dash_clientside.no_update : 'on'",
        Output("taxes", "value", allow_duplicate=True),
        Input("bracket", "value"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        "(...given) => given.pop().map(opened => opened ? dash_clientside.no_update : true)",
        Output({"unseen": ALL}, "opened"),
        Input("compare-rest", "opened"),
        Input("screen", "value"),
        Input("sidebar", "n_clicks"),
        State({"unseen": ALL}, "opened"),
        prevent_initial_call=True,
    )
    places = list(dict.fromkeys(PLACES.values()))

    @app.callback(
        [Output(f"{place}-problem", "children") for place in places],
        Input("screen", "value"),
        Input("backtest-error", "data"),
        Input("build-error", "data"),
        Input("orders-error", "data"),
        prevent_initial_call=True,
    )
    def explain(screen: str, backtest: Error, build: Error, orders: Error) -> list[str]:
        error = (build or orders) if screen == "build" else backtest
        return [error["message"] if error and place == PLACES.get(error["option"]) else "" for place in places]
