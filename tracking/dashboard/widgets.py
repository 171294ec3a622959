"""The parts that screens are made of."""

from collections.abc import Iterable
from typing import Any

import dash_ag_grid as dag
import dash_mantine_components as dmc
import pandas as pd
import plotly.graph_objects as go
from dash import dcc, html

from tracking.charts.theme import CONFIG, colour, figure
from tracking.engine.text import method_label

BLANK = figure([], xaxis={"visible": False}, yaxis={"visible": False})

# How to show each column that a grid may have: its heading, d3 format, and whether a phone has room for it.
_COLUMNS = {
    "ticker": ("Ticker", None, True),
    "name": ("Name", None, False),
    "sector": ("Sector", None, False),
    "action": ("Action", None, True),
    "weight": ("Weight", ".2%", True),
    "shares": ("Shares", ",.4~f", True),
    "price": ("Price", ",.2f", False),
    "value": ("Value", ",.2f", True),
}
_GRID_THEME = (
    "themeQuartz.withParams({backgroundColor: 'transparent', foregroundColor: 'var(--text)', fontFamily: 'inherit', "
    "borderColor: 'var(--line)', headerBackgroundColor: 'transparent', wrapperBorder: false, spacing: 5, "
    "browserColorScheme: 'inherit'})"
)


def hint(label: str, text: str) -> Any:
    """A question mark that explains a term, on hover, focus or touch."""
    mark = html.Span("?", className="hint", tabIndex=0, role="note", **{"aria-label": f"{label}: {text}"})
    events = {"hover": True, "focus": True, "touch": True}
    return dmc.Tooltip(mark, label=text, multiline=True, w=260, withArrow=True, events=events)


def term(label: str, text: str) -> html.Div:
    return html.Div([label, hint(label, text)], className="term")


def card(title: Any, about: Any, *children: Any, actions: Iterable[Any] = (), **options: Any) -> html.Section:
    top = html.Div([html.H2(title), html.Div(list(actions), className="actions")], className="card-top")
    return html.Section([top, html.P(about, className="about"), *children], className="card", **options)


def row(*children: Any) -> html.Div:
    """Side by side where there is room."""
    return html.Div(children, className="row")


def stat(label: str, value: str, note: str = "", help: str = "") -> html.Div:
    name = term(label, help) if help else html.Div(label, className="term")
    return html.Div([name, html.Strong(value), html.Small(note)], className="stat")


def method_name(method: str) -> html.Span:
    return html.Span([html.I(style={"background": colour(method)}), method_label(method)], className="method")


def graph(id: str, drawn: go.Figure = BLANK, height: int = 320) -> dcc.Graph:
    return dcc.Graph(
        id=id, figure=drawn, config=CONFIG, responsive=True, style={"height": drawn.layout.height or height}
    )


def button(label: str, id: str, primary: bool = False) -> dmc.Button:
    return dmc.Button(label, id=id, size="xs", variant="filled" if primary else "default")


def note(message: str, kind: str = "warning") -> html.P:
    return html.P(message, className=f"note {kind}")


def notes(messages: Iterable[str], kind: str = "warning") -> list[html.P]:
    return [note(message, kind) for message in messages]


def tag(ticker: str, kind: str = "") -> html.Span:
    return html.Span(ticker, className=f"tag {kind}")


def tags(tickers: Iterable[str], kind: str = "") -> list[html.Span]:
    return [tag(ticker, kind) for ticker in tickers]


def grid(table: pd.DataFrame, narrow: bool, last_row: dict[str, Any] | None = None) -> dag.AgGrid:
    columns = []
    for name in table:
        heading, form, essential = _COLUMNS.get(name, ("", None, False))
        if heading and (essential or not narrow):
            column: dict[str, Any] = {"field": name, "headerName": heading, "flex": 1, "minWidth": 70}
            if form:
                column |= {"type": "rightAligned", "valueFormatter": {"function": f"d3.format('{form}')(params.value)"}}
            else:
                column |= {"flex": 1 if essential else 2, "tooltipField": name, "cellDataType": "text"}
            columns.append(column)
    shown = table[[column["field"] for column in columns]]
    return dag.AgGrid(
        rowData=shown.astype(object).where(shown.notna(), None).to_dict("records"),
        columnDefs=columns,
        defaultColDef={"resizable": False, "suppressMovable": True},
        dashGridOptions={
            "theme": {"function": _GRID_THEME},
            "domLayout": "autoHeight",
            "enableCellTextSelection": True,
            "ensureDomOrder": True,
            "pinnedBottomRowData": [last_row] if last_row else [],
        },
        style={"height": None},
    )


def download(content: str, name: str) -> dict[str, str]:
    return {"content": content, "filename": name}
