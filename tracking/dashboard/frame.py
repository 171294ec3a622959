"""What surrounds the screens: the header, the banner, and the requests that the controls add up to."""

import secrets
import threading
from functools import partial
from typing import Any

import dash_mantine_components as dmc
from dash import ClientsideFunction, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.exceptions import PreventUpdate

from tracking.common import InputError, label, unit
from tracking.dashboard import fixes, freshness, sidebar, tasks, uploads
from tracking.dashboard.fields import (
    DEFAULTS,
    MONEY,
    OF_BUILD,
    OF_COMPARE,
    OF_FRONTIER,
    OF_ONE_MARKET,
    SCREENS,
    STOCK_LISTS,
    Values,
    fitted,
    from_query,
    is_simulated_link,
    opening_dates,
)
from tracking.dashboard.screens import account, build, compare, data, holdings, how, rules
from tracking.dashboard.screens.book import screen as accounts
from tracking.dashboard.widgets import later, notes, tab_store
from tracking.dashboard.workspace import Request, Workspace
from tracking.data.historical import is_historical
from tracking.data.market import Market
from tracking.reports.backtest_text import SIMULATED
from tracking.reports.charts.theme import FONT

# The controls that each task depends on, and the screens that need it.
_REQUESTS = {
    "backtest": (("methods", "start", "end", *OF_COMPARE), ["compare", "holdings", "how", "data"]),
    "build": (("method", "as_of", *MONEY, *account.CONTROLS, *OF_BUILD), ["build"]),
}
_FRONTIER = ("source", "method", "as_of", *OF_FRONTIER)
_TAG_FIELDS = (*STOCK_LISTS, "exclude_sectors")
_SIZES = ("n_stocks", "train", "test")
_RESTARTED = (
    "The dashboard was restarted, and no longer has the files that you dropped. Saved accounts are as they were."
)
_HISTORICAL = "Real prices that end in February 2018, of only the stocks then in the index (the survivors)."


def shell() -> dmc.MantineProvider:
    """The page before its URL is known."""
    return dmc.MantineProvider(
        [
            dcc.Location(id="url", refresh=False),
            tab_store("source"),  # the market that this tab uses
            tab_store("amounts"),  # its amounts of money, written as in a URL
            tab_store("lost-files"),  # page.js sets this after a restart.
            html.Div(id="body"),
        ],
        theme={"fontFamily": FONT, "defaultRadius": "md", "primaryShade": 8, "respectReducedMotion": True},
        defaultColorScheme="auto",
    )


def _body(values: Values, defaults: Values, source: Request, notices: list[str]) -> html.Div:
    def panel(name: str, children: list[Any]) -> dmc.TabsPanel:
        """page.js opens a screen's content at the first visit."""
        content = html.Div(children, className="column")
        return dmc.TabsPanel(later(f"{name}-screen", content, opened=name == values["screen"]), value=name)

    toggle = dmc.ColorSchemeToggle(
        lightIcon="☾",
        darkIcon="☀",
        variant="default",
        size="lg",
        id="theme",
        **{"aria-label": "Switch between light and dark"},
    )
    header = html.Header(
        [
            html.Div([html.Img(src="assets/icon.svg", alt=""), "MSP Tracking"], className="brand"),
            dmc.TabsList([dmc.TabsTab(title, value=name) for name, title in SCREENS.items()]),
            html.Div(id="data-name"),
            toggle,
        ]
    )
    banner = html.Div(
        [html.Span(id="banner-text"), dmc.Button(id="to-data", size="compact-sm", variant="default")],
        id="banner",
        hidden=True,
    )
    main = html.Main(
        [
            html.Div(notes(notices), id="opening-notes"),
            html.P(id="load-stale", className="note stale for-data"),
            html.Div(
                [tasks.status("backtest"), html.P(id="backtest-stale", className="note stale")],
                className="for-backtest sticky",
            ),
            html.Div(
                [
                    tasks.status("build"),
                    tasks.status("forecast"),
                    html.P(id="build-stale", className="note stale to-check"),
                ],
                className="for-build sticky",
            ),
            html.Div(tasks.status("load", done=source), className="for-data sticky"),
            freshness.bar(),
            holdings.picker(values),
            panel("compare", compare.layout()),
            panel("holdings", holdings.layout()),
            panel("build", build.layout()),
            panel("accounts", accounts.layout()),
            panel("data", data.layout(source)),
            panel("how", how.layout()),
            html.Footer("Backtests describe the past. Nothing here is investment advice."),
        ]
    )
    side = html.Aside(
        [sidebar.unseen_at_first("account", values, account.layout()), sidebar.layout(values, rules.layout())]
    )
    tabs = dmc.Tabs(
        [header, banner, html.Div([side, main], className="sides")],
        id="screen",
        value=values["screen"],
        variant="pills",
        keepMountedMode="display-none",
    )
    stores = [
        dcc.Store("page", data=secrets.token_hex(16)),
        dcc.Store("opened-on", data=source),
        dcc.Store("defaults", data=list(defaults.items())),
        dcc.Store("narrow", data=False),
        dcc.Store("stock-names"),
        dcc.Download("download"),
    ]
    return html.Div([*stores, tabs], id="frame", className=f"on-{values['screen']}")


