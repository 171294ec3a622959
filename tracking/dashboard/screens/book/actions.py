"""What the callbacks of the Accounts screen share. Their errors stay on that screen, beside their cause."""

from collections.abc import Callable
from functools import partial
from typing import Any

from dash import Dash, ctx, html, set_props
from dash.exceptions import PreventUpdate

from tracking.dashboard import tasks
from tracking.dashboard.bookkeeper import Bookkeeper
from tracking.dashboard.widgets import note
from tracking.dashboard.workspace import Request


def says(id: str) -> html.Div:
    """The place where an action reports what it did, or why it could not."""
    return html.Div(id=id, role="status")


def show(id: str, children: Any) -> None:
    set_props(id, {"children": children})


def error_note(error: Exception) -> html.P:
    failure = tasks.failure(error)
    assert failure is not None
    return note(failure["message"], "bad")


def show_error(place: str, error: Exception) -> None:
    show(place, error_note(error))


def on_action(app: Dash, place: str, *dependencies: Any) -> Callable[[Callable[..., Any]], None]:
    """A callback for a press or a drop. What it returns, or its error, is shown in `place`."""

    def register(function: Callable[..., Any]) -> None:
        @app.callback(*dependencies, prevent_initial_call=True, on_error=partial(show_error, place))
        def run(*values: Any) -> None:
            # Dash also calls this when a button is first drawn, and that must never save anything.
            if not (ctx.triggered_id and ctx.triggered[0]["value"]):
                raise PreventUpdate
            show(place, function(*values))

    return register


def redraw(keeper: Bookkeeper, view: Request) -> Request:
    """Have the screen show the book as it is after a write."""
    now = keeper.view(view["source"])
    set_props("book-view", {"data": now})
    return now
