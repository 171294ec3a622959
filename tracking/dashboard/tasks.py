"""A job's place on the page.

A task reads the store `NAME-request`. When its work succeeds, the request is copied to `NAME-done`, from which the
views draw; when it fails, the message goes to `NAME-error` and the last good result stays up.
"""

import logging
from collections.abc import Callable
from concurrent.futures import wait
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.exceptions import PreventUpdate

from tracking.common import InputError, Report
from tracking.dashboard.fields import LABELS
from tracking.dashboard.jobs import CancelledError, Job, Jobs
from tracking.dashboard.workspace import Request

_PATIENCE = 1.0  # seconds that a job may take before its progress is shown
_POLL_SECONDS = 0.5

Error = dict[str, str] | None  # It has the option at fault, which may be empty, and the message.


def status(name: str, done: Request | None = None) -> html.Div:
    """The task's stores, and its progress bar, which shows only while there is something to say."""
    bar = html.Div(
        [
            html.Span(id=f"{name}-says", role="status"),
            dmc.Progress(id=f"{name}-progress", value=0, **{"aria-label": "Progress"}),
            dmc.Button("Cancel", id=f"{name}-cancel", size="compact-sm", variant="default", className="cancel"),
            dmc.Button("Run again", id=f"{name}-again", size="compact-sm", variant="default", className="again"),
        ],
        id=f"{name}-status",
        className="status",
    )
    # A store that is given None sets off its callbacks as the page opens, so it is given nothing instead.
    first: dict[str, Any] = {} if done is None else {"data": done}
    stores = [dcc.Store(f"{name}-request"), dcc.Store(f"{name}-error"), dcc.Store(f"{name}-done", **first)]
    return html.Div([*stores, dcc.Interval(id=f"{name}-poll", interval=30, n_intervals=0, max_intervals=0), bar])


def failure(error: BaseException) -> Error:
    if isinstance(error, InputError):
        return {"option": error.option or "", "message": error.on_screen(LABELS)}
    logging.getLogger(__name__).error("A job failed.", exc_info=error)
    return {"option": "", "message": "Something went wrong on our side. The terminal has the details."}


def register(
    app: Dash,
    jobs: Jobs,
    name: str,
    doing: str,
    work: Callable[[Request, Report], object],
    draw: Callable[[Request], None] | None = None,
) -> None:
    """`draw` sets what is seen first. That goes out with the news of the result, and saves the browser a request."""
    shown = {
        "done": (f"{name}-done", "data"),
        "error": (f"{name}-error", "data"),
        "look": (f"{name}-status", "className"),
        "says": (f"{name}-says", "children"),
        "percent": (f"{name}-progress", "value"),
        "polls": (f"{name}-poll", "max_intervals"),
    }

    @app.callback(
        output={key: Output(*prop) for key, prop in shown.items()},
        inputs={
            "request": Input(f"{name}-request", "data"),
            "polls": Input(f"{name}-poll", "n_intervals"),
            "clicks": [Input(f"{name}-cancel", "n_clicks"), Input(f"{name}-again", "n_clicks")],
        },
        state={"page": State("page", "data"), "now": {key: State(*prop) for key, prop in shown.items()}},
        prevent_initial_call=True,
    )
    def follow(
        request: Request | None, polls: int, clicks: list[int], page: str, now: dict[str, Any]
    ) -> dict[str, Any]:
        if request is None:
            raise PreventUpdate
        again = f"{name}-again.n_clicks" in ctx.triggered_prop_ids
        job = jobs.follow((str(page), name), request, lambda report: work(request, report), again)
        if f"{name}-cancel.n_clicks" in ctx.triggered_prop_ids:
            job.cancelled = True
        patience = _POLL_SECONDS if now["look"] == "status running" else _PATIENCE
        if job.cancelled or wait([job.future], patience).done:
            new = _outcome(job, request)
        else:
            says = jobs.notice or (f"{doing}: {job.done:,} of {job.total:,}" if job.done else f"{doing}…")
            percent = 100 * job.done / (job.total or 1)
            # One more poll is allowed only now, so that polls never overtake their answers.
            new = {"look": "status running", "says": says, "percent": percent, "polls": polls + 1}
        # Every output costs the browser a render, so only changes are sent.
        changes = {key: value for key, value in new.items() if value != now[key]}
        if draw and "done" in changes:
            draw(request)
        return {key: changes.get(key, no_update) for key in now}


def _outcome(job: Job, request: Request) -> dict[str, Any]:
    """What to show of a job that has ended or been cancelled."""
    if job.cancelled or isinstance(job.future.exception(), CancelledError):
        return {"look": "status cancelled", "says": "Cancelled."}
    if error := job.future.exception():
        return {"look": "status", "error": failure(error)}
    return {"look": "status", "error": None, "done": request}
