"""Save to Accounts, on the Build screen."""

import dash_mantine_components as dmc
from dash import Dash, Input, State, html, set_props

import tracking
from tracking.common import InputError, label
from tracking.dashboard.bookkeeper import CLOSED, Bookkeeper, usual_day
from tracking.dashboard.screens.book.actions import on_action, says, show
from tracking.dashboard.screens.book.statements import add_account
from tracking.dashboard.widgets import button, card, note
from tracking.dashboard.workspace import Request

_USUAL_NAME = "My account"


def layout() -> html.Section:
    name = dmc.TextInput(id="keep-name", label="Name", value="", placeholder=_USUAL_NAME)
    return card(
        "Remember this account",
        "Save its holdings and your rules on this computer. Next time, drop your new positions on Accounts.",
        html.Div(name, className="options"),
        dmc.Checkbox(id="keep-sent", label="I have sent these orders to my broker", checked=False, mt="sm"),
        html.Div(button("Save to Accounts", "keep-save", True), className="actions"),
        says("keep-says"),
        id="keep-account",
    )


def _own_name(account: "tracking.Account | None") -> str:
    return (account and (account.owner.name or account.owner.number)) or _USUAL_NAME


def register(app: Dash, keeper: Bookkeeper) -> None:
    workspace = keeper.workspace

    @app.callback(Input("build-done", "data"), prevent_initial_call=True)
    def offer(request: Request | None) -> None:
        """New orders have not been sent, whatever was ticked for the last ones."""
        if request:
            set_props("keep-name", {"placeholder": _own_name(workspace.account(request))})
            set_props("keep-sent", {"checked": False})
            set_props("keep-save", {"disabled": not keeper.is_open})
            show("keep-says", None if keeper.is_open else note(CLOSED, "plain"))

    @on_action(
        app,
        "keep-says",
        Input("keep-save", "n_clicks"),
        State("build-done", "data"),
        State("keep-name", "value"),
        State("keep-sent", "checked"),
    )
    def save(clicks: int, request: Request, typed_name: str, is_sent: bool) -> html.P:
        book, market = keeper.book(), keeper.market(request)
        account, orders = workspace.account(request), workspace.orders(request)
        if orders is None:
            raise InputError("There is no account to save yet. Drop your broker's files, or enter some money in.")
        name = typed_name.strip() or _own_name(account)
        is_all_cash = account is None
        if account is None:
            account = tracking.Account(cash=orders.amount)
        day = label(orders.date) if request["as_of"] else usual_day(market)
        update = add_account(book, name, workspace.rules(request), account, day)
        held = "its cash" if is_all_cash else "its holdings"
        saved = f"{name} is saved with {held} of {label(update.date)}"
        if is_sent and book.record(name, orders):
            saved += ", and its orders are marked as sent"
        return note(f"{saved}. You will find it under Accounts.", "good")