def _backtest_request(source: Request, values: Values) -> Request:
    names, _ = _REQUESTS["backtest"]
    return {"source": source} | {name: values[name] for name in names}


def register(app: Dash, workspace: Workspace, settings: Values) -> None:
    """`settings` are those of the launch, which replace the defaults of the controls."""
    launch = workspace.market({})

    def defaults_on(market: Market) -> Values:
        dates = {} if settings.keys() & {"start", "end"} else opening_dates(market)
        return fitted(DEFAULTS, launch) | dates | settings

    if is_historical(launch):  # Its first result is quick, and is worked out while the browser loads the page.
        first = _backtest_request({}, defaults_on(launch))
        threading.Thread(target=compare.prepare, args=(workspace, first), daemon=True).start()

    @app.callback(
        Output("body", "children"),
        Input("url", "pathname"),
        State("url", "search"),
        State("amounts", "data"),
        State("source", "data"),
        State("lost-files", "data"),
    )
    def open_page(_: str, query: str | None, amounts: str | None, source: Request | None, lost_files: bool) -> html.Div:
        if source is None and is_historical(launch) and is_simulated_link(query or ""):
            source = {"base": "sample"}
        source, notices = source or {}, [_RESTARTED] if lost_files else []
        try:
            market = workspace.market(source)
        except InputError as error:
            notices.append(str(error))
            source, market = {}, launch
        defaults = defaults_on(market)
        values, dropped = from_query(query or "", from_query(amounts or "", defaults)[0])
        if dropped:
            notices.append(f"The link had unusable values for {', '.join(dropped)}, so their defaults are used.")
        return _body(values, defaults, source, notices)

    @app.callback(
        Output("source", "data"),
        Output("data-name", "children"),
        Output("defaults", "data"),
        [Output(name, "placeholder") for name in ("start", "end", "as_of")],
        [Output(name, "data") for name in _TAG_FIELDS],
        [Output(name, "value", allow_duplicate=True) for name in (*OF_ONE_MARKET, *_SIZES)],
        Input("load-done", "data"),
        State("source", "data"),
        State("opened-on", "data"),
        [State(name, "value") for name in (*_TAG_FIELDS, *_SIZES)],
        prevent_initial_call="initial_duplicate",
    )
    def use_market(source: Request, before: Request | None, opened_on: Request, *given: Any) -> list[Any]:
        market = workspace.market(source)
        now = dict(zip((*_TAG_FIELDS, *_SIZES), given, strict=True))
        first, last = (label(day).removeprefix("row ") for day in market.returns.index[[0, -1]])
        name = [html.Strong(market.title), html.Span(f"{market.returns.shape[1]:,} stocks, {first} to {last}")]
        # A tag control drops any value that a new list of suggestions lacks, so what was typed stays in the list.
        known = [market.sectors if name == "exclude_sectors" else market.returns.columns for name in _TAG_FIELDS]
        suggestions = [sorted({*each, *(now[name] or ())}) for name, each in zip(_TAG_FIELDS, known, strict=True)]
        values = [no_update] * (len(OF_ONE_MARKET) + len(_SIZES))
        if before is None:  # The tab is new, so the link's values are meant for the market that it opened on.
            before = opened_on
        another_market = any(source.get(key) != before.get(key) for key in ("files", "base"))
        if ctx.triggered_id and another_market:
            try:
                automatic = fitted(DEFAULTS, workspace.market(before))
            except InputError:
                automatic = DEFAULTS
            set_by_user = {name: now[name] for name in _SIZES if now[name] != automatic[name]}
            fresh = fitted(DEFAULTS | set_by_user, market) | opening_dates(market)
            values = [fresh[name] for name in (*OF_ONE_MARKET, *_SIZES)]
        return [source, name, list(defaults_on(market).items()), first, last, last, *suggestions, *values]

    @app.callback(
        Output("banner", "hidden"),
        Output("banner", "className"),
        Output("banner-text", "children"),
        Output("to-data", "children"),
        Output("to-build", "children"),
        Input("load-done", "data"),
    )
    def say_if_built_in(source: Request) -> tuple[bool, str, str, str, str]:
        market = workspace.market(source)
        if is_historical(market):
            return False, "calm", _HISTORICAL, "Get today's prices", "Build a portfolio"
        text = SIMULATED if market.simulated else ""
        return not text, "", text, "Get the real S&P 500", "Build today's portfolio"

    @app.callback(
        Output("train-label", "children"),
        Output("test-label", "children"),
        Output("stock-names", "data"),
        Input("load-done", "data"),
    )
    def use_its_words(source: Request) -> tuple[str, str, dict[str, str]]:
        market = workspace.market(source)
        rows = unit(market.periods_per_year)
        return f"Training {rows}", f"Test {rows}", market.names.dropna().to_dict()

    app.clientside_callback(ClientsideFunction("tracking", "keepNames"), Input("stock-names", "data"))

    @app.callback(
        Output("load-stale", "children"),
        Input("load-error", "data"),
        Input("load-done", "data"),
        prevent_initial_call=True,
    )
    def on_refused_data(error: tasks.Error, source: Request) -> str:
        title = workspace.market(source).title
        return f"The last change could not be used, so this is still {title}." if error else ""

    for task, (names, screens) in _REQUESTS.items():
        stores = {"source": "source"}  # by their keys in the request
        if task == "build":
            stores |= {"holdings": "holdings", "trades_elsewhere": "trades_elsewhere-upload"}
        keys = [*stores, *names]
        app.clientside_callback(
            f"(...given) => dash_clientside.tracking.request({keys!r}, {screens!r}, ...given)",
            Output(f"{task}-request", "data"),
            Input("screen", "value"),
            *[Input(store, "data") for store in stores.values()],
            *[Input(name, "value") for name in names],
            State(f"{task}-request", "data"),
        )

    app.clientside_callback(
        f"(built, before) => dash_clientside.tracking.part({list(_FRONTIER)!r}, built, before)",
        Output("frontier-request", "data"),
        Input("forecast-done", "data"),
        State("frontier-request", "data"),
        prevent_initial_call=True,
    )

    for task in ("backtest", "build"):
        app.callback(
            Output(f"{task}-stale", "children"),
            Input(f"{task}-error", "data"),
            prevent_initial_call=True,
        )(partial(_stale, falls_back=task == "backtest"))

    @app.callback(
        Output("backtest-done", "data", allow_duplicate=True),
        Input("backtest-error", "data"),
        State("backtest-done", "data"),
        State("source", "data"),
        prevent_initial_call=True,
    )
    def fall_back(error: tasks.Error, done: Request | None, source: Request | None) -> Request:
        """A link with bad settings still opens on results."""
        if not error or done:
            raise PreventUpdate
        source = source or {}
        market = workspace.market(source)
        values = fitted(DEFAULTS, market) | opening_dates(market)
        request = _backtest_request(source, values)
        compare.draw_top(workspace, request)
        return request

    app.clientside_callback(  # What was said on one screen does not follow the user to the next.
        "screen => [null, null]",
        Output("opening-notes", "children"),
        Output("fetch-error", "data", allow_duplicate=True),
        Input("screen", "value"),
        prevent_initial_call=True,
    )
    for screen in ("build", "data", "compare"):
        app.clientside_callback(
            f"clicks => clicks ? '{screen}' : dash_clientside.no_update",
            Output("screen", "value", allow_duplicate=True),
            Input(f"to-{screen}", "n_clicks"),
            prevent_initial_call=True,
        )
    app.clientside_callback(
        ClientsideFunction("tracking", "watchWidth"),
        Output("narrow", "data"),
        Output("sidebar", "open"),
        Input("page", "data"),
    )
    uploads.register(app, workspace, "trades_elsewhere")


def _stale(error: tasks.Error, falls_back: bool) -> Any:
    if not error:
        return ""
    if error["option"] == "prices":
        return [html.Span(error["message"]), fixes.new_prices()]
    place = sidebar.PLACES.get(error["option"])
    if place == "holdings":
        return "There are no orders yet. See the message under your files."
    cause = "A setting cannot be used; see the message beside it." if place else error["message"]
    return f"{cause} These are the last good results." if falls_back else cause
