"""How MSP chose, in the selected period."""

from typing import Any

from dash import Dash, Input, Output, State, html
from dash.exceptions import PreventUpdate

from tracking.dashboard.callbacks import when_given
from tracking.dashboard.screens.holdings import selected
from tracking.dashboard.widgets import card, graph, lead, row, tags
from tracking.dashboard.workspace import Request, Workspace
from tracking.reports.charts import choice as charts

_IDEA = (
    "Step 1 is a lasso: it fits the index with a penalty on every weight, which pushes most weights to zero. Each "
    "later step refits the stocks that are left and penalises the small ones harder, until nothing changes."
)


def layout() -> list[Any]:
    return [html.Div(id="choice", className="column")]


def register(app: Dash, workspace: Workspace) -> None:
    @when_given(
        app,
        Output("choice", "children"),
        Input("inspected", "data"),
        Input("period", "value"),
        State("screen", "value"),
    )
    def draw(request: Request, period: Any, screen: str) -> list[Any]:
        if screen != "how":
            raise PreventUpdate
        result = workspace.backtest(request)
        _, period = selected(result, None, period)
        choice = workspace.choice(request, period)
        stages = charts.stages(choice)
        wanted = result.settings["n_stocks"]
        search = f"The penalty is searched until {wanted} stocks are left."
        if "Trimmed" in stages:
            search += " None that was tried gave exactly that, so the least useful were trimmed."
        lists = [
            html.Div([html.H3(f"{name}: {len(tickers)} stocks"), tags(tickers, choice.chosen)])
            for name, tickers in stages.items()
        ]
        about = "MSP's final picks are marked."
        if result.settings["traded"]:
            about += " With trading, their weights are then fitted again, and limits may swap some."
        heading = html.H1(f"MSP narrowed {choice.candidates:,} stocks down to {len(choice.chosen)}.")
        return [
            lead(heading, html.P(_IDEA)),
            row(
                card(
                    "Stocks left after each step",
                    "Steps that dropped no stock are left out.",
                    graph("steps-chart", charts.survivors(choice)),
                ),
                card("Stocks against the penalty", search, graph("lambda-chart", charts.count_by_lambda(choice))),
            ),
            card("The stocks at each step", about, *lists),
        ]
