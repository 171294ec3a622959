"""Tracking error per period, a summary, and the holdings."""

import webbrowser
from typing import Any

import plotly.express as px
import waitress
from dash import Dash, Input, Output, State, dcc, html

from tracking.data.market import Market
from tracking.engine.backtest import backtest
from tracking.files import csv_text


def serve(market: Market, port: int, browser: bool) -> None:
    result = backtest(market)
    app = Dash(__name__, title="MSP Tracking")
    figures = [px.line(result.periods, x="test_start", y=y, color="method") for y in ("test_te", "train_te")]
    app.layout = [
        html.H1(repr(market)),
        *(dcc.Graph(figure=f.update_yaxes(tickformat=".1%"), config={"showSendToCloud": False}) for f in figures),
        html.Pre(result.summary.map("{:.2%}".format).to_string()),
        dcc.Dropdown(list(result.summary.index), "msp", id="method", clearable=False),
        dcc.Dropdown(result.periods["period"].unique().tolist(), 1, id="period", clearable=False),
        html.Pre(id="holdings"),
        html.Button("Download CSV", id="save"),
        dcc.Download(id="file"),
    ]

    @app.callback(Output("holdings", "children"), Input("method", "value"), Input("period", "value"))
    def show(method: str, period: int) -> str:
        return result.holdings(method, period).to_string(index=False)

    @app.callback(
        Output("file", "data"),
        Input("save", "n_clicks"),
        State("method", "value"),
        State("period", "value"),
        prevent_initial_call=True,
    )
    def save(_: int, method: str, period: int) -> dict[str, Any]:
        return {"content": csv_text(result.holdings(method, period)), "filename": "weights.csv"}

    if browser:
        webbrowser.open(f"http://127.0.0.1:{port}")
    waitress.serve(app.server, host="127.0.0.1", port=port)
