"""How a saved account did against the index."""

import pandas as pd
import plotly.graph_objects as go

from tracking.reports.charts.theme import NEUTRAL, colour, figure


def against_index(performance: pd.DataFrame) -> go.Figure:
    """The returns since the first statement, from the table of `Book.performance`."""
    returns = (1 + performance[["account", "index"]]).cumprod() - 1
    own_line = {"color": colour("msp"), "width": 2}
    index_line = {"color": NEUTRAL, "width": 2, "dash": "dot"}
    traces = [
        go.Scatter(x=returns.index, y=returns["account"], name="This account", mode="lines", line=own_line),
        go.Scatter(x=returns.index, y=returns["index"], name="The index", mode="lines", line=index_line),
    ]
    yaxis = {"title": "Return so far", "tickformat": "+.1~%", "hoverformat": "+.2%"}
    return figure(traces, xaxis={"hoverformat": "%Y-%m-%d"}, yaxis=yaxis, hovermode="x unified", showlegend=True)
