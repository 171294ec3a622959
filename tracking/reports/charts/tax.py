"""Figures of a taxed backtest."""

import plotly.graph_objects as go

from tracking.engine.result import Backtest
from tracking.reports.backtest_text import method_label
from tracking.reports.charts.theme import colour, figure, plain

HARVEST_TITLE = "Losses harvested by year"
HARVEST_TEXT = (
    "Losses realised and allowed, before gains are set against them. The first and last years may be partial."
)


def harvest_by_year(result: Backtest) -> go.Figure:
    """The allowed losses that each method realised, with the year's net gains and tax on hover."""
    methods = list(result.summary.index)
    bars = [
        go.Bar(
            x=own["year"].astype("str"),
            y=own["harvested"],
            name=plain(method_label(method)),
            marker_color=colour(method, among=methods),
            customdata=own.assign(net=own["short_gains"] + own["long_gains"])[["net", "tax"]].to_numpy().tolist(),
            hovertemplate="%{y:,.0f} (net gains %{customdata[0]:,.0f}, tax %{customdata[1]:,.0f})",
        )
        for method, own in result.tax_by_year.groupby("method", sort=False)
    ]
    yaxis = {"title": "Losses harvested", "tickformat": ",.0f", "rangemode": "nonnegative"}
    return figure(bars, xaxis={"type": "category"}, yaxis=yaxis, hovermode="x unified", showlegend=True)
