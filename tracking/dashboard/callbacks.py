"""The two kinds of callback that the screens have many of."""

from collections.abc import Callable
from typing import Any

from dash import Dash, Input, Output, State, ctx
from dash.exceptions import PreventUpdate


def when_given(app: Dash, *dependencies: Any) -> Callable[[Callable[..., Any]], None]:
    """Like `app.callback`, but it waits until the first input has something: a request, a file or a click."""

    def register(function: Callable[..., Any]) -> None:
        @app.callback(*dependencies, prevent_initial_call=True)
        def run(first: Any, *rest: Any) -> Any:
            if first in (None, 0):
                raise PreventUpdate
            return function(first, *rest)

    return register


def offer_files(app: Dash, buttons: list[str], make: Callable[..., tuple[str, str]], task: str, *controls: str) -> None:
    """`make` takes the button pressed, the task's last request and the controls' values. It gives a name and a text."""
    states = [State(f"{task}-done", "data"), *(State(name, "value") for name in controls)]
    inputs = {"clicks": [Input(button, "n_clicks") for button in buttons], "given": states}

    @app.callback(Output("download", "data", allow_duplicate=True), inputs=inputs, prevent_initial_call=True)
    def save(clicks: list[int | None], given: list[Any]) -> dict[str, str]:
        if not any(clicks) or given[0] is None:
            raise PreventUpdate
        name, content = make(ctx.triggered_id, *given)
        return {"content": content, "filename": name}
