"""The parts that screens are made of."""

from collections.abc import Callable, Container, Iterable
from typing import Any

import dash_ag_grid as dag
import dash_mantine_components as dmc
import pandas as pd
import plotly.graph_objects as go
from dash import dcc, html

from tracking.common import Notice, in_order, plural
from tracking.dashboard.fields import LABELS
from tracking.data.market import UNKNOWN_SECTOR
from tracking.reports import urgency
from tracking.reports.charts.theme import CONFIG, figure
from tracking.reports.urgency import MOST_TO_CHECK
from tracking.reports.wording import in_words

BLANK = figure([], xaxis={"visible": False}, yaxis={"visible": False})

# The columns that a grid shows, in their order: the heading, the d3 format, and whether a phone has room for it.
_COLUMNS = {
    "action": ("Action", None, True),
    "ticker": ("Ticker", None, True),
    "name": ("Name", None, False),
    "sector": ("Sector", None, False),
    "weight": ("Weight", ".2%", True),
    "shares": ("Shares", ",.4~f", True),
    "price": ("Price", "$,.2f", False),
    "limit_price": ("Limit price", "$,.2f", True),
    "value": ("Value", "$,.0f", False),
    "acquired": ("Bought", None, True),
    "term": ("Term", None, False),
    "proceeds": ("Sold for", "$,.0f", False),
    "gain": ("Gain", "+$,.0f", True),
    "reason": ("Why", None, True),
}
_MOST_ROWS = 45  # A longer table scrolls within itself.
_SCROLLING_ROWS = 20
_ROW_PIXELS = 34
_CHARACTER_PIXELS, _PADDING_PIXELS = 8.5, 14
_LEAST_PIXELS, _MOST_PIXELS = 64, 130  # of a column of text
GRID_THEME = (
    "themeQuartz.withParams({backgroundColor: 'transparent', foregroundColor: 'var(--text)', fontFamily: 'inherit', "
    "borderColor: 'var(--line)', headerBackgroundColor: 'transparent', wrapperBorder: false, spacing: 5, "
    "cellHorizontalPadding: 6, browserColorScheme: 'inherit'})"
)


def term(label: str, text: str, shown: Any = None) -> html.Div:
    """A label, or what is `shown` for it. A question mark beside it gives any `text` on hover, focus or touch."""
    mark = html.Span("?", className="hint", tabIndex=0, role="note", **{"aria-label": f"{label}: {text}"})
    events = {"hover": True, "focus": True, "touch": True}
    hint = text and dmc.Tooltip(mark, label=text, multiline=True, w=260, withArrow=True, events=events)
    return html.Div([label if shown is None else shown, hint], className="term")


def card(title: Any, about: Any, *children: Any, actions: Iterable[Any] = (), **options: Any) -> html.Section:
    top = html.Div([html.H2(title), html.Div(list(actions), className="actions")], className="card-top")
    return html.Section([top, html.P(about, className="about"), *children], className="card", **options)


def lead(heading: html.H1, text: html.P | html.Div, *actions: Any) -> html.Section:
    """The top of a screen, with any buttons beside it."""
    buttons = [html.Div(actions, className="actions")] if actions else []
    return html.Section([html.Div([heading, text]), *buttons], className="lead")


def tab_store(id: str) -> dcc.Store:
    """It outlives a reload, but not its tab. While it is empty, it sets off no callback."""
    return dcc.Store(id, data=None, storage_type="session")


def problem(id: str) -> html.P:
    """The place for an error's message."""
    return html.P(id=id, className="problem", role="alert")


def step(number: int, title: str, only: str = "") -> html.Span:
    return html.Span([html.I(number), title], className=f"step {only}")


def row(*children: Any) -> html.Div:
    """Side by side where there is room."""
    return html.Div(children, className="row")


def stat(label: str, value: str, note: str, help: str = "") -> html.Div:
    return html.Div([term(label, help), html.Strong(value), html.Small(note)], className="stat")


def later(id: str | dict[str, str], *children: Any, opened: bool = False) -> dmc.Collapse:
    """The browser builds these only once it is `opened`, so that they do not hold up what is seen first."""
    return dmc.Collapse(list(children), id=id, opened=opened, keepMounted=False, transitionDuration=0)


def graph(id: str, drawn: go.Figure = BLANK, height: int = 320) -> dcc.Graph:
    return dcc.Graph(
        id=id, figure=drawn, config=CONFIG, responsive=True, style={"height": drawn.layout.height or height}
    )


