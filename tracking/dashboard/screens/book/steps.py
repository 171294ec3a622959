"""The three steps of running an account: update it, build its orders, and mark them as sent."""

import secrets
from collections.abc import Callable
from functools import partial
from typing import Any

import dash_mantine_components as dmc
from dash import ALL, Dash, Input, State, ctx, dcc, html, set_props

import tracking
from tracking.common import InputError, label
from tracking.dashboard import tasks
from tracking.dashboard.bookkeeper import Bookkeeper, Built
from tracking.dashboard.screens import trades
from tracking.dashboard.screens.book import statements
from tracking.dashboard.screens.book.actions import on_action, redraw, says, show, show_error
from tracking.dashboard.widgets import button, card, note, notices, step
from tracking.dashboard.workspace import Request
from tracking.data.market import Market

SENT = "The orders are marked as sent. Once they are filled, update the account with a new list of positions."
TYPED = {"deposit": "book-deposit", "withdraw": "book-withdraw", "as_of": "book-as-of"}  # The controls of a build.
_FILES = {"checklist.html": "Checklist to print", "orders.csv": "Orders CSV", "proposal.html": "Proposal to print"}


def layout(day: str) -> list[Any]:
    update = card(
        step(1, "Update"),
        "Tell us what the account holds now.",
        statements.drop_zone("book-update", "Drop this account's files to save them", "Positions are enough.", day),
        says("book-update-says"),
        html.Div(button("Use it anyway", "book-anyway"), id="book-anyway-offer", hidden=True),
    )
    fields = [
        dmc.TextInput(id="book-deposit", label="Money in", value="", leftSection="$"),
        dmc.TextInput(id="book-withdraw", label="Money out", value="", leftSection="$"),
        dmc.TextInput(id="book-as-of", label="As of", value="", placeholder="The latest prices"),
    ]
    build = card(
        step(2, "Build"),
        "Work out what to buy and sell. This saves nothing and sends nothing.",
        html.Div(fields, className="options"),
        html.Div(button("Build orders", "book-build", True), className="actions"),
        tasks.status("book-orders"),
        says("book-build-says"),
        html.Div(id="book-order-list"),
    )
    send = card(
        step(3, "Mark as sent"),
        "Place the orders with your broker, and then mark them here so that they are never suggested twice.",
        html.Div(dmc.Button("Mark as sent", id="book-send", size="xs", disabled=True), className="actions"),
        says("book-send-says"),
        dcc.Store("book-sent"),
    )
    return [update, build, send]


def _order_list(built: Built, narrow: bool, market: Market) -> list[Any]:
    from tracking.reports.answer import closeness, trades_and_tax

    portfolio, orders = built.portfolio, built.orders
    raised = notices((*portfolio.notices, *orders.notices))
    answer = html.Div([html.Strong(" ".join(trades_and_tax(portfolio, orders))), html.P(closeness(portfolio, orders))])
    if orders.table.empty:
        return [answer, *raised]
    figures = [*trades.money_stats(portfolio, orders), *trades.error_stats(portfolio, held=True)]
    files = [dmc.Button(text, id={"book-file": name}, size="xs", variant="default") for name, text in _FILES.items()]
    return [
        answer,
        html.Div(raised),
        html.Div(figures, className="stats"),
        html.Div(files, className="actions"),
        *trades.order_list(orders, narrow, market.names),
        trades.lots(orders, narrow),
    ]


def _file(built: Built, name: str, kind: str) -> dict[str, str]:
    from tracking.book.review import folder_name

    texts: dict[str, Callable[[], str]] = {
        "checklist.html": built.orders.to_checklist,
        "orders.csv": built.orders.to_csv,
        "proposal.html": partial(tracking.report, built.portfolio),
    }
    return {"content": texts[kind](), "filename": f"{folder_name(name)} {label(built.orders.date)} {kind}"}


