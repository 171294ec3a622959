"""Build's first step: the broker's files, what was read from them, and what is set aside."""

from collections.abc import Iterable
from typing import Any

import dash_mantine_components as dmc
import pandas as pd
from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.exceptions import PreventUpdate

from tracking.accounts.account import Account
from tracking.accounts.counting import Choices, symbols_to_fetch
from tracking.accounts.managed import Managed, manage
from tracking.accounts.sample import NAME
from tracking.common import InputError, some
from tracking.dashboard import freshness, reading, tasks, uploads
from tracking.dashboard.callbacks import when_given
from tracking.dashboard.fields import CHOICES, arguments
from tracking.dashboard.screens import plans
from tracking.dashboard.widgets import button, notices, step
from tracking.dashboard.workspace import ACCOUNT_OPTIONS, Request, Workspace
from tracking.data.fetching import is_fetched

# These say something of the account, so they stay out of the URL.
_READING = ("account-name", *(f"account-{name}" for name in ACCOUNT_OPTIONS))
CONTROLS = (*_READING, "account-sell")
_IN_THE_SUMMARY = ("set_aside", "counted", "could_be_counted")  # These notices would only repeat it.
_AMOUNTS = ("amount", "deposit", "withdraw", "gains_this_year")


def layout() -> html.Section:
    prompt = "Drop your positions: CSV, Excel, OFX or QFX. For tax, drop lots and history together with them."
    which = dmc.Select(id="account-name", data=[], label="Account", placeholder="All, added up", clearable=True)
    sell = dmc.TagsInput(id="account-sell", data=[], value=[])  # Each holding's own choice fills this in.
    get_prices = [html.Span(id="unpriced"), button("Get their prices", "fetch-others", True)]
    example = html.Button("try a simulated example", id="example", className="link")
    options = [reading.control("account", name) for name in ACCOUNT_OPTIONS]
    return html.Section(
        [
            html.H2(step(1, "Your account")),
            uploads.drop_zone("holdings", "Your broker's files", prompt, several=True),
            html.P(["Or ", example, ", or start from cash."], className="aside without-account"),
            html.Div(options, id="account-options", className="options", hidden=True),
            html.Div(which, id="account-choice", hidden=True),
            html.Div(id="account-summary"),
            html.Div(get_prices, id="others-offer", className="note with-action", hidden=True),
            html.Div(sell, hidden=True),
            html.Div(id="account-reading"),
            dcc.Store("account-choices", storage_type="session"),
        ],
        id="account",
        className="card for-build",
    )


def managed_part(workspace: Workspace, request: Request) -> Managed:
    account = workspace.account(request)
    if account is None:
        return Managed()
    as_of = arguments(request, "as_of")["as_of"]
    choices = Choices(*(request[name] or () for name in ("account-sell", *CHOICES)))
    return manage(account, workspace.market(request["source"]).until(as_of), choices, today=as_of is None)


def _number(value: float, form: str = ",.2f") -> str:
    return "" if pd.isna(value) else format(value, form)


def _figures(rows: Iterable[tuple[Any, ...]], head: Any = None, look: str = "") -> html.Table:
    """Each row is a name, and then its figures."""
    body = html.Tbody([html.Tr([html.Th(name), *map(html.Td, figures)]) for name, *figures in rows])
    return html.Table([head, body], className=f"figures {look}")


def _summary(managed: Managed, lists: dict[str, list[str]]) -> list[Any]:
    form = ",.2f" if managed.in_money else ".4g"
    count = len(managed.values)
    amounts = {f"{count:,} stock{'' if count == 1 else 's'}": sum(managed.values.values())}
    proceeds = sum(each.value for each in managed.sales)
    amounts |= {"Cash": managed.cash - proceeds} | ({"To be sold": proceeds} if proceeds else {})
    amounts["To manage"] = managed.worth
    parts = [_figures([(name, _number(amount, form)) for name, amount in amounts.items()], look="with-total")]
    parts += plans.rows(managed, lists)
    return [*parts, *notices(each for each in managed.notices if each.code not in _IN_THE_SUMMARY)]


def _what_was_read(account: Account, managed: Managed) -> html.Details:
    known_lots = account.lots.dropna().groupby("ticker").size()
    rows = [
        (str(name), _number(row["shares"], ",.10g"), _number(row["value"]), known_lots.get(name, ""))
        for name, row in account.positions.iterrows()
    ]
    head = html.Thead(html.Tr([html.Th("Holding"), *(html.Td(title) for title in ("Shares", "Value", "Lots"))]))
    lines = html.Ul([html.Li(str(line)) for line in (*account.reading, *managed.reading)])
    table = html.Div(_figures(rows, head), className="scrolls")
    return html.Details([html.Summary("What was read"), lines, table], className="fold")


