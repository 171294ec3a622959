"""The controls, their messages, and their place in the URL. A control's id is its field's name."""

import re
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, html

from tracking.dashboard import uploads
from tracking.dashboard.fields import FIELDS, LIMITS, MONEY, STOCK_LISTS, TAX, WALK, Values
from tracking.dashboard.tasks import Error
from tracking.dashboard.widgets import hint, step
from tracking.dashboard.workspace import ACCOUNT_OPTIONS, Request, Workspace
from tracking.reports.backtest_text import unit

_BACKTEST = ("methods", "traded", "start", "end")
_BUILD = ("target_te", "method", "as_of", "shares", *MONEY)
WITH_MESSAGES = ("n_stocks", *_BACKTEST, *_BUILD, *WALK, *LIMITS, "taxes", *TAX, "gains_this_year")
# Where each option's error is shown. All that is about the account goes beside its files.
PLACES = {name: name for name in (*WITH_MESSAGES, "holdings", "trades_elsewhere")}
PLACES |= dict.fromkeys(("name", "sell", *ACCOUNT_OPTIONS), "holdings")
_IN_A_SENTENCE = {"target_te": "the target error", "max_gains": "the gains budget"}
_TYPING_PAUSE = 250  # milliseconds
_STOCKS_PAUSE = 100  # a half-typed number of stocks is no error, and the next digit cancels its work
_SUGGESTIONS = 12


def control(name: str, values: Values) -> html.Div:
    each = FIELDS[name]
    label = html.Label(each.label, htmlFor=name, id=f"{name}-label")
    heading = html.Div([label, each.help and hint(each.label, each.help)], className="term")
    return html.Div([heading, _box(name, values[name])], className=f"control of-{name}")


def _box(name: str, value: Any) -> Any:
    each = FIELDS[name]
    common = {"id": name, "value": value}
    choices = [{"value": choice, "label": label} for choice, label in each.choices.items()]
    if each.kind in ("number", "money", "percent"):
        return dmc.NumberInput(
            **common,
            suffix="%" if each.kind == "percent" else "",
            thousandSeparator="," if each.kind == "money" else False,
            placeholder=each.empty if each.default == "" else "",
            step=each.step,
            allowNegative=name == "gains_this_year",
            debounce=_STOCKS_PAUSE if name == "n_stocks" else _TYPING_PAUSE,
        )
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


def layout(values: Values, ending: html.Div) -> html.Details:
    """Compare's settings, which on Build are its second step."""

    def line(*names: str, only: str = "") -> html.Div:
        """Controls side by side, with their messages across the full width below."""
        problems = [html.P(id=f"{name}-problem", className="problem", role="alert") for name in names]
        return html.Div(
            [html.Div([control(name, values) for name in names], className="line"), *problems], className=only
        )

    other_accounts = [
        html.Summary("Other accounts"),
        line("elsewhere"),
        line("gains_this_year"),
        uploads.drop_zone("trades_elsewhere", "Their recent trades", "Optional. They can wash a loss here.", True),
    ]
    tax = [
        line("short_rate", "long_rate"),
        line("harvest", "max_gains"),
        html.Details(other_accounts, className="fold for-build"),
    ]
    more = [
        html.Summary("More", className="for-build"),
        html.Div([line("shares"), line("min_trade", "fee"), line("method"), line("as_of")], className="for-build"),
        line("train", "test"),
        line("cost_bps", "steadiness"),
    ]
    limits = [
        html.Summary("Limits"),
        html.P("These apply in traded mode and in Build.", className="aside for-backtest"),
        line("max_weight", "min_weight"),
        line("sector_band", "max_turnover"),
        *map(line, ("exclude", "include", "keep", "exclude_sectors")),
    ]
    controls = [
        line("n_stocks", "target_te"),
        line("traded", only="for-backtest"),
        line("methods", only="for-backtest"),
        line("start", "end", only="for-backtest"),
        line("deposit", "withdraw", only="for-build for-account"),
        line("amount", only="for-build"),
        line("taxes", only="for-traded"),
        html.Div(tax, className="for-tax"),
        html.Details(more, id="more"),
        html.Details(limits, id="limits", className="fold", open=has_limits(values)),
        ending,
    ]
    title = html.Summary([html.Span("Settings", className="for-backtest"), step(2, "Your rules", "for-build")])
    return html.Details([title, html.Div(controls, className="controls")], id="sidebar", open=True)


def has_limits(values: Values) -> bool:
    return any(values[name] not in ("", None, []) for name in LIMITS)


def with_labels(message: str) -> str:
    """A message with the controls' labels for the names of arguments."""
    names = "|".join(name for name in FIELDS if "_" in name)
    message = message.replace("tax_tradeoff()", "the chart of tax below")
    message = re.sub(rf"^({'|'.join(STOCK_LISTS)})(?= names )", lambda name: f"“{FIELDS[name[0]].label}”", message)
    return re.sub(rf"\b(?:{names})\b", lambda name: _IN_A_SENTENCE.get(name[0], FIELDS[name[0]].label.lower()), message)


def in_screen_words(message: str) -> str:
    """An error without the names of arguments and flags, which mean nothing here."""
    message = re.sub(r"(?<=\. )Pass .*?\(--[^)]*\)(:[^.]*)?[^.]*\.", r"Choose it here.", message)
    message = re.sub(r"with (?:read_account\(.*?\)|name\b)", "here", message)
    message = re.sub(r" \((?:\w+=, )?--[^)]*\)", "", message)
    message = with_labels(message)
    first_words = "train|test|include|exclude|amount|deposit|withdraw"
    message = re.sub(rf"^({first_words})\b", lambda name: f"“{FIELDS[name[0]].label}”", message)
    return message[:1].upper() + message[1:] if message.partition(" ")[0].isalpha() else message


def register(app: Dash, workspace: Workspace) -> None:
    app.clientside_callback(
        ClientsideFunction("tracking", "writeUrl"),
        Output("frame", "className"),
        [Input(name, "value") for name in FIELDS],
        State("defaults", "data"),
    )
    app.clientside_callback("screen => screen !== 'build'", Output("more", "open"), Input("screen", "value"))
    app.clientside_callback(  # paper mode has no tax
        "taxes => taxes === 'on' ? 'traded' : dash_clientside.no_update",
        Output("traded", "value"),
        Input("taxes", "value"),
    )
    places = list(dict.fromkeys(PLACES.values()))

    @app.callback(
        [Output(f"{place}-problem", "children") for place in places],
        Input("screen", "value"),
        Input("backtest-error", "data"),
        Input("build-error", "data"),
        Input("orders-error", "data"),
        State("load-done", "data"),
        prevent_initial_call=True,
    )
    def explain(screen: str, backtest: Error, build: Error, orders: Error, source: Request) -> list[str]:
        error = (build or orders) if screen == "build" else backtest
        if not error:
            return [""] * len(places)
        message = in_screen_words(error["message"] or "")
        if error["option"] in ("n_stocks", "train", "test"):
            message = re.sub(r"\bdays\b", unit(workspace.market(source).periods_per_year), message)
        return [message if place == PLACES.get(error["option"] or "") else "" for place in places]
