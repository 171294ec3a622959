"""Figures of how MSP chose."""

from typing import TYPE_CHECKING

import plotly.graph_objects as go

from tracking.reports.charts.theme import HIGHLIGHT, NEUTRAL, colour, figure

if TYPE_CHECKING:
    from tracking.engine.explain import Choice


def stages(choice: "Choice") -> dict[str, list[str]]:
    """The survivors by the name of each stage."""
    named = {f"Step {step}": tickers for step, tickers in choice.steps.items()}
    if len(choice.chosen) < min(map(len, named.values())):
        named["Trimmed"] = choice.chosen
    return named


def survivors(choice: "Choice") -> go.Figure:
    counts = {"Start": choice.candidates} | {name: len(tickers) for name, tickers in stages(choice).items()}
    bars = go.Bar(
        x=[name.removeprefix("Step ") for name in counts],
        y=list(counts.values()),
        text=list(counts.values()),
        textposition="outside",
        cliponaxis=False,
        marker_color=[NEUTRAL] + [colour("msp")] * (len(counts) - 1),
        hoverinfo="skip",
    )
    return figure([bars], yaxis={"title": "Number of stocks"}, xaxis={"type": "category", "title": "Step"})


def count_by_lambda(choice: "Choice") -> go.Figure:
    hover = "%{y} stocks at %{x:.3g}<extra></extra>"
    line = {"color": colour("msp"), "shape": "hvh"}
    ring = {"size": 13, "symbol": "circle-open", "color": HIGHLIGHT, "line": {"width": 3}}
    traces = [
        go.Scatter(x=choice.counts.index, y=choice.counts, name="Stocks left", mode="lines", line=line),
        go.Scatter(x=[choice.alpha], y=[choice.counts[choice.alpha]], name="Chosen", mode="markers", marker=ring),
    ]
    xaxis = {"type": "log", "title": "Penalty, lambda / n (log scale)", "dtick": 1, "exponentformat": "power"}
    yaxis = {"title": "Number of stocks", "rangemode": "tozero"}
    return figure(traces, xaxis=xaxis, yaxis=yaxis).update_traces(hovertemplate=hover)