def _update(keeper: Bookkeeper, upload: Request, name: str, view: Request, day: str, anyway: bool) -> html.Div:
    book = keeper.book()
    from tracking.accounts.brokers.reading import read_accounts

    set_props("book-anyway-offer", {"hidden": True})
    files = keeper.workspace.files(upload, "holdings")
    own_day = statements.day_for(read_accounts(files), day)
    try:
        update = book.update(name, files, own_day, market=keeper.market(view), anyway=anyway)
    except InputError as error:
        set_props("book-anyway-offer", {"hidden": error.option != "anyway"})
        raise
    redraw(keeper, view)
    return statements.report(name, update)


def register(app: Dash, keeper: Bookkeeper) -> None:
    where = State("book-name", "value"), State("book-view", "data")
    day, done = State("book-update-day", "value"), State("book-orders-done", "data")
    drop = Input("book-update-drop", "contents"), State("book-update-drop", "filename")

    @on_action(app, "book-update-says", *drop, *where, day)
    def update(contents: list[str], names: list[str], name: str, view: Request, day: str) -> html.Div:
        keeper.book()
        upload = statements.received(keeper.workspace, "book-update", contents, names)
        set_props("book-update-upload", {"data": upload})
        return _update(keeper, upload, name, view, day, anyway=False)

    @on_action(
        app, "book-update-says", Input("book-anyway", "n_clicks"), State("book-update-upload", "data"), *where, day
    )
    def update_anyway(clicks: int, upload: Request, name: str, view: Request, day: str) -> html.Div:
        return _update(keeper, upload, name, view, day, anyway=True)

    typed = [State(control, "value") for control in TYPED.values()]

    @on_action(app, "book-build-says", Input("book-build", "n_clicks"), *where, *typed)
    def build(clicks: int, name: str, view: Request, *values: str) -> None:
        request = redraw(keeper, view) | dict(zip(TYPED, values, strict=True))
        # Each press has a token of its own, under which the server keeps the orders that it shows.
        set_props("book-orders-request", {"data": request | {"name": name, "press": secrets.token_hex(16)}})

    @app.callback(
        Input("book-orders-request", "data"),
        Input("book-orders-done", "data"),
        Input("book-orders-error", "data"),
        Input("book-name", "value"),
        Input("book-view", "data"),
        State("book-sent", "data"),
        State("narrow", "data"),
        prevent_initial_call=True,
        on_error=partial(show_error, "book-order-list"),
    )
    def draw(
        request: Request | None,
        done: Request | None,
        error: tasks.Error,
        name: str,
        view: Request,
        sent: Request | None,
        narrow: bool,
    ) -> None:
        """Orders show only while their account, their prices and the book are as they were built for."""
        show("book-order-list", None)
        show("book-send-says", None)
        set_props("book-send", {"disabled": True})
        if request is None or request["name"] != name:
            return
        is_sent = sent == view | {"press": request["press"]}
        if not (is_sent or all(request[key] == view[key] for key in view)):
            return
        if done != request:
            show("book-order-list", error and note(error["message"], "bad"))
            return
        built = keeper.built(request)
        show("book-order-list", _order_list(built, narrow, keeper.market(view)))
        show("book-send-says", note(SENT, "good") if is_sent else None)
        set_props("book-send", {"disabled": is_sent or built.orders.table.empty})

    @on_action(app, "book-build-says", Input({"book-file": ALL}, "n_clicks"), done)
    def download(clicks: list[int], request: Request) -> None:
        file = _file(keeper.built(request), request["name"], ctx.triggered_id["book-file"])
        set_props("download", {"data": file})

    @on_action(app, "book-send-says", Input("book-send", "n_clicks"), done)
    def mark_as_sent(clicks: int, request: Request) -> html.P:
        orders = keeper.built(request).orders
        if keeper.state() != request["state"]:
            raise InputError("Your saved accounts have changed since these orders were built. Build them again.")
        keeper.book().record(request["name"], orders)
        set_props("book-sent", {"data": redraw(keeper, request) | {"press": request["press"]}})
        return note(SENT, "good")
