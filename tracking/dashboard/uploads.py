"""Files from the browser. They stay in memory, and their names are only ever labels."""

import base64
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.exceptions import PreventUpdate

from tracking.dashboard.widgets import problem
from tracking.dashboard.workspace import MAX_UPLOAD_BYTES, Workspace
from tracking.tables.sources import File

TOO_LARGE = f"That is over the limit of {MAX_UPLOAD_BYTES // 10**6} MB. Start the dashboard with --data instead."
_LONGEST_NAME = 200  # characters


def drop_zone(name: str, label: str, prompt: str, several: bool = False) -> html.Div:
    """The upload's token is kept in the store `NAME-upload`, which outlives a reload but not its tab."""
    pick = html.Button([html.Strong(label), html.Span(prompt)], className="drop", type="button")
    kept = [
        html.Span(id=f"{name}-name"),
        html.Button("Remove", id=f"{name}-remove", **{"aria-label": f"Remove {label}"}),
    ]
    return html.Div(
        [
            dcc.Upload(pick, id=f"{name}-drop", multiple=several, max_size=MAX_UPLOAD_BYTES, className_active="over"),
            dcc.Store(f"{name}-upload", storage_type="session"),
            html.Div(kept, className="kept"),
            problem(f"{name}-refusal"),
            problem(f"{name}-problem"),
        ],
        className="upload",
        **{"data-upload": name, "data-limit": MAX_UPLOAD_BYTES, "data-refusal": TOO_LARGE},
    )


def decoded(name: object, data_url: str) -> File:
    _, _, encoded = data_url.partition(",")
    return File(str(name)[:_LONGEST_NAME], base64.b64decode(encoded))


def register(app: Dash, workspace: Workspace, name: str) -> None:
    @app.callback(
        Output(f"{name}-upload", "data"),
        Output(f"{name}-drop", "contents"),
        Output(f"{name}-refusal", "children"),
        Input(f"{name}-drop", "contents"),
        Input(f"{name}-remove", "n_clicks"),
        State(f"{name}-drop", "filename"),
        prevent_initial_call=True,
    )
    def receive(contents: Any, removals: int | None, names: Any) -> tuple[Any, None, str]:
        if not contents:
            if not removals:
                raise PreventUpdate
            return None, None, ""
        pairs = zip(names, contents, strict=True) if isinstance(contents, list) else [(names, contents)]
        files = [decoded(file_name, data_url) for file_name, data_url in pairs]
        if sum(len(file.content) for file in files) > MAX_UPLOAD_BYTES:
            return no_update, None, TOO_LARGE
        return workspace.keep(files), None, ""  # The zone is emptied, so that a file can be chosen again.

    app.clientside_callback(
        "upload => upload ? upload.name : ''", Output(f"{name}-name", "children"), Input(f"{name}-upload", "data")
    )
