"""Compare, the landing screen."""

from contextlib import suppress
from typing import Any

from dash import Dash, Input, Output, html, set_props

import tracking
from tracking.common import InputError, dollars
from tracking.dashboard.callbacks import offer_files, when_given
from tracking.dashboard.sidebar import has_limits
from tracking.dashboard.widgets import button, card, graph, later, lead, notes, notices, row, stat, term
from tracking.dashboard.workspace import Request, Workspace
from tracking.engine.result import Backtest, files_of
from tracking.reports.backtest_text import FIGURES, describe, flattery, method_label, shown_summary
from tracking.reports.charts.backtest import COMPARISON, errors_by_period
from tracking.reports.charts.tax import HARVEST_TEXT, harvest_by_year
from tracking.reports.charts.theme import colour

_BELOW = {name: draw for name, (_, _, draw) in COMPARISON.items() if name != "test"}


def layout() -> list[Any]:
    def chart(name: str, more: str = "", height: int = 300) -> Any:
        title, about, _ = COMPARISON[name]
        return card(title, about + more, graph(f"{name}-chart", height=height))

    actions = [button("Summary CSV", "save-summary"), button("Periods CSV", "save-periods")]
    next_steps = [button("Build today's portfolio", "to-build", True), button("HTML report", "save-report")]
    rest = [
        row(chart("growth"), chart("lead")),
        card("Summary", None, html.Div(id="summary"), actions=actions),
        chart("train"),
    ]
    results = [
        lead(html.H1(id="verdict"), html.P(id="description"), *next_steps),
        html.Div(id="warnings"),
        html.Div(id="headline", className="stats"),
        html.Div(id="tax-results", className="column"),
        chart("test", " Click a point to see its holdings.", 340),
        later("compare-rest", html.Div(rest, className="column")),
    ]
    waiting = html.P("Working out the first results…", className="waiting-note")
    return [html.Div(results, id="compare-results", className="column waiting"), waiting]


def _stats(result: Backtest, method: str, remarks: dict[str, str]) -> list[html.Div]:
    """A tile for each of these figures that the result has."""
    shown = shown_summary(result)
    return [
        stat(FIGURES[key].label, shown.loc[key, method], f"{method_label(method)}, {remark}", FIGURES[key].help)
        for key, remark in remarks.items()
        if key in shown.index
    ]


def _headline(result: Backtest) -> list[html.Div]:
    inflated = flattery(result.settings)
    remarks = {
        "test_te": "a year, on days it had not seen",
        "turnover": "on average",
        "tracking_difference": f"a year, inflated by {inflated}" if inflated else "a year, against the index",
        "periods_won": f"of {result.periods['period'].max()}",
    }
    return _stats(result, result.summary["test_te"].idxmin(), remarks)


def _summary(result: Backtest, narrow: bool) -> html.Table:
    shown = shown_summary(result)
    names = [[html.I(style={"background": colour(method)}), method_label(method)] for method in shown]
    header = html.Tr([html.Td(), *(html.Th(html.Span(name, className="method"), scope="col") for name in names)])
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


def _tax(result: Backtest) -> list[Any]:
    """Of the method that did best after tax."""
    if result.tax_by_year.empty:
        return []
    remarks = {
        "tax_alpha": "a year, over a fund with the same return",
        "tax_alpha_liquidated": "a year",
        "tax_saved_alone": "tax saved a year",
    }
    stats = _stats(result, result.summary["tax_alpha"].idxmax(), remarks)
    about = f"{HARVEST_TEXT} The account starts at {dollars(result.settings['amount'])}."
    chart = graph("harvest-chart", harvest_by_year(result), 280)
    return [html.Div(stats, className="stats"), card("Losses taken, by year", about, chart)]


def _warnings(result: Backtest, request: Request) -> list[Any]:
    unused = []
    if not result.settings["traded"] and has_limits(request):
        unused.append("Your limits apply only with trading. Switch “Weights” to “With trading”.")
    if not result.settings["traded"] and request["taxes"] == "on":
        unused.append("There is tax only with trading. Switch “Weights” to “With trading”.")
    return [*notes(unused), *notices(result.notices)]


def prepare(workspace: Workspace, request: Request) -> None:
    """Work out a result before it is asked for. Drawing it once loads what charts need."""
    with suppress(InputError):  # The page reports that when it asks.
        errors_by_period(workspace.backtest(request)).to_json()


def draw_top(workspace: Workspace, request: Request) -> None:
    """From within a callback, what a user sees first."""
    result = workspace.backtest(request)
    parts = {
        "verdict": result.verdict,
        "description": describe(result),
        "warnings": _warnings(result, request),
        "headline": _headline(result),
        "tax-results": _tax(result),
    }
    set_props("compare-results", {"className": "column"})
    set_props("test-chart", {"figure": errors_by_period(result)})
    for name, children in parts.items():
        set_props(name, {"children": children})


def register(app: Dash, workspace: Workspace) -> None:
    @when_given(
        app,
        Output("compare-rest", "opened"),
        Output("summary", "children"),
        [Output(f"{name}-chart", "figure") for name in _BELOW],
        Input("backtest-done", "data"),
        Input("narrow", "data"),
    )
    def draw_rest(request: Request, narrow: bool) -> list[Any]:
        """After the top, which is what a user sees first."""
        result = workspace.backtest(request)
        return [True, _summary(result, narrow), *(draw(result) for draw in _BELOW.values())]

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

    def file(pressed: str, request: Request) -> tuple[str, str]:
        result, name = workspace.backtest(request), f"{pressed.removeprefix('save-')}.csv"
        return ("report.html", tracking.report(result)) if pressed == "save-report" else (name, files_of(result)[name])

    offer_files(app, ["save-report", "save-summary", "save-periods"], file, "backtest")
