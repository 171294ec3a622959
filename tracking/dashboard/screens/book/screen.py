"""The Accounts screen, put together. It is drawn when its tab is first opened, so it costs the others nothing.

Everything on it is drawn from the store `book-view`, which names the market and the state of the book.
"""

from functools import partial
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Dash, Input, Output, State, dcc, html, no_update, set_props
from dash.exceptions import PreventUpdate

from tracking.common import plural
from tracking.dashboard import tasks
from tracking.dashboard.bookkeeper import Bookkeeper, usual_day
from tracking.dashboard.jobs import Jobs
from tracking.dashboard.screens.book import details, importing, managing, rules, saving, steps, tables
from tracking.dashboard.screens.book.actions import error_note, says, show, show_error
from tracking.dashboard.widgets import button, card, lead, note
from tracking.dashboard.workspace import Request

_INVITATION = (
    "Save an account here, and we remember its holdings, its tax history and the orders that you sent. "
    "Drop your broker's files below, or press “Save to Accounts” on the Build screen."
)
_OF_REVIEW = (
    f"The most urgent come first. Click one to open it. {details.TRACKING_ERROR} "
    "The benefit is how many dollars closer to the index trading keeps the account, plus any tax saved. It is no "
    "profit. A value leaves out any holding whose worth neither the statement nor the prices give."
)
# What was said of one account must not stay on screen beside the next.
_SAID_OF_ONE = ("book-update-says", "book-build-says", "book-change-says", "book-settled", "book-undone")


def layout() -> list[Any]:
    return [dcc.Store("book-visit"), dcc.Store("book-drawn"), html.Div(id="book", className="column")]


def _body(view: Request, day: str) -> list[Any]:
    review = card("All accounts", _OF_REVIEW, tasks.status("book-review"), html.Div(id="book-table"))
    choice = dmc.Select(id="book-name", label="Account", data=[], searchable=True, allowDeselect=False, size="md")
    account = [
        choice,
        html.Div(id="book-questions"),
        says("book-settled"),
        html.Div(id="book-performance"),
        *steps.layout(day),
        html.Div(id="book-details", className="column"),
        says("book-undone"),
        managing.layout(),
    ]
    return [
        dcc.Store("book-view", data=view),
        lead(html.H1(id="book-title"), html.P(id="book-about"), button("Download a backup", "book-backup")),
        says("book-says"),
        html.Div(review, className="for-saved"),
        importing.layout(day),
        html.Div(account, className="column for-saved"),
    ]


def _show_instead(error: Exception) -> None:
    """A book that is closed or damaged leaves nothing on the screen but the reason."""
    show("book", error_note(error))
    set_props("book-drawn", {"data": None})


def register(app: Dash, jobs: Jobs, keeper: Bookkeeper) -> None:
    for part in (importing, details, steps, managing, saving):
        part.register(app, keeper)
    tasks.register(app, jobs, "book-review", "Reviewing your accounts", keeper.review)
    tasks.register(app, jobs, "book-orders", "Working out the orders", keeper.build)
    _register_review(app, keeper)
    app.clientside_callback(
        "(screen, source) => screen === 'accounts' ? {source, at: Date.now()} : dash_clientside.no_update",
        Output("book-visit", "data"),
        Input("screen", "value"),
        Input("load-done", "data"),
    )

    @app.callback(
        Output("book", "children"),
        Output("book-drawn", "data"),
        Input("book-visit", "data"),
        State("book-drawn", "data"),
        prevent_initial_call=True,
        on_error=_show_instead,
    )
    def visit(visit: Request | None, drawn_for: str | None) -> tuple[Any, Any]:
        """The screen is drawn anew only if other prices have changed the usual day of its files."""
        if visit is None:
            raise PreventUpdate
        view = keeper.view(visit["source"] or {})
        day = usual_day(keeper.market(view))
        if drawn_for != day:
            return _body(view, day), day
        set_props("book-view", {"data": view})
        return no_update, no_update

    @app.callback(
        Output("book-title", "children"),
        Output("book-about", "children"),
        Input("book-view", "data"),
        State("book-name", "value"),
        on_error=_show_instead,
    )
    def list_accounts(view: Request, chosen: str | None) -> tuple[str, str]:
        """This runs as soon as the screen is drawn, and it sets the other callbacks going."""
        book = keeper.book()
        names = book.names
        set_props("book", {"className": "column has-accounts" if names else "column"})
        if not names:
            set_props("book-name", {"data": [], "value": None})
            return "No accounts yet.", _INVITATION
        choice = {} if chosen in names else {"value": names[0]}
        set_props("book-name", {"data": names, **choice})
        set_props("book-review-request", {"data": view})
        return f"You have {plural(len(names), 'saved account')}.", f"Your accounts are kept in {book.path}."

    @app.callback(Input("book-name", "value"), prevent_initial_call=True, on_error=partial(show_error, "book-says"))
    def open_account(name: str | None) -> None:
        for place in _SAID_OF_ONE:
            show(place, None)
        for offer in ("book-anyway-offer", "book-confirm"):
            set_props(offer, {"hidden": True})
        for control in steps.TYPED.values():
            set_props(control, {"value": ""})
        if name:
            for control, value in rules.shown(keeper.book().rules(name)).items():
                set_props(f"own-{control}", {"value": value})


def _register_review(app: Dash, keeper: Bookkeeper) -> None:
    @app.callback(
        # These two do not exist until this screen is drawn, but the window's width can change before that.
        Input("book-review-done", "data", allow_optional=True),
        Input("book-review-error", "data", allow_optional=True),
        Input("narrow", "data"),
        prevent_initial_call=True,
        on_error=partial(show_error, "book-table"),
    )
    def draw(request: Request | None, error: tasks.Error, narrow: bool) -> None:
        if error:
            show("book-table", note(error["message"], "bad"))
        elif request:
            table = keeper.review(request)
            show("book-table", None if table.empty else tables.review(table, narrow))

    app.clientside_callback(
        """([clicked]) => {
            if (!clicked) return;
            dash_clientside.set_props("book-name", {value: clicked.rowId});
            document.getElementById("book-name").scrollIntoView({block: "center"});
        }""",
        Input({"book": ALL}, "cellClicked"),
        prevent_initial_call=True,
    )
