"""The book's tables, in plain words."""

from typing import Any

import dash_ag_grid as dag
import pandas as pd
from dash import html

import tracking
from tracking import common
from tracking.common import label, plural
from tracking.dashboard.widgets import GRID_THEME

MISSING = "–"
_MOST_ROWS = 12  # A longer table scrolls within itself.
_SCROLLING_PIXELS = 420
_CHARACTER_PIXELS = 8
_PADDING_PIXELS = 16
_WIDEST_PIXELS = 130  # Longer text wraps.
_STATUSES = {
    "nothing to do": "Nothing to do",
    "little to gain": "Little to gain from trading",
    "cash to invest": "Invest its cash",
    "waiting for a statement": "Orders sent. Update it next",
}
_REVIEW_ON_PHONE = ("Account", "Next step", "Value")


def dollars(amount: float) -> str:
    return MISSING if pd.isna(amount) else common.dollars(amount)


def percent(share: float, form: str = ".2%") -> str:
    return MISSING if pd.isna(share) else format(share, form)


def tax_words(tax: float) -> str:
    if pd.isna(tax):
        return MISSING
    if round(tax) == 0:
        return "$0"
    return f"{dollars(abs(tax))} {'saved' if tax < 0 else 'owed'}"


def _shares(count: float) -> str:
    return MISSING if pd.isna(count) else f"{round(count, 4):,.10g}"


def _day(day: Any) -> str:
    return MISSING if pd.isna(day) else label(day)


def _grid(rows: list[dict[str, str]], words: tuple[str, ...], **options: Any) -> dag.AgGrid:
    """Each row has its texts by heading. The columns in `words` are aligned left, and the rest are figures."""
    columns = []
    for heading in rows[0]:
        texts = [*heading.split(), *(row[heading] for row in rows)]
        width = _PADDING_PIXELS + _CHARACTER_PIXELS * max(map(len, texts))
        column = {"field": heading, "headerName": heading, "flex": 1, "minWidth": min(width, _WIDEST_PIXELS)}
        wrapped = {"flex": 1.5, "wrapText": True, "autoHeight": True, "cellClass": "words"}
        columns.append(column | (wrapped if heading in words else {"type": "rightAligned"}))
    scrolls = len(rows) > _MOST_ROWS
    fixed = {"resizable": False, "sortable": False, "suppressMovable": True, "cellDataType": False}
    return dag.AgGrid(
        rowData=rows,
        columnDefs=columns,
        defaultColDef=fixed | {"wrapHeaderText": True, "autoHeaderHeight": True},
        dashGridOptions={
            "theme": {"function": GRID_THEME},
            "domLayout": "normal" if scrolls else "autoHeight",
            "ensureDomOrder": True,
        },
        style={"height": _SCROLLING_PIXELS if scrolls else None},
        **options,
    )


def _next_step(row: Any) -> str:
    step = row.error or _STATUSES.get(row.status) or f"Trade: {plural(row.orders, 'order')}"
    return f"{step}. {plural(row.questions, 'question')} for you" if row.questions and not row.error else step


def review(table: pd.DataFrame, narrow: bool) -> dag.AgGrid:
    rows = []
    for row in list[Any](table.itertuples()):
        cells = {
            "Account": row.Index,
            "Next step": _next_step(row),
            "Value": dollars(row.value),
            "Tracking error today": percent(row.te),
            "After trading": percent(row.te_after) if row.orders else MISSING,
            "Benefit of trading": dollars(row.gain) if row.orders else MISSING,
            "Last statement": _day(row.statement),
        }
        rows.append({heading: cells[heading] for heading in _REVIEW_ON_PHONE} if narrow else cells)
    # The id is a pattern, because the table is not always on the page. A clicked row reports its account's name.
    return _grid(rows, ("Account", "Next step"), id={"book": "review"}, getRowId="params.data.Account")


def by_year(table: pd.DataFrame) -> html.Div:
    figures = {
        "This account's return": [percent(each, "+.1%") for each in table["account"]],
        "The index's return": [percent(each, "+.1%") for each in table["index"]],
        "Tracking error": [percent(each) for each in table["te"]],
        "Our forecast of it": [percent(each) for each in table["expected_te"]],
        "Money in, less money out": [dollars(each) for each in table["flow"]],
        "Tax on its sales": [tax_words(each) for each in table["tax"]],
    }
    head = html.Thead(html.Tr([html.Th("Year"), *(html.Td(str(year)) for year in table.index)]))
    body = html.Tbody([html.Tr([html.Th(name), *map(html.Td, cells)]) for name, cells in figures.items()])
    return html.Div(html.Table([head, body], className="figures"), id="book-years")


def holdings(account: "tracking.Account") -> Any:
    rows = [
        {"Holding": row.Index, "Shares": _shares(row.shares), "Value": dollars(row.value)}
        for row in list[Any](account.positions.sort_values("value", ascending=False).itertuples())
    ]
    return _grid([*rows, {"Holding": "Cash", "Shares": "", "Value": dollars(account.cash)}], ("Holding",))


def lots(account: "tracking.Account") -> Any:
    rows = [
        {
            "Holding": f"{row.ticker} (estimated)" if row.inferred else row.ticker,
            "Shares": _shares(row.shares),
            "Bought": _day(row.acquired),
            "Paid": dollars(row.shares * row.cost),
        }
        for row in list[Any](account.lots.itertuples())
    ]
    return _grid(rows, ("Holding",)) if rows else html.P("There are none.", className="aside")


def changes(table: pd.DataFrame) -> Any:
    rows = [
        {
            "Day": _day(row.date),
            "What happened": _happened(row),
            "Shares": _shares(row.shares),
            "Cash": dollars(row.amount),
        }
        for row in list[Any](table.iloc[::-1].itertuples())
    ]
    if not rows:
        return html.P("Changes show here once a later statement has some.", className="aside")
    return _grid(rows, ("What happened",))


def _happened(row: Any) -> str:
    what = row.what.capitalize() if row.ticker == "CASH" else f"{row.ticker} {row.what}"
    return f"{what} (estimated)" if row.inferred else what
