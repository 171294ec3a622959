"""Files from the browser. They stay in memory, and their names are only ever labels."""

import base64
from contextlib import suppress
from typing import Any

from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.exceptions import PreventUpdate

from tracking.common import InputError
from tracking.dashboard.widgets import problem, tab_store
from tracking.dashboard.workspace import MAX_UPLOAD_BYTES, Request, Workspace
from tracking.tables.sources import File

TOO_LARGE = f"That is over the limit of {MAX_UPLOAD_BYTES // 10**6} MB. Start the dashboard with --data instead."
_LONGEST_NAME = 200  # characters


def drop_zone(name: str, label: str, prompt: str, several: bool = False) -> html.Div:
    """Where `several` files are taken, each drop adds to the last.

    The upload's token is kept in the store `NAME-upload`, which outlives a reload but not its tab.
    """
    parts = [
        tab_store(f"{name}-upload"),
        html.Div(id=f"{name}-names", className="kept-files"),
        problem(f"{name}-refusal"),
        problem(f"{name}-problem"),
    ]
    return zone(name, label, prompt, several, TOO_LARGE, parts, className="upload")


def zone(name: str, label: str, prompt: str, several: bool, too_large: str, parts: list[Any], **look: Any) -> html.Div:
    """A place to drop files, above these `parts`. page.js shows `too_large` in the part `NAME-refusal`."""
    pick = html.Button([html.Strong(label), html.Span(prompt)], className="drop", type="button")
    drop = dcc.Upload(pick, id=f"{name}-drop", multiple=several, max_size=MAX_UPLOAD_BYTES, className_active="over")
    limit = {"data-upload": name, "data-limit": MAX_UPLOAD_BYTES, "data-refusal": too_large}
    return html.Div([drop, *parts], **look, **limit)


def decoded(name: object, data_url: str) -> File:
    _, _, encoded = data_url.partition(",")
    return File(str(name)[:_LONGEST_NAME], base64.b64decode(encoded))


def _kept(workspace: Workspace, upload: Request | None) -> list[File]:
    """There are none if the upload is the example, or if the server has had to let it go."""
    with suppress(InputError):
        return workspace.files(upload, "") if upload and "token" in upload else []
    return []


def register(app: Dash, workspace: Workspace, name: str) -> None:
    @app.callback(
        Output(f"{name}-upload", "data"),
        Output(f"{name}-drop", "contents"),
        Output(f"{name}-refusal", "children"),
        Input(f"{name}-drop", "contents"),
        Input({f"{name}-remove": ALL}, "n_clicks"),
        State(f"{name}-drop", "filename"),
        State(f"{name}-upload", "data"),
        prevent_initial_call=True,
    )
    def receive(contents: Any, removals: list[int | None], names: Any, upload: Request | None) -> tuple[Any, None, str]:
        if not (contents or any(removals)):
            raise PreventUpdate
        files = _kept(workspace, upload)
        if not contents:
            removed = ctx.triggered_id[f"{name}-remove"]
            files = [file for number, file in enumerate(files) if removed not in (number, "all")]
        elif isinstance(contents, list):  # A file of the same name as an earlier one takes its place.
            dropped = [decoded(*each) for each in zip(names, contents, strict=True)]
            files = [file for file in files if file.name not in {each.name for each in dropped}] + dropped
        else:
            files = [decoded(names, contents)]
        if sum(len(file.content) for file in files) > MAX_UPLOAD_BYTES:
            return no_update, None, TOO_LARGE
        return workspace.keep(files) if files else None, None, ""  # Once emptied, the zone takes the same file again.

    app.clientside_callback(
        f"upload => dash_clientside.tracking.listFiles('{name}-remove', upload)",
        Output(f"{name}-names", "children"),
        Input(f"{name}-upload", "data"),
    )
