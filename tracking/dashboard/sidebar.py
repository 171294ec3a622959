"""The controls, their messages, and their place in the URL. A control's id is its field's name."""

import re
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, html

from tracking.dashboard import uploads
from tracking.dashboard.fields import FIELDS, LIMITS, WALK, Values
from tracking.dashboard.tasks import Error
from tracking.dashboard.widgets import hint

_BACKTEST = ("methods", "traded", "start", "end")
_BUILD = ("method", "as_of", "amount", "shares")
WITH_MESSAGES = ("n_stocks", *_BACKTEST, *_BUILD, *WALK, *LIMITS)


def control(name: str, values: Values) -> html.Div:
    each = FIELDS[name]
    common = {"id": name, "value": values[name]}
    choices = [{"value": value, "label": label} for value, label in each.choices.items()]
    if each.kind in ("number", "percent"):
        options = {}
        if each.kind == "percent":
            options = {"suffix": "%", "placeholder": "None"}
        elif name == "amount":
            options = {"thousandSeparator": ",", "placeholder": "For an order list"}
        box = dmc.NumberInput(**common, **options, step=each.step, allowNegative=False, debounce=250)
    elif each.kind == "text":
        box = dmc.TextInput(**common, debounce=True)
    elif each.kind == "list" and not choices:
        box = dmc.TagsInput(**common, limit=12, placeholder="Type to search")
    elif each.kind == "list":
        box = dmc.MultiSelect(**common, data=choices)
    elif len(choices) == 2:
        box = dmc.SegmentedControl(**common, data=choices, fullWidth=True, **{"aria-label": each.label})
    else:
        box = dmc.Select(**common, data=choices, allowDeselect=False)
    label = html.Div(
        [html.Label(each.label, htmlFor=name), each.help and hint(each.label, each.help)], className="term"
    )
    return html.Div([label, box], className="control")


def layout(values: Values) -> html.Details:
    def line(*names: str, only: str = "") -> html.Div:
        """Controls side by side, with their messages across the full width below."""
        problems = [html.P(id=f"{name}-problem", className="problem", role="alert") for name in names]
        return html.Div(
            [html.Div([control(name, values) for name in names], className="line"), *problems], className=only
        )

    limits = [
        html.Summary("Limits"),
        html.P("These apply in traded mode and in Build.", className="aside for-backtest"),
        line("max_weight", "min_weight"),
        line("sector_band", "max_turnover"),
        *map(line, ("exclude", "include", "keep", "exclude_sectors")),
    ]
    holdings = uploads.drop_zone("holdings", "Present holdings", "Optional. A file of tickers with shares or weights.")
    return html.Details(
        [
            html.Summary("Settings"),
            line("n_stocks"),
            line("traded", only="for-backtest"),
            line("methods", only="for-backtest"),
            line("start", "end", only="for-backtest"),
            html.Div([holdings, *map(line, ("amount", "shares", "method", "as_of"))], className="for-build"),
            line("train", "test"),
            line("cost_bps", "steadiness"),
            html.Details(limits, id="limits", open=any(values[name] not in ("", []) for name in LIMITS)),
        ],
        id="sidebar",
        open=True,
    )


def in_screen_words(message: str) -> str:
    """An error without the names of arguments and flags, which mean nothing here."""
    message = re.sub(r"(?<=\. )Pass .*?\(--[^)]*\)(:[^.]*)?[^.]*\.", r"Choose it here.", message)
    message = re.sub(r" \((?:\w+=, )?--[^)]*\)", "", message)
    names = "|".join(name for name in FIELDS if "_" in name)
    message = re.sub(rf"\b(?:{names})\b", lambda name: FIELDS[name[0]].label.lower(), message)
    message = re.sub(r"^(train|test|include|exclude)\b", lambda name: f"“{FIELDS[name[0]].label}”", message)
    return message[:1].upper() + message[1:] if message.partition(" ")[0].isalpha() else message


def register(app: Dash) -> None:
    app.clientside_callback(
        ClientsideFunction("tracking", "writeUrl"),
        Output("frame", "className"),
        [Input(name, "value") for name in FIELDS],
        State("defaults", "data"),
    )

    @app.callback(
        [Output(f"{name}-problem", "children") for name in (*WITH_MESSAGES, "holdings")],
        Input("screen", "value"),
        Input("backtest-error", "data"),
        Input("build-error", "data"),
        Input("orders-error", "data"),
    )
    def explain(screen: str, backtest: Error, build: Error, orders: Error) -> list[Any]:
        on_screen = (build or orders) if screen == "build" else backtest
        error = on_screen or {}
        message = in_screen_words(error.get("message") or "")
        return [message if name == error.get("option") else "" for name in (*WITH_MESSAGES, "holdings")]
