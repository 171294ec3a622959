"""The look of all figures. Backgrounds are clear and the page colours the text, so one figure suits both themes."""

import html
from collections.abc import Iterable
from typing import Any

import plotly.graph_objects as go

from tracking.portfolio.methods import METHODS
from tracking.reports.backtest_text import method_label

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
_DASHES = ("solid", "dash", "dashdot")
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

ROW_AXIS = {"type": "category", "autorange": "reversed", "showgrid": False, "ticklabelstandoff": 6}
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


def colour(method: str, among: Iterable[str] = ()) -> str:
    """A method's colour. `among` lists the methods shown with it, so that users' own get distinct colours."""
    return _COLOURS[_place(method, among) % len(_COLOURS)]


def styled(method: str, markers: bool = True, among: Iterable[str] = ()) -> dict[str, Any]:
    """The style of a method's line. Once the colours run out, they repeat with other markers and dashes."""
    lap, place = divmod(_place(method, among), len(_COLOURS))
    return {
        "name": plain(method_label(method)),
        "mode": "lines+markers" if markers else "lines",
        "line": {"color": _COLOURS[place], "width": 1.8, "dash": _DASHES[lap % len(_DASHES)]},
        "marker": {"symbol": _MARKERS[(place + lap) % len(_MARKERS)], "size": 6},
    }


def plain(text: object) -> str:
    """Plotly reads tags in labels, so users' text is escaped."""
    return html.escape(str(text), quote=False)


def _place(method: str, among: Iterable[str]) -> int:
    """A method's index into the colours. Built-in methods have fixed ones, and users' own take those left free."""
    shown = list(dict.fromkeys([*among, method]))
    places = {name: place for place, name in enumerate(METHODS) if name in shown}
    for place, known in enumerate(METHODS.values()):
        if known.label in shown and place not in places.values():
            places[known.label] = place
    if method in places:
        return places[method]
    own = [name for name in shown if name not in places]
    # Users' methods take unassigned colours first, then those of absent built-in methods, then repeats.
    order = [*range(len(METHODS), len(_COLOURS)), *range(len(METHODS)), *range(len(_COLOURS), len(shown))]
    free = [place for place in order if place not in places.values()]
    return free[own.index(method)]
