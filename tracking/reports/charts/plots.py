"""The figures that `plot` returns. They stand alone, so each has a title, which says if the data is simulated."""

import textwrap

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tracking.engine.result import Backtest
from tracking.reports.backtest_text import describe
from tracking.reports.charts.backtest import COMPARISON
from tracking.reports.charts.portfolio import largest_holdings, sectors
from tracking.reports.charts.theme import figure, plain
from tracking.reports.portfolio_text import heading
from tracking.trading.portfolio import Portfolio

_PANEL_PIXELS = 330  # A panel with no height of its own gets this one.
_GAP_PIXELS = 80
_TITLE_PIXELS = 100
_TITLE_LETTERS = 80  # Plotly does not wrap titles, so we break them at this width.
_SIMULATED = "Simulated data: no stock in it is real."


def backtest_plot(result: Backtest) -> go.Figure:
    panels = {title: draw(result) for title, _, draw in (COMPARISON["test"], COMPARISON["growth"])}
    title = describe(result).splitlines()[0]
    return _stacked(panels, title, result.settings["simulated"])


def portfolio_plot(portfolio: Portfolio) -> go.Figure:
    panels = {"Largest holdings": largest_holdings(portfolio)}
    if len(portfolio.sectors):
        panels["Sectors"] = sectors(portfolio)
    return _stacked(panels, heading(portfolio), portfolio._snapshot.simulated)


def _stacked(panels: dict[str, go.Figure], title: str, simulated: bool) -> go.Figure:
    """The figures one above the other, with one legend."""
    heights = [panel.layout.height or _PANEL_PIXELS for panel in panels.values()]
    stack = make_subplots(
        rows=len(panels),
        subplot_titles=list(panels),
        row_heights=heights,
        vertical_spacing=_GAP_PIXELS / sum(heights),
        figure=figure([]),
    )
    named = set()
    for row, panel in enumerate(panels.values(), start=1):
        for trace in panel.data:
            stack.add_trace(trace.update(legendgroup=trace.name, showlegend=trace.name not in named), row, 1)
            named.add(trace.name)
        stack.update_xaxes(panel.layout.xaxis, row=row)
        stack.update_yaxes(panel.layout.yaxis, row=row)
    text = "<br>".join(map(plain, textwrap.wrap(title, _TITLE_LETTERS)))
    return stack.update_annotations(font_size=13).update_layout(
        title={"text": text, "x": 0.01, "font": {"size": 15}, "subtitle": {"text": _SIMULATED if simulated else ""}},
        legend={"y": 0, "yref": "container", "yanchor": "bottom", "tracegroupgap": 0},
        margin={"t": _TITLE_PIXELS},
        height=sum(heights) + _TITLE_PIXELS,
    )
