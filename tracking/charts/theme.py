"""The look of all figures. Backgrounds are clear and the page colours the text, so one figure suits both themes."""

import html
from typing import Any

import plotly.graph_objects as go

from tracking.engine.text import method_label
from tracking.portfolio.methods import METHODS

# The first six follow Okabe and Ito's palette for the colour-blind. Markers differ too, so colour is never alone.
_COLOURS = (
    "#2386C8",
    "#E69F00",
    "#CC79A7",
    "#D55E00",
    "#009E73",
    "#56B4E9",
    "#A39A1E",
    "#8E7CC3",
    "#A6761D",
    "#7A8B99",
    "#B5485D",
)
_MARKERS = (
    "circle",
    "square",
    "triangle-up",
    "x",
    "diamond",
    "cross",
    "triangle-down",
    "star",
    "pentagon",
    "hexagon",
    "bowtie",
)
NEUTRAL = "#868E96"
HIGHLIGHT = "#D55E00"
GRID = "rgba(134, 142, 150, 0.2)"
FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, Helvetica, Arial, sans-serif"

CONFIG: Any = {
    "showSendToCloud": False,
    "displaylogo": False,
    "responsive": True,
    "modeBarButtons": [["toImage", "resetScale2d"]],
}

_AXIS = {
    "gridcolor": GRID,
    "linecolor": GRID,
    "zerolinecolor": NEUTRAL,
    "automargin": True,
    "ticks": "",
    "title": {"standoff": 10, "font": {"size": 12}},
    "ticklabelstandoff": 4,
}
_TEMPLATE = {
    "layout": {
        "font": {"family": FONT, "size": 12, "color": NEUTRAL},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 8, "r": 16, "t": 28, "b": 8},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom"},
        "modebar": {"bgcolor": "rgba(0,0,0,0)", "color": NEUTRAL, "activecolor": NEUTRAL, "orientation": "v"},
        "hoverlabel": {"bgcolor": "#25262B", "font": {"color": "#FFFFFF"}, "namelength": -1},
        "xaxis": {**_AXIS, "showgrid": False, "showline": True, "zeroline": False},
        "yaxis": _AXIS,
    }
}


def figure(traces: list[Any], **layout: Any) -> go.Figure:
    return go.Figure(traces, {"template": _TEMPLATE, **layout})


def colour(method: str) -> str:
    return _COLOURS[_place(method)]


def styled(method: str, markers: bool = True) -> dict[str, Any]:
    """The arguments of a method's line."""
    return {
        "name": plain(method_label(method)),
        "mode": "lines+markers" if markers else "lines",
        "line": {"color": colour(method), "width": 1.8},
        "marker": {"symbol": _MARKERS[_place(method)], "size": 6},
    }


def plain(text: object) -> str:
    """Plotly reads tags in labels, so users' text is escaped."""
    return html.escape(str(text), quote=False)


def _place(method: str) -> int:
    """A method keeps its look whatever it is shown with."""
    order = list(dict.fromkeys([*METHODS, method]))
    return order.index(method) % len(_COLOURS)
