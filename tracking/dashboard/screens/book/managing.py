"""Changing an account's rules, deleting it, and backing up the book."""

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from dash import Dash, Input, State, dcc, html, set_props

from tracking.dashboard.bookkeeper import Bookkeeper
from tracking.dashboard.screens.book import rules
from tracking.dashboard.screens.book.actions import on_action, redraw, says, show
from tracking.dashboard.widgets import button, card, note
from tracking.dashboard.workspace import Request


def layout() -> html.Section:
    answers = html.Div(
        [button("Keep it", "book-keep", True), button("Yes, delete it", "book-delete")], className="actions"
    )
    question = html.Div([html.Span(id="book-delete-question"), answers], className="note bad with-action")
    buttons = [button("Save changes", "book-change", True), button("Delete account", "book-ask-delete")]
    return card(
        "Settings",
        "Its other rules stay as they were saved.",
        html.Div(rules.controls("own"), className="options"),
        html.Div(buttons, className="actions"),
        html.Div(question, id="book-confirm", hidden=True),
        says("book-change-says"),
    )


def register(app: Dash, keeper: Bookkeeper) -> None:
    where = State("book-name", "value"), State("book-view", "data")

    @on_action(app, "book-change-says", Input("book-change", "n_clicks"), *where, *rules.states("own"))
    def change(clicks: int, name: str, view: Request, *values: str) -> html.P:
        keeper.book().change(name, **rules.given(*values))
        redraw(keeper, view)
        return note("The changes are saved.", "good")

    @on_action(app, "book-change-says", Input("book-ask-delete", "n_clicks"), State("book-name", "value"))
    def ask(clicks: int, name: str) -> None:
        show("book-delete-question", f"Delete {name} and all its history? Only a backup can bring it back.")
        set_props("book-confirm", {"hidden": False})

    @on_action(app, "book-change-says", Input("book-keep", "n_clicks"))
    def keep(clicks: int) -> None:
        set_props("book-confirm", {"hidden": True})

    @on_action(app, "book-says", Input("book-delete", "n_clicks"), *where)
    def delete(clicks: int, name: str, view: Request) -> html.P:
        keeper.book().delete(name)
        set_props("book-confirm", {"hidden": True})
        redraw(keeper, view)
        return note(f"{name} is deleted.", "good")

    @on_action(app, "book-says", Input("book-backup", "n_clicks"))
    def back_up(clicks: int) -> None:
        with TemporaryDirectory() as folder:
            copy = keeper.book().backup(Path(folder) / f"book {date.today()}.db")
            set_props("download", {"data": dcc.send_file(copy)})
