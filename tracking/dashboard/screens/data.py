"""Data: the download, uploads, and how they were read."""

import secrets
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, ctx, html, no_update

from tracking.dashboard import freshness, reading, tasks, uploads
from tracking.dashboard.callbacks import when_given
from tracking.dashboard.widgets import button, card, note, row
from tracking.dashboard.workspace import MAX_UPLOAD_BYTES, Request, Workspace
from tracking.data.yahoo.catalogue import INDEXES

UPLOADS = ("files", "index_file", "sectors", "fund", "others")
_SETTINGS = ("index", *reading.OPTIONS)


def layout(source: Request) -> list[Any]:
    options = [reading.control("read", name, source.get(name)) for name in reading.OPTIONS]
    index = source.get("index")
    own = [
        uploads.drop_zone(
            "files",
            "Prices or returns",
            f"Drop or choose CSV, Excel, Parquet or zip files, up to {MAX_UPLOAD_BYTES // 10**6} MB in all.",
            several=True,
        ),
        row(
            dmc.Select(
                id="read-index",
                label="Index column",
                value=index,
                data=[index] if index else [],
                searchable=True,
                limit=200,
                placeholder="Upload a file first",
            ),
            uploads.drop_zone("index_file", "Or the index as a second file", "Dates and one column of values."),
        ),
        html.Details(
            [html.Summary("If a file is ambiguous"), html.Div(options, className="options")],
            id="ambiguous",
        ),
        row(
            uploads.drop_zone("sectors", "Sectors", "Optional. Tickers and sectors."),
            uploads.drop_zone("fund", "Index fund holdings", "Optional. From iShares or SSGA."),
        ),
        uploads.drop_zone("others", "Prices of your funds", "Optional. Any that are outside the index.", several=True),
    ]
    indexes = [{"value": name, "label": each.title} for name, each in INDEXES.items()]
    fetch = [
        html.Div(
            [
                dmc.Select(id="fetch-name", label="Index", data=indexes, value="sp500", allowDeselect=False, w=150),
                dmc.TextInput(id="fetch-start", label="From", value="2016-01-01", w=120),
                dmc.Button("Download", id="fetch"),
            ],
            className="picker",
        ),
        html.P("For any other index, load its prices and a fund's holdings below.", className="aside"),
    ]
    terms = "Prices from Yahoo, for personal use. The S&P 500 takes about five minutes, and can be resumed."
    built_in = [
        button("Use the prices of 2015 to 2018", "use-historical"),
        button("Use the simulated market", "use-sample"),
    ]
    sources = [
        card("Today's prices", terms, *fetch),
        card("Your own files", "They stay on this computer.", *own),
        card("Built-in markets", "They need no download.", html.Div(built_in, className="picker")),
    ]
    actions = [button("See the results", "to-compare", True)]
    in_use = card("The data in use", html.Span(id="data-about"), html.Div(id="data-report"), actions=actions)
    return [row(html.Div(sources, className="column"), in_use)]


def register(app: Dash, workspace: Workspace) -> None:
    for name in UPLOADS:
        uploads.register(app, workspace, name)

    @app.callback(
        Output("load-request", "data"),
        [Output(f"read-{name}", "value") for name in _SETTINGS],
        Output("files-upload", "data", allow_duplicate=True),
        [Input(f"{name}-upload", "data") for name in UPLOADS],
        [Input(f"read-{name}", "value") for name in _SETTINGS],
        Input("fetch-done", "data"),
        Input("use-sample", "n_clicks"),
        Input("use-historical", "n_clicks"),
        State("load-done", "data"),
        State("load-request", "data"),
        prevent_initial_call=True,
    )
    def ask(*given: Any) -> list[Any]:
        *values, fetched, sample_clicks, historical_clicks, current, asked = given
        source = dict(zip((*UPLOADS, *_SETTINGS), values, strict=True))
        source |= {name: reading.setting(name, source[name]) for name in reading.OPTIONS}
        source |= {name: current.get(name) for name in ("base", "symbol", "version")}
        controls: list[Any] = [no_update] * len(_SETTINGS)
        files: Any = no_update
        if ctx.triggered_id == "fetch-done" and fetched:
            source = {"base": "fetched", "symbol": fetched["symbol"], "version": fetched["version"]}
            files = None
        elif ctx.triggered_id in ("use-sample", "use-historical") and (sample_clicks or historical_clicks):
            source = {"base": ctx.triggered_id.removeprefix("use-")}
            files = None
        elif source["files"] != (current if asked is None else asked).get("files"):
            # What settled one file must not be applied to the next.
            source |= dict.fromkeys(_SETTINGS)
            controls = [reading.cleared(name) for name in _SETTINGS]
        request = {name: value for name, value in source.items() if value not in (None, "")}
        return [request, *controls, files]

    @app.callback(
        Output("read-index", "data"),
        Output("read-index", "placeholder"),
        Output("ambiguous", "open"),
        [Output(f"read-{name}", "error") for name in _SETTINGS],
        [Output(f"{name}-problem", "children") for name in UPLOADS],
        Input("load-done", "data"),
        Input("load-error", "data"),
        State("load-request", "data"),
    )
    def explain(done: Request, error: tasks.Error, asked: Request | None) -> list[Any]:
        columns = workspace.columns(done if asked is None else asked)
        if not columns:
            placeholder = "Upload a file first"
        elif error:
            placeholder = "Choose one"
        else:
            placeholder = workspace.market(done).index_returns.name
        messages: dict[str, str | None] = dict.fromkeys((*_SETTINGS, *UPLOADS))
        open_options: Any = no_update
        if error:
            control = error["option"] if error["option"] in messages else "files"
            messages[control] = error["message"]
            if control in reading.OPTIONS:
                open_options = True
        return [columns, placeholder, open_options, *messages.values()]

    @app.callback(Output("data-about", "children"), Output("data-report", "children"), Input("load-done", "data"))
    def report(source: Request) -> tuple[str, list[Any]]:
        market = workspace.market(source)
        checks = [note(finding.message, "warning" if finding.serious else "plain") for finding in market.findings]
        return f"{market!r}.", [
            freshness.facts(market),
            html.H3("How it was read"),
            html.Ul([html.Li(line) for line in market.reading]),
            html.H3("Quality report"),
            *(checks or [note("Nothing looks wrong.", "good")]),
        ]

    @when_given(
        app,
        Output("fetch-request", "data"),
        Input("fetch", "n_clicks"),
        State("fetch-name", "value"),
        State("fetch-start", "value"),
    )
    def fetch(clicks: int, name: str, start: str) -> Request:
        return {"name": name, "symbol": INDEXES[name].symbol, "start": start, "version": secrets.token_hex(8)}
