"""Compare, the landing screen."""

from typing import Any

from dash import Dash, Input, Output, State, html
from dash.exceptions import PreventUpdate

from tracking.charts.backtest import COMPARISON
from tracking.dashboard.fields import LIMITS
from tracking.dashboard.widgets import button, card, download, graph, method_name, notes, row, stat, term
from tracking.dashboard.workspace import Request, Workspace
from tracking.engine.result import Backtest, files_of
from tracking.engine.text import FIGURES, describe, flattery, method_label, shown_summary


def layout() -> list[Any]:
    def chart(name: str, more: str = "", height: int = 300) -> Any:
        title, about, _ = COMPARISON[name]
        return card(title, about + more, graph(f"{name}-chart", height=height))

    actions = [button("Summary CSV", "save-summary"), button("Periods CSV", "save-periods")]
    return [
        html.Section(
            [
                html.Div([html.H1(id="verdict"), html.P(id="description")]),
                html.Div(
                    [button("Build today's portfolio", "to-build", True), button("HTML report", "save-report")],
                    className="actions",
                ),
            ],
            className="lead",
        ),
        html.Div(id="warnings"),
        html.Div(id="headline", className="stats"),
        chart("test", " Click a point to see its holdings.", 340),
        row(chart("growth"), chart("lead")),
        card("Summary", None, html.Div(id="summary"), actions=actions),
        chart("train"),
    ]


def _headline(result: Backtest) -> list[html.Div]:
    best, shown = result.summary["test_te"].idxmin(), shown_summary(result.summary, result.settings)
    inflated = flattery(result.settings)
    remarks = {
        "test_te": "a year, out of sample",
        "turnover": "per rebalance",
        "tracking_difference": f"a year, inflated by {inflated}" if inflated else "a year, against the index",
        "periods_won": f"of {result.periods['period'].max()}",
    }
    return [
        stat(FIGURES[key].label, shown.loc[key, best], f"{method_label(best)}, {remark}", FIGURES[key].help)
        for key, remark in remarks.items()
        if key in shown.index
    ]


def _summary(result: Backtest, narrow: bool) -> html.Table:
    shown = shown_summary(result.summary, result.settings)
    header = html.Tr([html.Td(), *(html.Th(method_name(method), scope="col") for method in shown)])
    rows = [
        html.Tr(
            [
                html.Th(term(FIGURES[key].label, FIGURES[key].help), scope="row"),
                *(html.Td(cell or "–", **{"data-method": method_label(method)}) for method, cell in cells.items()),
            ]
        )
        for key, cells in shown.iterrows()
    ]
    return html.Table([html.Thead(header), html.Tbody(rows)], className="many" if narrow or shown.shape[1] > 5 else "")


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        [Output(name, "children") for name in ("verdict", "description", "warnings", "headline", "summary")],
        [Output(f"{name}-chart", "figure") for name in COMPARISON],
        Input("backtest-done", "data"),
        Input("narrow", "data"),
    )
    def draw(request: Request | None, narrow: bool) -> list[Any]:
        if request is None:
            raise PreventUpdate
        result = workspace.backtest(request)
        idle = not result.settings["traded"] and any(request[name] not in ("", None, []) for name in LIMITS)
        warnings = notes(
            ["Your limits are not applied in paper mode. Switch to traded mode."] * idle + [*result.warnings]
        )
        words = [
            result.verdict,
            describe(result.settings, result.periods),
            warnings,
            _headline(result),
            _summary(result, narrow),
        ]
        return words + [draw(result) for _, _, draw in COMPARISON.values()]

    app.clientside_callback(
        """(test, train) => {
            const click = dash_clientside.callback_context.triggered_id === 'test-chart' ? test : train;
            if (!click) throw dash_clientside.PreventUpdate;
            const [period, method] = click.points[0].customdata;
            return ['holdings', String(period), method, null, null];
        }""",
        [Output(name, "value", allow_duplicate=True) for name in ("screen", "period", "shown")],
        [Output(f"{name}-chart", "clickData") for name in ("test", "train")],
        [Input(f"{name}-chart", "clickData") for name in ("test", "train")],
        prevent_initial_call=True,
    )

    def offer(button: str, name: str, content: Any) -> None:
        @app.callback(
            Output("download", "data", allow_duplicate=True),
            Input(button, "n_clicks"),
            State("backtest-done", "data"),
            prevent_initial_call=True,
        )
        def save(clicks: int | None, request: Request | None) -> dict[str, str]:
            if not clicks or request is None:
                raise PreventUpdate
            return download(content(workspace.backtest(request)), name)

    offer("save-report", "report.html", _report)
    for table in ("summary", "periods"):
        offer(f"save-{table}", f"{table}.csv", lambda result, name=f"{table}.csv": files_of(result)[name])


def _report(result: Backtest) -> str:
    from tracking.charts.report import report

    return report(result)
