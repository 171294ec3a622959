"""Build: today's portfolio and its orders."""

import math
from typing import TYPE_CHECKING, Any

from dash import Dash, Input, Output, State, ctx, dcc, html
from dash.exceptions import PreventUpdate

from tracking.charts.backtest import frontier
from tracking.dashboard import tasks
from tracking.dashboard.fields import arguments
from tracking.dashboard.widgets import BLANK, button, card, download, graph, grid, notes, row, stat
from tracking.dashboard.workspace import FRONTIER_PERIODS, Request, Workspace
from tracking.engine.text import FIGURES, method_label
from tracking.errors import InputError
from tracking.words import label

if TYPE_CHECKING:
    from tracking import Orders, Portfolio


def layout() -> list[Any]:
    order_files = [button("Orders CSV", "save-orders", True), button("Interactive Brokers basket", "save-basket")]
    choice = f"Out of sample, over up to {FRONTIER_PERIODS} recent periods, with your limits."
    results = [
        html.Section(
            [
                html.Div([html.H1(id="build-title"), html.P(id="outlook")]),
                html.Div(button("Weights CSV", "save-build", True), className="actions"),
            ],
            className="lead",
        ),
        html.Div(id="build-warnings"),
        html.Div(id="build-stats", className="stats"),
        row(
            card("Weights", "Long-only and fully invested.", html.Div(id="build-grid")),
            card("Orders", html.Span(id="orders-about"), html.Div(id="orders-grid"), actions=order_files, id="orders"),
        ),
        card(
            "How many stocks?",
            choice,
            tasks.status("frontier"),
            html.P(id="frontier-note", className="aside"),
            graph("frontier-chart"),
        ),
    ]
    return [dcc.Store("orders-error"), html.Div(results, id="build-results", className="column")]


def _orders(portfolio: "Portfolio", amount: Any, shares: str) -> "Orders | None":
    from tracking.trading.portfolio import can_order

    money = arguments({"amount": amount}, "amount")["amount"]
    return (
        portfolio.orders(money, fractional=shares == "fractional")
        if money is not None or can_order(portfolio)
        else None
    )


def _stats(portfolio: "Portfolio", orders: "Orders | None") -> list[html.Div]:
    def percent(value: float, form: str = ".2%") -> str:
        return "–" if math.isnan(value) else format(value, form)

    low, high = portfolio.te_range
    held = "from your holdings" if not math.isnan(portfolio.turnover) else "no present holdings given"
    return [
        stat(
            "Expected error", percent(portfolio.expected_te), "a year, from walk-forward tests", FIGURES["test_te"].help
        ),
        stat("Likely range", "–" if math.isnan(low) else f"{100 * low:.1f}–{high:.1%}", "in nine periods of ten"),
        stat("Turnover", percent(portfolio.turnover, ".1%"), held, FIGURES["turnover"].help),
        stat("Cash left", f"{orders.cash:,.2f}", f"of {orders.amount:,.0f}")
        if orders
        else stat("Cash left", "–", "no account value given"),
    ]


def register(app: Dash, workspace: Workspace) -> None:
    parts = ("build-title", "outlook", "build-warnings", "build-stats", "build-grid", "orders-about", "orders-grid")

    @app.callback(
        [Output(name, "children") for name in parts],
        Output("orders-error", "data"),
        Input("build-done", "data"),
        Input("amount", "value"),
        Input("shares", "value"),
        Input("narrow", "data"),
    )
    def draw(request: Request | None, amount: Any, shares: str, narrow: bool) -> list[Any]:
        if request is None:
            raise PreventUpdate
        portfolio, orders, error = workspace.build(request), None, None
        try:
            orders = _orders(portfolio, amount, shares)
        except InputError as refusal:
            error = tasks.failure(refusal)
        method, day = method_label(portfolio.method), label(portfolio.as_of)
        title = f"{len(portfolio.weights)} stocks to hold, by {method}, as of {day}."
        weights = portfolio.table[[name for name in ("ticker", "name", "sector", "weight") if name in portfolio.table]]
        listed = None
        if orders:
            table = orders.table[["action", "ticker", "shares", "price", "value"]]
            listed = [
                *notes(orders.warnings),
                grid(table, narrow) if len(table) else html.P("There is nothing to trade."),
            ]
        about = orders.balance if orders else "For orders, enter an account value or upload holdings with shares."
        stats = _stats(portfolio, orders)
        return [title, portfolio.outlook, notes(portfolio.warnings), stats, grid(weights, narrow), about, listed, error]

    @app.callback(
        Output("frontier-chart", "figure"),
        Output("frontier-note", "children"),
        Input("frontier-done", "data"),
        Input("frontier-error", "data"),
        Input("build-done", "data"),
    )
    def draw_frontier(request: Request | None, error: tasks.Error, built: Request | None) -> tuple[Any, str]:
        if request is None or error:
            return BLANK, "These settings leave nothing to draw." if error else ""
        table = workspace.frontier(request)
        missing = ", ".join(map(str, table.loc[table["error"] != "", "n_stocks"]))
        note = f"The data or the limits rule out {missing} stocks." if missing else ""
        return frontier(table, len(workspace.build(built).weights) if built else None), note

    @app.callback(
        Output("download", "data", allow_duplicate=True),
        [Input(f"save-{name}", "n_clicks") for name in ("build", "orders", "basket")],
        State("build-done", "data"),
        State("amount", "value"),
        State("shares", "value"),
        prevent_initial_call=True,
    )
    def save(*given: Any) -> dict[str, str]:
        *clicks, request, amount, shares = given
        if not any(clicks) or request is None:
            raise PreventUpdate
        portfolio = workspace.build(request)
        if ctx.triggered_id == "save-build":
            return download(portfolio.to_csv(), "weights.csv")
        if (orders := _orders(portfolio, amount, shares)) is None:
            raise PreventUpdate
        basket = ctx.triggered_id == "save-basket"
        return download(orders.to_ibkr(), "ibkr_basket.csv") if basket else download(orders.to_csv(), "orders.csv")
