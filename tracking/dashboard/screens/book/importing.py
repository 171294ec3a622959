"""The drop zone for files of any number of accounts. It updates those that are known, and offers to add the rest."""

from typing import TYPE_CHECKING, Any

import dash_mantine_components as dmc
from dash import Dash, Input, State, html, set_props

import tracking
from tracking.common import InputError, some
from tracking.dashboard.bookkeeper import Bookkeeper
from tracking.dashboard.screens.book import rules, statements
from tracking.dashboard.screens.book.actions import on_action, redraw, says, show
from tracking.dashboard.widgets import button, card
from tracking.dashboard.workspace import Request

if TYPE_CHECKING:
    from tracking.book.changes import Update

_NAMED = 10
_HOUSEHOLD = "Give accounts that share a tax return one household, so that none undoes a tax loss of another."


def layout(day: str) -> html.Section:
    prompt = "One account or many, as CSV, Excel, OFX or QFX. Accounts that are listed here are saved at once."
    name = html.Div(dmc.TextInput(id="new-name", label="Name", value=""), id="new-naming", hidden=True)
    offer = [
        html.P(id="new-accounts", className="note plain"),
        html.Div([name, *rules.controls("new")], className="options"),
        html.P(_HOUSEHOLD, className="aside"),
        html.Div(button("Add", "new-add", True), className="actions"),
        says("new-says"),
    ]
    return card(
        "Add or update accounts",
        "A list of positions from your broker is enough. Lots and history make the tax figures exact.",
        statements.drop_zone("book-files", "Drop your broker's files to save them", prompt, day),
        says("book-files-says"),
        html.Div(offer, id="new-offer", hidden=True),
    )


def _accounts(keeper: Bookkeeper, upload: Request) -> list["tracking.Account"]:
    from tracking.accounts.brokers.reading import read_accounts

    return read_accounts(keeper.workspace.files(upload, "holdings"))


def _update_all(
    keeper: Bookkeeper, view: Request, upload: Request, day: str, add: dict[str, Any] | None = None
) -> dict[str, "Update | InputError"]:
    book, market, accounts = keeper.book(), keeper.market(view), _accounts(keeper, upload)
    days = [statements.day_for([account], day) for account in accounts]
    if len(set(days)) == 1:
        return book.update_all(keeper.workspace.files(upload, "holdings"), days[0], market=market, add=add)
    # Only some of the files state their day, so each account is given its own.
    results: dict[str, Update | InputError] = {}
    for account, own_day in zip(accounts, days, strict=True):
        results |= book.update_all(account, own_day, market=market, add=add)
    return results


def _failed_on(option: str, results: dict[str, "Update | InputError"]) -> list[str]:
    return [name for name, result in results.items() if isinstance(result, InputError) and result.option == option]


def _offer(new: list[str], is_nameless: bool) -> None:
    text = f"Not saved yet: {some(new, _NAMED)}."
    if is_nameless:
        text = "The files name no account. Name it to add it, or drop them under Update of the account they belong to."
    show("new-accounts", text)
    show("new-add", "Add this account" if len(new) == 1 else f"Add these {len(new):,} accounts")
    show("new-says", None)
    set_props("new-naming", {"hidden": not is_nameless})
    set_props("new-offer", {"hidden": not new})


def register(app: Dash, keeper: Bookkeeper) -> None:
    where = State("book-view", "data"), State("book-files-day", "value")

    @on_action(
        app, "book-files-says", Input("book-files-drop", "contents"), State("book-files-drop", "filename"), *where
    )
    def update(contents: list[str], names: list[str], view: Request, day: str) -> list[Any]:
        keeper.book()
        set_props("new-offer", {"hidden": True})
        upload = statements.received(keeper.workspace, "book-files", contents, names)
        results = _update_all(keeper, view, upload, day)
        nameless = _failed_on("name", results) if len(results) == 1 else []
        new = nameless or _failed_on("add", results)
        set_props("book-files-upload", {"data": {"files": upload, "new": new, "is_nameless": bool(nameless)}})
        _offer(new, bool(nameless))
        redraw(keeper, view)
        return [statements.report(name, result) for name, result in results.items() if name not in new]

    @on_action(
        app,
        "new-says",
        Input("new-add", "n_clicks"),
        *where,
        State("book-files-upload", "data"),
        State("new-name", "value"),
        *rules.states("new"),
    )
    def add(clicks: int, view: Request, day: str, dropped: Request, name: str, *values: str) -> None:
        book, chosen = keeper.book(), rules.given(*values)
        if dropped["is_nameless"]:
            (account,) = _accounts(keeper, dropped["files"])
            reports = [statements.report(name, statements.add_account(book, name.strip(), chosen, account, day))]
        else:
            known = set(book.names)
            results = _update_all(keeper, view, dropped["files"], day, chosen)
            reports = [statements.report(each, result) for each, result in results.items() if each not in known]
        show("book-files-says", reports)
        set_props("new-offer", {"hidden": True})
        redraw(keeper, view)
