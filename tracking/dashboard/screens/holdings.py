"""Holdings: one method in one period."""

from typing import Any

import dash_mantine_components as dmc
import pandas as pd
from dash import Dash, Input, Output, State, ctx, dcc, html
from dash.exceptions import PreventUpdate

from tracking.common import label
from tracking.dashboard.callbacks import offer_files, when_given
from tracking.dashboard.fields import FIELDS, Values
from tracking.dashboard.widgets import button, card, graph, grid, row, stat, tags
from tracking.dashboard.workspace import Request, Workspace
from tracking.engine import views
from tracking.engine.result import Backtest
from tracking.outputs.files import csv_text
from tracking.reports.backtest_text import FIGURES, method_label
from tracking.reports.charts import holdings as charts

_CASH_DECIMALS = 9  # Any further decimals are rounding error.


def picker(values: Values) -> html.Div:
    """The method and the period, which How MSP chose shares."""

    def select(name: str, **options: Any) -> dmc.Select:
        value = values[name] or None
        return dmc.Select(
            id=name,
            label=FIELDS[name].label,
            value=value,
            data=[value] if value else [],
            allowDeselect=False,
            **options,
        )

    steps = [
        dmc.ActionIcon(sign, id=name, variant="default", size="input-sm", **{"aria-label": f"{name.title()} period"})
        for sign, name in (("‹", "previous"), ("›", "next"))
    ]
    selects = [select("shown", className="for-holdings"), select("period", className="wide")]
    return html.Div([dcc.Store("inspected"), *selects, *steps], className="picker")


def layout() -> list[Any]:
    actions = [button("This period CSV", "save-period", True), button("All periods CSV", "save-weights")]
    return [
        html.Div(id="period-stats", className="stats"),
        row(
            card("Weights", html.Span(id="weights-about"), html.Div(id="weights-grid"), actions=actions),
            html.Div(id="period-side", className="column"),
        ),
        html.Div(id="over-time"),
    ]


def selected(result: Backtest, method: str | None, period: Any) -> tuple[str, int]:
    """The method and period asked for, or the nearest that the result has."""
    methods = list(result.summary.index)
    if method is None or method not in methods:
        method = methods[0]
    last = int(result.periods["period"].max())
    number = int(period) if str(period).isdecimal() else last
    return method, min(max(number, 1), last)


def _stats(facts: pd.Series) -> list[html.Div]:
    turnover = "–" if pd.isna(facts["turnover"]) else f"{facts['turnover']:.1%}"
    when = "over your limit" if facts["over_cap"] else "as this period began"
    coverage = f"; {facts['members_priced']} of {facts['members']} members priced" if "members" in facts else ""
    return [
        stat("Tracking error", f"{facts['test_te']:.2%}", "a year, in this period", FIGURES["test_te"].help),
        stat("Training error", f"{facts['train_te']:.2%}", "not a forecast", FIGURES["train_te"].help),
        stat("Replaced", turnover, when, FIGURES["turnover"].help),
        stat("Stocks", str(facts["n_stocks"]), f"of {facts['eligible']:,} eligible{coverage}"),
    ]


def _side(result: Backtest, method: str, period: int) -> list[Any]:
    came, went = views.changes(result, method, period)
    moves = [
        html.Div([html.H3(f"{title} ({len(tickers)})"), tags(tickers, tickers, kind)])
        for title, tickers, kind in (("Came in", came, "in"), ("Went out", went, "out"))
    ]
    about, chart = "No sectors are known. Add a sector file on the Data screen.", None
    if not result.index_sectors.empty:
        about = "The index's weights are estimated from returns, unless a fund's holdings give them."
        chart = graph("sector-chart", charts.sectors(result, method, period), 400)
    sectors = card("Sectors against the index", about, chart)
    return [card("Changes", "The first purchase." if period == 1 else "Since the period before.", *moves), sectors]


def register(app: Dash, workspace: Workspace) -> None:
    # While Compare is showing, these screens ask nothing of the server, so that it redraws sooner.
    app.clientside_callback(
        "(done, screen) => ['holdings', 'how'].includes(screen) ? done : dash_clientside.no_update",
        Output("inspected", "data"),
        Input("backtest-done", "data"),
        Input("screen", "value"),
        prevent_initial_call=True,
    )

    @when_given(
        app,
        Output("shown", "data"),
        Output("period", "data"),
        Output("shown", "value"),
        Output("period", "value"),
        Input("inspected", "data"),
        Input("previous", "n_clicks"),
        Input("next", "n_clicks"),
        State("shown", "value"),
        State("period", "value"),
    )
    def choose(request: Request, _: int, __: int, method: str, period: Any) -> tuple[Any, ...]:
        result = workspace.backtest(request)
        method, period = selected(result, method, period)
        step = {"previous": -1, "next": 1}.get(ctx.triggered_id, 0)
        method, period = selected(result, method, period + step)
        periods = [
            {"value": str(row.period), "label": f"{row.period}: {label(row.test_start)} to {label(row.test_end)}"}
            for row in result.periods.drop_duplicates("period").itertuples()
        ]
        methods = [{"value": name, "label": method_label(name)} for name in result.summary.index]
        return methods, periods, method, str(period)

    parts = ("period-stats", "weights-about", "weights-grid", "period-side", "over-time")

    @when_given(
        app,
        [Output(name, "children") for name in parts],
        Input("inspected", "data"),
        Input("shown", "value"),
        Input("period", "value"),
        Input("narrow", "data"),
        State("screen", "value"),
    )
    def draw(request: Request, method: str, period: Any, narrow: bool, screen: str) -> list[Any]:
        if screen != "holdings":
            raise PreventUpdate
        result = workspace.backtest(request)
        method, period = selected(result, method, period)
        held = result.holdings(method, period)
        facts = result.periods.set_index(["method", "period"]).loc[method, period]
        cash = None
        if "cash" in held:
            weight = round(held["cash"][0], _CASH_DECIMALS) + 0.0  # adding zero turns -0.0 into 0.0
            cash = {"ticker": "Cash", "weight": weight}
        about = f"{method_label(method)}, from {label(facts['test_start'])}. {'As fitted' if cash else 'With trading'}."
        count = result.holdings(method)["ticker"].nunique()
        scope = f"All {count} stocks."
        if count > charts.MOST_ROWS:
            scope = f"The {charts.MOST_ROWS} most held of {count} stocks."
        heat = card("Holdings over time", scope, graph("heat-chart", charts.over_time(result, method, period)))
        return [_stats(facts), about, grid(held, narrow, cash), _side(result, method, period), heat]

    def file(pressed: str, request: Request, method: str, period: Any) -> tuple[str, str]:
        result = workspace.backtest(request)
        if pressed == "save-weights":
            return "weights.csv", csv_text(views.dated_holdings(result))
        method, period = selected(result, method, period)
        return f"weights-{method}-period-{period}.csv", csv_text(result.holdings(method, period))

    offer_files(app, ["save-period", "save-weights"], file, "backtest", "shown", "period")
