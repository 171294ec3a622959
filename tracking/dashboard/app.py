"""The Dash application, put together.

Callbacks with nothing to show at first set `prevent_initial_call`. The browser's time to order them grows with the
number that are waiting, and holds up the first chart.
"""

import logging
import secrets
from functools import partial

from dash import Dash, _dash_renderer, set_props

from tracking.dashboard import frame, freshness, sidebar, tasks
from tracking.dashboard.bookkeeper import BookAccess, Bookkeeper
from tracking.dashboard.fields import Values
from tracking.dashboard.jobs import Jobs
from tracking.dashboard.screens import account, build, compare, data, holdings, how, rules
from tracking.dashboard.screens.book import screen as accounts
from tracking.dashboard.workspace import Workspace
from tracking.data.market import Market

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="assets/icon.svg">{%css%}</head>
<body>{%app_entry%}<div>{%config%}{%scripts%}{%renderer%}</div></body>
</html>"""


def create_app(market: Market, jobs: Jobs, settings: Values | None = None, book: BookAccess | None = None) -> Dash:
    """`settings` replace the defaults of the controls. Without `book`, the book is closed."""
    _dash_renderer._set_react_version("19.2.4")  # Mantine needs it, and Dash 4 has no public switch
    app = Dash(
        __name__,
        title="MSP Tracking",
        update_title=None,
        index_string=_PAGE,
        meta_tags=[{"name": "launch", "content": secrets.token_hex(8)}],
        suppress_callback_exceptions=True,  # the controls are made once the URL is known
        add_log_handler=False,
        enable_mcp=False,
        on_error=_show,
    )
    workspace = Workspace(market)
    app.layout = frame.shell()
    frame.register(app, workspace, settings or {})
    rules.register(app)
    sidebar.register(app)
    for part in (freshness, compare, holdings, account, data, how):
        part.register(app, workspace)
    keeper = Bookkeeper(workspace, book or BookAccess(is_open=False))
    build.register(app, keeper)
    tasks.register(app, jobs, "backtest", "Backtesting", workspace.backtest, partial(compare.draw_top, workspace))
    tasks.register(app, jobs, "build", "Choosing the stocks", workspace.build)
    tasks.register(app, jobs, "forecast", "Measuring past tracking error", workspace.forecast)
    tasks.register(app, jobs, "tradeoff", "Trying each budget", workspace.tradeoff)
    tasks.register(app, jobs, "frontier", "Trying each size", workspace.frontier)
    tasks.register(app, jobs, "load", "Reading", workspace.market)
    tasks.register(app, jobs, "fetch", "Downloading", workspace.fetch)
    accounts.register(app, jobs, keeper)
    logging.getLogger("tracking").addHandler(jobs)
    return app


def _show(error: Exception) -> None:
    """A view can fail where its result has left the cache and its upload is gone too."""
    set_props("backtest-error", {"data": tasks.failure(error)})
