"""How old the prices are, where the index's weights come from, and the way to newer ones."""

import secrets

from dash import Dash, Input, Output, State, html

from tracking.common import label
from tracking.dashboard import tasks
from tracking.dashboard.callbacks import when_given
from tracking.dashboard.widgets import button
from tracking.dashboard.workspace import Request, Workspace
from tracking.data.fetching import is_fetched, today_in_new_york
from tracking.data.historical import is_historical
from tracking.data.market import Market
from tracking.data.sessions import previous_session


def bar() -> html.Div:
    """Shown on Build and on Data."""
    old = [html.Span(id="old-prices"), html.Span(button("Refresh prices", "refresh", True), id="refresh-offer")]
    return html.Div(
        [
            html.Div(old, className="note with-action"),
            tasks.status("fetch"),
            html.P(id="fetch-problem", className="note stale", role="alert"),
        ],
        id="freshness",
    )


def facts(market: Market) -> html.Dl:
    fund = market.fund
    weights = "Estimated from returns. A fund's holdings would give the true ones"
    if fund:
        dated = f"of {label(fund.date)}" if fund.date else "which has no date"
        earlier = f", and {len(fund.earlier):,} earlier lists" if fund.earlier else ""
        weights = f"From {fund.name}, {dated}{earlier}"
    rows = {"Prices up to": label(market.returns.index[-1]), "Index weights": weights}
    return html.Dl([part for name, text in rows.items() for part in (html.Dt(name), html.Dd(text))], id="data-facts")


def staleness(market: Market) -> str:
    """Empty if the prices are of the last trading day, or if the market is built in and so has its own banner."""
    if market.simulated or is_historical(market) or not market.dated:
        return ""
    today, last = today_in_new_york(), market.returns.index[-1]
    if last.date() >= previous_session(today.date()):
        return ""
    fix = "" if is_fetched(market) else " Load a newer file on the Data screen before you trade."
    return f"The prices are of {label(last)}, {(today - last).days:,} days ago.{fix}"


def fetch_again(market: Market) -> Request:
    return {"again": True, "symbol": str(market.index_returns.name), "version": secrets.token_hex(8)}


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(Output("old-prices", "children"), Output("refresh-offer", "hidden"), Input("load-done", "data"))
    def warn(source: Request) -> tuple[str, bool]:
        market = workspace.market(source)
        return staleness(market), not is_fetched(market)

    @when_given(
        app,
        Output("fetch-request", "data", allow_duplicate=True),
        Input("refresh", "n_clicks"),
        State("load-done", "data"),
    )
    def refresh(clicks: int, source: Request) -> Request:
        return fetch_again(workspace.market(source))

    @app.callback(Output("fetch-problem", "children"), Input("fetch-error", "data"), prevent_initial_call=True)
    def explain(error: tasks.Error) -> str:
        return error["message"] if error else ""
