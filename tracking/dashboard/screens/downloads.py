"""The files that Build offers."""

from dataclasses import replace
from functools import partial

from dash import Dash
from dash.exceptions import PreventUpdate

import tracking
from tracking.common import label
from tracking.dashboard.callbacks import offer_files
from tracking.dashboard.workspace import Request, Workspace

_FILES = {
    "save-build": "weights.csv",
    "save-proposal": "proposal.html",
    "save-orders": "orders.csv",
    "save-checklist": "checklist.html",
    "save-basket": "ibkr_basket.csv",
    "save-rebalance": "ibkr_rebalance.csv",
}


def register(app: Dash, workspace: Workspace) -> None:
    offer_files(app, list(_FILES), partial(_file, workspace), "build")


def _file_name(kind: str, portfolio: "tracking.Portfolio", account: "tracking.Account | None") -> str:
    """Whose it is and of which day, so that one client's file is not taken for another's."""
    from tracking.book.review import folder_name
    from tracking.reports.proposal import account_name

    if account is None:
        return kind
    whose = account_name(portfolio) if account.owner else account.name.partition(".")[0]
    return f"{folder_name(whose)} {label(portfolio.as_of)} {kind}"


def _file(workspace: Workspace, pressed: str, request: Request) -> tuple[str, str]:
    example = bool(request["holdings"] and request["holdings"].get("example"))  # Its stocks may be real ones.
    portfolio, kind = workspace.build(request), _FILES[pressed]
    name = f"simulated_{kind}" if example else _file_name(kind, portfolio, workspace.account(request))
    if pressed in ("save-build", "save-proposal"):
        return name, portfolio.to_csv() if pressed == "save-build" else tracking.report(portfolio)
    if (orders := workspace.orders(request)) is None:
        raise PreventUpdate
    if example:
        orders = replace(orders, table=orders.table.assign(simulated=True))
    texts = {
        "save-orders": orders.to_csv,
        "save-checklist": orders.to_checklist,
        "save-basket": orders.to_ibkr,
        "save-rebalance": orders.to_ibkr_rebalance,
    }
    return name, texts[pressed]()
