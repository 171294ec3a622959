"""Figures of what one method held."""

import plotly.graph_objects as go

from tracking.engine import views
from tracking.engine.result import Backtest
from tracking.reports.backtest_text import method_label
from tracking.reports.charts.backtest import time_axis
from tracking.reports.charts.theme import NEUTRAL, ROW_AXIS, colour, figure, plain

MOST_ROWS = 40
_LEAST_ROWS = 8  # The colour bar needs the height of this many rows.
_ROW_PIXELS = 16
_MARGIN_PIXELS = 90


def sectors(result: Backtest, method: str, period: int) -> go.Figure:
    table = views.sector_weights(result, method, period)
    names = [plain(sector) for sector in table.index]
    own = colour(method, among=result.summary.index)
    bars = [
        go.Bar(y=names, x=table[column], name=name, marker_color=fill, orientation="h", hovertemplate="%{x:.1%}")
        for column, name, fill in (("portfolio", plain(method_label(method)), own), ("index", "Index", NEUTRAL))
    ]
    return figure(
        bars,
        xaxis={"title": "Weight, %", "tickformat": ".0%", "showgrid": True},
        yaxis=ROW_AXIS,
        hovermode="y unified",
        bargap=0.25,
    )


def over_time(result: Backtest, method: str, period: int | None = None) -> go.Figure:
    """A heat map of the most held stocks, with one period marked."""
    weights = result.holdings(method).pivot(index="ticker", columns="period", values="weight")
    totals = weights.abs().sum(axis=1).sort_values(ascending=False, kind="stable")
    table = weights.loc[totals.index[:MOST_ROWS]]
    starts = result.periods.drop_duplicates("period").set_index("period")["test_start"]
    own = colour(method, among=result.summary.index)
    red, green, blue = bytes.fromhex(own[1:])
    cells = go.Heatmap(
        x=starts[table.columns],
        y=[plain(ticker) for ticker in table.index],
        z=table.to_numpy(),
        zmin=0,
        colorscale=[[0, f"rgba({red},{green},{blue},0.15)"], [1, own]],
        colorbar={"title": "Weight", "tickformat": ".0%", "thickness": 10, "len": 0.5, "outlinewidth": 0},
        xgap=1,
        ygap=1,
        hoverongaps=False,
        hovertemplate="%{y}: %{z:.2%}<br>From %{x}<extra></extra>",
    )
    yaxis = ROW_AXIS | {"dtick": 1, "ticklabelstandoff": 4}
    drawn = figure([cells], xaxis=time_axis(starts) or {"hoverformat": "%Y-%m-%d"}, yaxis=yaxis)
    if period is not None:
        drawn.add_annotation(x=starts[period], y=1, yref="paper", yanchor="bottom", text="▼", showarrow=False)
    return drawn.update_layout(height=_MARGIN_PIXELS + _ROW_PIXELS * max(len(table), _LEAST_ROWS))
