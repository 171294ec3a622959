"""Build's third step: the trades, and the portfolio that they lead to. Each part is drawn as soon as it is known."""

import math
from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, dcc, html

import tracking
from tracking.common import InputError, Notice, act, label, plural
from tracking.dashboard import fixes, tasks
from tracking.dashboard.bookkeeper import Bookkeeper
from tracking.dashboard.callbacks import when_given
from tracking.dashboard.screens import downloads, trades
from tracking.dashboard.screens.account import IN_THE_SUMMARY
from tracking.dashboard.screens.book import saving
from tracking.dashboard.widgets import BLANK, button, card, graph, lead, notices, step
from tracking.dashboard.workspace import FRONTIER_PERIODS, Request, Workspace
from tracking.data.historical import is_historical
from tracking.reports.backtest_text import method_label
from tracking.reports.charts.backtest import frontier

_WHOSE = ("holdings", "account-name", "source")
_TWO_ERRORS = (
    f"The line is the past: the average tracking error over up to {FRONTIER_PERIODS} recent periods, starting from "
    "cash. The star is your forecast, which also allows for your holdings and for how much prices move today."
)


def layout() -> list[Any]:
    order_files = [
        button("Checklist to print", "save-checklist", True),
        button("Orders CSV", "save-orders"),
        button("Interactive Brokers basket", "save-basket"),
        button("Its Rebalance file", "save-rebalance"),
    ]
    portfolio_files = [button("Proposal to print", "save-proposal", True), button("Weights CSV", "save-build")]
    answer = html.Div([html.P(id="closeness"), html.P(id="build-title", className="aside")])
    results = [
        lead(html.H1(id="answer"), answer, *portfolio_files),
        html.Div(id="build-warnings"),
        html.Div([html.Div(id="build-stats"), html.Div(id="error-stats")], className="stats"),
        card("Orders", html.Span(id="orders-about"), html.Div(id="orders-grid"), actions=order_files, id="orders"),
        html.Div(id="build-lots"),
        card(
            "Tax now against tracking error",
            "More gains today bring you closer to the index. Set your own under “Yearly limit on gains”.",
            tasks.status("tradeoff"),
            html.Div(id="tradeoff-view"),
            id="tradeoff",
            hidden=True,
        ),
        saving.layout(),
        card(
            "Why these stocks",
            "Each weight is the share of the money that the stock should have.",
            html.Div(id="build-grid"),
        ),
        html.Div(id="build-risk"),
        card(
            "How many stocks?",
            _TWO_ERRORS,
            tasks.status("frontier"),
            html.P(id="frontier-note", className="aside"),
            graph("frontier-chart"),
            html.P(id="outlook", className="aside"),
        ),
    ]
    return [
        dcc.Store("orders-error"),
        dcc.Store("build-drawn"),
        dcc.Store("build-seen"),
        html.H2(step(3, "Your trades")),
        html.Div(results, id="build-results", className="column"),
    ]


def _orders(workspace: Workspace, request: Request) -> tuple["tracking.Orders | None", tasks.Error]:
    """The weights stand even if no orders can be made of them."""
    try:
        return workspace.orders(request), None
    except InputError as refusal:
        return None, tasks.failure(refusal)


def _on_tax(orders: "tracking.Orders | None") -> list[Notice]:
    """What a first-time user has not yet told us, where the tax on these orders depends on it."""
    if orders is None or not (orders.table["action"] == "SELL").any():
        return []
    if orders.taxes is None:
        return [act("tax_unknown")] if all(each.code != "gains_without_tax" for each in orders.notices) else []
    return [act("no_bracket")] if orders.taxes.is_taxed and orders.taxes.assumes_top_rates else []


def register(app: Dash, keeper: Bookkeeper) -> None:
    workspace = keeper.workspace
    _register_forecasts(app, workspace)
    downloads.register(app, workspace)
    parts = ("answer", "build-title", "build-warnings", "build-stats", "orders-about", "orders-grid", "build-lots")

    @when_given(
        app,
        [Output(name, "children") for name in parts],
        Output("orders-error", "data"),
        Output("save-basket", "disabled"),
        Output("save-rebalance", "disabled"),
        Output("build-drawn", "data"),
        Input("build-done", "data"),
        Input("narrow", "data"),
    )
    def draw_orders(request: Request, narrow: bool) -> list[Any]:
        from tracking.reports.answer import trades_and_tax
        from tracking.trading.orders import has_rebalance_file

        portfolio = workspace.build(request)
        orders, error = _orders(workspace, request)
        raised = [*portfolio.notices, *(orders.notices if orders else ()), *_on_tax(orders)]
        if request["sell_gradually"] and orders and orders.taxes and orders.taxes.max_gains is None:
            raised.append(act("gradual_without_limit", request["sell_gradually"]))
        if name := keeper.saved_name(workspace.account(request)):
            raised.append(act("saved_account", name=name))
        stocks = plural(len(portfolio.weights), "stock")
        can_send = orders is not None and not is_historical(workspace.market(request["source"]))
        return [
            " ".join(trades_and_tax(portfolio, orders)),
            f"{stocks} to hold, by {method_label(portfolio.method)}, as of {label(portfolio.as_of)}.",
            notices((each for each in raised if each.code not in IN_THE_SUMMARY), fixes.of),
            trades.money_stats(portfolio, orders),
            orders.balance if orders else "For orders, drop your broker's files or enter some money in.",
            orders and trades.order_list(orders, narrow, workspace.market(request["source"]).names),
            orders and trades.lots(orders, narrow),
            error,
            not can_send,
            not (can_send and orders and has_rebalance_file(orders)),
            request,
        ]

    app.clientside_callback(  # What is further down waits until the browser has drawn the orders.
        "drawn => dash_clientside.tracking.whenIdle('build-seen', drawn)",
        Input("build-drawn", "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(  # One client's figures never stand beside the files of another.
        f"(asked, drawn) => dash_clientside.tracking.differ({list(_WHOSE)!r}, asked, drawn)",
        Output("build-results", "hidden"),
        Input("build-request", "data"),
        Input("build-drawn", "data"),
        prevent_initial_call=True,
    )

    @when_given(
        app,
        Output("build-grid", "children"),
        Output("build-risk", "children"),
        Input("build-seen", "data"),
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
        Output("closeness", "children"),
        Output("outlook", "children"),
        Output("error-stats", "children"),
        Input("build-done", "data"),
        Input("forecast-done", "data"),
    )
    def draw_forecast(built: Request, measured: Request | None) -> tuple[str, str, list[Any]]:
        from tracking.reports.answer import closeness

        has_account = bool(built["holdings"])
        if measured != built:
            return "Working out how closely that follows the index…", "", trades.error_stats(None, has_account)
        portfolio, (orders, _) = workspace.forecast(built), _orders(workspace, built)
        return closeness(portfolio, orders), portfolio.outlook, trades.error_stats(portfolio, has_account)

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