def button(label: str, id: str, primary: bool = False) -> dmc.Button:
    return dmc.Button(label, id=id, size="xs", variant="filled" if primary else "default")


def note(message: str, kind: str = "warning") -> html.P:
    return html.P(message, className=f"note {kind}")


def notes(messages: Iterable[str]) -> list[html.P]:
    return [note(message) for message in messages]


def notices(raised: Iterable[Notice], fix_of: Callable[[Notice], Any] = lambda notice: None) -> list[Any]:
    """The few that most need action in full, each beside any fix, and the rest folded away."""
    raised = in_order(raised)
    to_check = [
        html.Div([html.Span(in_words(each, LABELS)), fix_of(each)], className="note to-check")
        for each in urgency.to_check(raised)
    ]
    shown, more = to_check[:MOST_TO_CHECK], to_check[MOST_TO_CHECK:]
    remarks = [html.Li(in_words(each, LABELS)) for each in raised if each.level == "note"]
    titles = [f"{len(more)} more to check"] if more else []
    titles += [plural(len(remarks), "note")] if remarks else []
    if not titles:
        return shown
    return [*shown, html.Details([html.Summary(", and ".join(titles)), *more, html.Ul(remarks)], className="notices")]


def tags(tickers: Iterable[str], marked: Container[str] = (), mark: str = "in") -> html.Div:
    """A tag for each ticker. The `marked` ones have the class `mark` too."""
    spans = [html.Span(ticker, className=f"tag {mark if ticker in marked else ''}") for ticker in tickers]
    return html.Div(spans or "None", className="tags")


def _column(cells: pd.Series, narrow: bool) -> dict[str, Any]:
    """Names and sectors may be cut short. No number, date or ticker is."""
    name = str(cells.name)
    heading, form, _ = _COLUMNS[name]
    texts = [heading, *(_as_shown(cell, form) for cell in cells.dropna())]
    width = _PADDING_PIXELS + _CHARACTER_PIXELS * max(map(len, texts))
    column = {"field": name, "headerName": heading, "flex": 1, "minWidth": width}
    if form:
        shown = f"params.value == null ? '' : d3.format('{form}')(params.value)"
        return column | {"type": "rightAligned", "valueFormatter": {"function": shown}}
    column["cellDataType"] = "text"
    if name == "reason":
        wrapped = {"wrapText": True, "autoHeight": True, "cellClass": "reason", "minWidth": _LEAST_PIXELS}
        return column | wrapped | {"flex": 3 if narrow else 6}
    if name == "action":
        kinds = {"sale": "params.value === 'SELL'", "purchase": "params.value === 'BUY'"}
        return column | {"flex": 0.6, "cellClassRules": kinds}
    if name in ("name", "sector"):
        return column | {"flex": 2, "tooltipField": name, "minWidth": _LEAST_PIXELS}
    return column | {"tooltipField": name, "minWidth": min(width, _MOST_PIXELS)}


def _as_shown(cell: Any, form: str | None) -> str:
    if form is None:
        return str(cell)
    text = "$" * form.count("$") + format(cell, form.replace("~", "").replace("$", ""))
    return text.rstrip("0").rstrip(".") if "~" in form else text  # in d3, a tilde drops the zeros at the end


def grid(
    table: pd.DataFrame, narrow: bool, last_row: dict[str, Any] | None = None, most_rows: int = _MOST_ROWS
) -> html.Div:
    names = [name for name, (_, _, on_phone) in _COLUMNS.items() if name in table and (on_phone or not narrow)]
    shown = table[names].fillna({"sector": UNKNOWN_SECTOR})
    scrolls = len(shown) > most_rows
    drawn = dag.AgGrid(
        rowData=shown.astype(object).where(shown.notna(), None).to_dict("records"),
        columnDefs=[_column(shown[name], narrow) for name in names],
        defaultColDef={"resizable": False, "suppressMovable": True},
        dashGridOptions={
            "theme": {"function": GRID_THEME},
            "domLayout": "normal" if scrolls else "autoHeight",
            "enableCellTextSelection": True,
            "ensureDomOrder": True,
            "pinnedBottomRowData": [last_row] if last_row else [],
        },
        style={"height": _ROW_PIXELS * min(most_rows, _SCROLLING_ROWS) if scrolls else None},
    )
    return html.Div([drawn, html.P(f"{len(shown):,} rows. Scroll for the rest." if scrolls else "", className="aside")])
