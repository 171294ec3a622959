"""Build's third step: the trades, and the portfolio that they lead to. Each part is drawn as soon as it is known."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from dash.exceptions import PreventUpdate

import tracking
from tracking.common import InputError, label
from tracking.dashboard import tasks
from tracking.dashboard.callbacks import offer_files, when_given
from tracking.dashboard.screens import trades
from tracking.dashboard.screens.account import managed_part
from tracking.dashboard.screens.book import saving
from tracking.dashboard.widgets import BLANK, button, card, graph, lead, notices, step
from tracking.dashboard.workspace import FRONTIER_PERIODS, Request, Workspace
from tracking.reports.backtest_text import method_label
from tracking.reports.charts.backtest import frontier

_FILES = {
    "save-build": "weights.csv",
    "save-proposal": "proposal.html",
    "save-orders": "orders.csv",
    "save-checklist": "checklist.html",
    "save-basket": "ibkr_basket.csv",
    "save-rebalance": "ibkr_rebalance.csv",
}
_TWO_ERRORS = (
    f"The line is the past: the mean error over up to {FRONTIER_PERIODS} recent periods, starting from cash. The star "
    "is the forecast above. It differs because it allows for today's volatility, your holdings and whole shares."
)


def layout() -> list[Any]:
    order_files = [
        button("Checklist to print", "save-checklist", True),
        button("Orders CSV", "save-orders"),
        button("Interactive Brokers basket", "save-basket"),
        button("Its Rebalance file", "save-rebalance"),
    ]
    portfolio_files = [button("Proposal to print", "save-proposal", True), button("Weights CSV", "save-build")]
    results = [
        lead(html.H1(id="build-title"), html.P(id="outlook"), *portfolio_files),
        html.Div([html.Div(id="error-stats"), html.Div(id="build-stats")], className="stats"),
        html.Div(id="build-warnings"),
        card("Orders", html.Span(id="orders-about"), html.Div(id="orders-grid"), actions=order_files, id="orders"),
        html.Div(id="build-lots"),
        saving.layout(),
        card(
            "Tax now against tracking error",
            "What each yearly budget of gains would buy today. Set yours under Gains budget.",
            tasks.status("tradeoff"),
            html.Div(id="tradeoff-view"),
            id="tradeoff",
            hidden=True,
        ),
        card("Why these stocks", "The weights to hold, long-only and fully invested.", html.Div(id="build-grid")),
        html.Div(id="build-risk"),
        card(
            "How many stocks?",
            _TWO_ERRORS,
            tasks.status("frontier"),
            html.P(id="frontier-note", className="aside"),
            graph("frontier-chart"),
        ),
    ]
    return [
        dcc.Store("orders-error"),
        html.H2(step(3, "Your trades")),
        html.Div(results, id="build-results", className="column"),
    ]


def register(app: Dash, workspace: Workspace) -> None:
    _register_forecasts(app, workspace)
    offer_files(app, list(_FILES), partial(_file, workspace), "build")
    parts = ("build-title", "build-warnings", "build-stats", "orders-about", "orders-grid", "build-lots")

    @when_given(
        app,
        [Output(name, "children") for name in parts],
        Output("orders-error", "data"),
        Output("save-rebalance", "disabled"),
        Input("build-done", "data"),
        Input("narrow", "data"),
    )
    def draw_orders(request: Request, narrow: bool) -> list[Any]:
        from tracking.trading.orders import has_rebalance_file

        portfolio = workspace.build(request)
        orders, error = None, None
        try:
            orders = workspace.orders(request)
        except InputError as refusal:
            error = tasks.failure(refusal)
        beside_account = {"set_aside", *(each.code for each in managed_part(workspace, request).notices)}
        raised = (*portfolio.notices, *(orders.notices if orders else ()))
        stocks = "1 stock" if len(portfolio.weights) == 1 else f"{len(portfolio.weights)} stocks"
        about = orders.balance if orders else "For orders, drop your broker's files or enter an account value."
        return [
            f"{stocks} to hold, by {method_label(portfolio.method)}, as of {label(portfolio.as_of)}.",
            notices(each for each in raised if each.code not in beside_account),
            trades.money_stats(portfolio, orders),
            about,
            orders and trades.order_list(orders, narrow),
            orders and trades.lots(orders, narrow),
            error,
            not (orders and has_rebalance_file(orders)),
        ]

    @when_given(
        app,
        Output("build-grid", "children"),
        Output("build-risk", "children"),
        Input("build-done", "data"),
        Input("narrow", "data"),
    )
    def draw_portfolio(request: Request, narrow: bool) -> tuple[Any, Any]:
        portfolio = workspace.build(request)
        return trades.weights(portfolio, narrow), trades.against_index(portfolio)


def _register_forecasts(app: Dash, workspace: Workspace) -> None:
    """The slow parts follow each other, so that none holds up the one before it."""
    app.clientside_callback(
        "built => built ?? dash_clientside.no_update",
        Output("forecast-request", "data"),
        Input("build-done", "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("tracking", "ifTaxed"),
        Output("tradeoff-request", "data"),
        Input("forecast-done", "data"),
        prevent_initial_call=True,
    )

    @when_given(
        app,
        Output("outlook", "children"),
        Output("error-stats", "children"),
        Input("build-done", "data"),
        Input("forecast-done", "data"),
    )
    def draw_forecast(built: Request, measured: Request | None) -> tuple[str, list[Any]]:
        if measured != built:
            return "The expected tracking error is being measured.", trades.error_stats(None, bool(built["holdings"]))
        portfolio = workspace.forecast(built)
        return portfolio.outlook, trades.error_stats(portfolio, bool(built["holdings"]))

    @app.callback(
        Output("tradeoff", "hidden"),
        Output("tradeoff-view", "children"),
        Input("build-done", "data"),
        Input("tradeoff-done", "data"),
        Input("tradeoff-error", "data"),
        prevent_initial_call=True,
    )
    def draw_tradeoff(built: Request | None, weighed: Request | None, error: tasks.Error) -> tuple[bool, Any]:
        if not (built and built["taxes"] == "on" and built["holdings"]):
            return True, None
        if weighed != built:
            return False, error and html.P(error["message"], className="aside")
        return False, trades.tradeoff(workspace.tradeoff(built))

    @app.callback(
        Output("frontier-chart", "figure"),
        Output("frontier-note", "children"),
        Input("frontier-done", "data"),
        Input("frontier-error", "data"),
        Input("forecast-done", "data"),
        prevent_initial_call=True,
    )
    def draw_frontier(request: Request | None, error: tasks.Error, measured: Request | None) -> tuple[Any, str]:
        if request is None or error:
            return BLANK, "These settings leave nothing to draw." if error else ""
        table = workspace.frontier(request)
        missing = ", ".join(map(str, table.loc[table["error"] != "", "n_stocks"]))
        note = f"The data or the limits rule out {missing} stocks." if missing else ""
        portfolio = workspace.forecast(measured) if measured else None
        chosen, expected = (len(portfolio.weights), portfolio.expected_te) if portfolio else (None, math.nan)
        return frontier(table, chosen, expected), note


def _file(workspace: Workspace, pressed: str, request: Request) -> tuple[str, str]:
    example = bool(request["holdings"] and request["holdings"].get("example"))  # Its stocks may be real ones.
    name, portfolio = f"simulated_{_FILES[pressed]}" if example else _FILES[pressed], workspace.build(request)
    if pressed in ("save-build", "save-proposal"):
        return name, portfolio.to_csv() if pressed == "save-build" else tracking.report(portfolio)
    if (orders := workspace.orders(request)) is None:
        raise PreventUpdate
    if example:
        orders = replace(orders, table=orders.table.assign(simulated=True))
    texts = {
        "save-orders": orders.to_csv,
        "save-checklist": orders.to_checklist,
        "save-basket": orders.to_ibkr,
        "save-rebalance": orders.to_ibkr_rebalance,
    }
    return name, texts[pressed]()
