"""Figures that compare methods."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tracking.engine.result import Backtest
from tracking.reports.charts.theme import HIGHLIGHT, NEUTRAL, figure, plain, styled

TE_AXIS = {"title": "Tracking error, % a year", "tickformat": ".1~%", "rangemode": "tozero"}
_HEADROOM = 1.06  # This keeps the highest marker inside the plot.


def time_axis(values: pd.Series | pd.Index) -> dict[str, Any]:
    return {} if values.dtype.kind == "M" else {"title": "Row of the data"}


def by_method(table: pd.DataFrame, x: str, y: str, details: list[str] | str, hover: str) -> list[go.Scatter]:
    """A line for each method. `hover` finds the columns in `details` as customdata."""
    return [
        go.Scatter(
            x=own[x],
            y=own[y],
            customdata=own[details].to_numpy().tolist(),
            hovertemplate=hover,
            **styled(method, among=table["method"]),
        )
        for method, own in table.groupby("method", sort=False)
    ]


def errors_by_period(result: Backtest, column: str = "test_te") -> go.Figure:
    """Test and training error share one scale. Each point carries its period and method."""
    periods = result.periods
    hover = "%{fullData.name}: %{y:.2%}<br>Period %{customdata[0]}, from %{x}<extra></extra>"
    traces = by_method(periods, "test_start", column, ["period", "method"], hover)
    top = _HEADROOM * periods[["test_te", "train_te"]].max(axis=None)
    xaxis = time_axis(periods["test_start"]) or {"hoverformat": "%Y-%m-%d"}
    return figure(traces, xaxis=xaxis, yaxis={**TE_AXIS, "range": [0, top]}, hoverdistance=-1, showlegend=True)


def growth(result: Backtest) -> go.Figure:
    values = 100 * (1 + result.returns).cumprod()
    line = {"color": NEUTRAL, "width": 2.5, "dash": "dot"}
    index_values = values.pop("index")
    index = go.Scatter(x=values.index, y=index_values, name=plain(result.settings["index"]), line=line)
    return _by_day(values, [index], {"title": "Value of 100 invested", "hoverformat": ".1f"})


def lead(result: Backtest) -> go.Figure:
    axis = {"title": "Ahead of the index, %", "tickformat": ".1~%", "hoverformat": "+.2%"}
    values = (1 + result.returns).cumprod()
    index_values = values.pop("index")
    return _by_day(values.div(index_values, axis=0) - 1, [], axis)


def _by_day(table: pd.DataFrame, more: list[go.Scatter], yaxis: dict[str, Any]) -> go.Figure:
    traces = [
        go.Scatter(x=table.index, y=table[method], **styled(method, markers=False, among=table.columns))
        for method in table
    ]
    return figure(traces + more, xaxis=time_axis(table.index), yaxis=yaxis, hovermode="x unified", showlegend=True)


def frontier(table: pd.DataFrame, chosen: int | None = None, expected: float = np.nan) -> go.Figure:
    """`table` has method, n_stocks, test_te and turnover. `expected` is the forecast for the `chosen` number."""
    hover = "%{x} stocks: %{y:.2%}<br>Turnover %{customdata:.1%}<extra></extra>"
    traces = by_method(table.sort_values("n_stocks"), "n_stocks", "test_te", "turnover", hover)
    xaxis = {"title": "Number of stocks", "type": "log", "tickvals": sorted(set(table["n_stocks"]))}
    drawn = figure(traces, xaxis=xaxis, yaxis=TE_AXIS, showlegend=True)
    if chosen is not None:
        drawn.add_vline(chosen, line={"color": NEUTRAL, "dash": "dot"})
        drawn.add_annotation(x=np.log10(chosen), y=1, yref="paper", text="Your choice", showarrow=False, xanchor="left")
    if not np.isnan(expected):
        marker = {"color": HIGHLIGHT, "symbol": "star", "size": 12}
        hover = "Expected of your portfolio: %{y:.2%}<extra></extra>"
        drawn.add_scatter(
            x=[chosen], y=[expected], name="Expected next", mode="markers", marker=marker, hovertemplate=hover
        )
    return drawn


# Each chart of a comparison: its title, what it shows, and how to draw it.
COMPARISON = {
    "test": (
        "Tracking error per period",
        "Measured after each fit, on returns that it never saw. Lower is better.",
        errors_by_period,
    ),
    "growth": ("Growth against the index", "Over the test periods, after any costs.", growth),
    "lead": ("Cumulative gap", "A perfect tracker would stay on zero.", lead),
    "train": (
        "Training error per period",
        "On the returns that each fit saw, and on the same scale as above. It flatters, and is no forecast.",
        lambda result: errors_by_period(result, "train_te"),
    ),
}