def register(app: Dash, workspace: Workspace) -> None:
    uploads.register(app, workspace, "holdings")
    plans.register(app)

    @when_given(
        app,
        Output("fetch-request", "data", allow_duplicate=True),
        Output("screen", "value", allow_duplicate=True),
        Input("fetch-others", "n_clicks"),
        State("load-done", "data"),
        State("holdings-upload", "data"),
        State("as_of", "value"),
        [State(name, "value") for name in _READING],
    )
    def get_prices(clicks: int, source: Request, upload: Request, as_of: str, *options: Any) -> tuple[Any, Any]:
        """Prices from Yahoo go only with an index from there. For any other, the Data screen takes a file."""
        market = workspace.market(source)
        if not is_fetched(market):
            return no_update, "data"
        request = {"source": source, "holdings": upload, "as_of": as_of} | dict(zip(_READING, options, strict=True))
        account = workspace.account(request)
        return freshness.fetch_again(market) | {"others": symbols_to_fetch(account) if account else []}, no_update

    @when_given(app, Output("holdings-upload", "data", allow_duplicate=True), Input("example", "n_clicks"))
    def use_example(clicks: int) -> Request:
        return {"example": True, "names": [NAME]}

    app.clientside_callback(  # a store that is given `undefined` saves itself again without end
        "(...values) => ({upload: values.pop() ?? null, values: values.map(value => value ?? null)})",
        Output("account-choices", "data"),
        [Input(name, "value") for name in CONTROLS],
        State("holdings-upload", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        [Output(name, "value") for name in _READING],
        Output("account-sell", "value", allow_duplicate=True),
        Output("account-name", "data", allow_duplicate=True),
        [Output(name, "value", allow_duplicate=True) for name in _AMOUNTS],
        Input("holdings-upload", "data"),
        State("account-choices", "data"),
        prevent_initial_call=True,
    )
    def choices_for(upload: Request | None, kept: Request | None) -> list[Any]:
        """After a reload they are as they were. What was chosen for one account is not applied to the next."""
        if upload != (kept or {}).get("upload"):
            cleared = [reading.cleared(name.removeprefix("account-")) for name in _READING]
            return [*cleared, [], [], *("" for _ in _AMOUNTS)]
        if not kept:
            raise PreventUpdate
        name, *_ = kept["values"]
        offered = [name] if name else []  # A control drops a value that it does not offer.
        return [*kept["values"], offered, *(no_update for _ in _AMOUNTS)]

    @app.callback(
        output={
            "summary": Output("account-summary", "children"),
            "reading": Output("account-reading", "children"),
            "names": Output("account-name", "data"),
            "one account": Output("account-choice", "hidden"),
            "unpriced": Output("unpriced", "children"),
            "no offer": Output("others-offer", "hidden"),
        },
        inputs={
            "request": {
                "source": Input("load-done", "data"),
                "holdings": Input("holdings-upload", "data"),
                "as_of": Input("as_of", "value"),
                **{name: Input(name, "value") for name in (*_READING, *plans.LISTS.values())},
            }
        },
    )
    def draw(request: Request) -> dict[str, Any]:
        shown: dict[str, Any] = {"names": no_update, "summary": None, "reading": None, "unpriced": "", "no offer": True}
        shown["one account"] = not request["account-name"]
        try:
            account = workspace.account(request)
            if account and account.accounts:
                shown |= {"names": list(account.accounts), "one account": False}
            managed = managed_part(workspace, request)
        except InputError:  # The build fails in the same way, and shows the cause.
            return shown
        if account is None:
            return shown
        if managed.unpriced:
            offer = f"With the prices of {some(managed.unpriced)}, the stocks could make up for what they hold."
            shown |= {"unpriced": offer, "no offer": False}
        lists = {choice: request[control] or [] for choice, control in plans.LISTS.items()}
        return shown | {"summary": _summary(managed, lists), "reading": _what_was_read(account, managed)}

    @app.callback(
        Output("account-options", "hidden"),
        Input("build-error", "data"),
        [Input(f"account-{name}", "value") for name in ACCOUNT_OPTIONS],
        prevent_initial_call=True,
    )
    def offer_options(error: tasks.Error, *values: Any) -> bool:
        return not (any(values) or (error and error["option"] in ACCOUNT_OPTIONS))
