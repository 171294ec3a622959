"""Build's first step: the broker's files, what was read from them, and what is set aside."""

from collections.abc import Iterable
from typing import Any

import dash_mantine_components as dmc
import pandas as pd
from dash import Dash, Input, Output, State, dcc, html, no_update, set_props

from tracking.accounts.account import Account
from tracking.accounts.counting import symbols_to_fetch
from tracking.accounts.managed import Managed
from tracking.accounts.sample import NAME
from tracking.common import InputError, dollars, plural, some
from tracking.dashboard import freshness, reading, tasks, uploads
from tracking.dashboard.callbacks import when_given
from tracking.dashboard.fields import AMOUNTS, MONEY, TAX
from tracking.dashboard.screens import plans
from tracking.dashboard.widgets import button, step, tab_store
from tracking.dashboard.workspace import ACCOUNT_OPTIONS, ALL_ACCOUNTS, READING, Request, Workspace
from tracking.data.fetching import is_fetched
from tracking.portfolio.rules_file import RULES

CONTROLS = (*READING, "account-sell")
IN_THE_SUMMARY = ("set_aside", "counted", "could_be_counted")  # These notices would only repeat it.
_OWN_AMOUNTS = tuple(name for name in AMOUNTS if name in (*MONEY, *TAX) and name not in RULES)


def layout() -> html.Section:
    prompt = "Drop your positions: CSV, Excel, OFX or QFX. For tax, add your lots, which say what each purchase cost."
    which = dmc.Select(id="account-name", data=[], label="Account", placeholder="Pick one", searchable=True)
    sell = dmc.TagsInput(id="account-sell", data=[], value=[])  # Each holding's own choice fills this in.
    get_prices = [html.Span(id="unpriced"), button("Get their prices", "fetch-others", True)]
    example = html.Button("try a simulated example", id="example", className="link")
    options = [reading.control("account", name) for name in ACCOUNT_OPTIONS]
    return html.Section(
        [
            html.H2(step(1, "Your account")),
            uploads.drop_zone("holdings", "Your broker's files", prompt, several=True),
            html.P(
                ["Or ", example, ". To start from cash, enter it under Money in."], className="aside without-account"
            ),
            html.Div(options, id="account-options", className="options", hidden=True),
            html.Div(which, id="account-choice", hidden=True),
            html.Div(id="account-summary"),
            html.Div(get_prices, id="others-offer", className="note with-action", hidden=True),
            html.Div(sell, hidden=True),
            html.Div(id="account-reading"),
            tab_store("account-choices"),
            dcc.Store("holdings"),  # The upload, once the controls have been set for it.
        ],
        id="account",
        className="card for-build",
    )


def _number(value: float, form: str) -> str:
    return "" if pd.isna(value) else format(value, form)


def _figures(rows: Iterable[tuple[Any, ...]], head: Any = None, look: str = "") -> html.Table:
    """Each row is a name, and then its figures."""
    body = html.Tbody([html.Tr([html.Th(name), *map(html.Td, figures)]) for name, *figures in rows])
    return html.Table([head, body], className=f"figures {look}")


def _summary(managed: Managed, lists: dict[str, list[str]]) -> list[Any]:
    proceeds = managed.proceeds
    amounts = {plural(len(managed.values), "stock"): sum(managed.values.values()), "Cash": managed.cash - proceeds}
    if proceeds:
        amounts["To be sold"] = proceeds
    if counted := sum(each.value for each in managed.still_counted):
        amounts["Kept, or sold gradually"] = counted
    amounts["In all, today"] = managed.worth + counted
    rows = [(name, dollars(amount) if managed.in_money else f"{amount:.4g}") for name, amount in amounts.items()]
    return [_figures(rows, look="with-total"), *plans.rows(managed, lists)]


def _has_lots(workspace: Workspace, upload: Request | None, source: Request) -> bool:
    try:
        accounts = workspace.accounts({"holdings": upload, "source": source, "as_of": ""})
    except InputError:
        return False
    return any(len(each.lots.dropna()) for each in accounts)


def _is_another_account(upload: Request | None, before: Request | None) -> bool:
    """Whether none of the earlier files is left. What was typed before any file came is meant for the first."""
    if not before:
        return False
    return not set(before.get("contents", ())) & set((upload or {}).get("contents", ()))


def _what_was_read(account: Account, managed: Managed) -> html.Details:
    known_lots = account.lots.dropna().groupby("ticker").size()
    rows = [
        (str(name), _number(row["shares"], ",.10g"), _number(row["value"], ",.0f"), known_lots.get(name, ""))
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
        [State(name, "value") for name in READING],
    )
    def get_prices(clicks: int, source: Request, upload: Request, as_of: str, *options: Any) -> tuple[Any, Any]:
        """Prices from Yahoo go only with an index from there. For any other, the Data screen takes a file."""
        market = workspace.market(source)
        if not is_fetched(market):
            return no_update, "data"
        request = {"source": source, "holdings": upload, "as_of": as_of} | dict(zip(READING, options, strict=True))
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
        Output("holdings", "data"),
        Input("holdings-upload", "data"),
        State("account-choices", "data"),
        State("load-done", "data"),
        prevent_initial_call=True,
    )
    def choices_for(upload: Request | None, kept: Request | None, source: Request) -> Request | None:
        """After a reload they are as they were. What was chosen for one account is not applied to the next."""
        empty: dict[str, Any] = {name: reading.cleared(name.removeprefix("account-")) for name in READING}
        empty["account-sell"] = []
        before = (kept or {}).get("upload")
        values: dict[str, Any] = dict(zip(CONTROLS, kept["values"], strict=True)) if kept else empty
        if upload == before:
            if name := values["account-name"]:
                set_props("account-name", {"data": [name]})  # A control drops a value that it does not offer.
        else:
            if _is_another_account(upload, before):
                values = empty | dict.fromkeys(_OWN_AMOUNTS, "")
            values["account-name"] = None
            set_props("account-choices", {"data": {"upload": upload, "values": [values[name] for name in CONTROLS]}})
            if _has_lots(workspace, upload, source):
                values["taxes"] = "on"
        for name, value in values.items():
            set_props(name, {"value": value})
        return upload

    @app.callback(
        output={
            "summary": Output("account-summary", "children"),
            "reading": Output("account-reading", "children"),
            "names": Output("account-name", "data"),
            "one account": Output("account-choice", "hidden"),
            "unpriced": Output("unpriced", "children"),
            "no offer": Output("others-offer", "hidden"),
            "has value": Output("amount", "disabled"),
        },
        inputs={
            "request": {
                "source": Input("load-done", "data"),
                "holdings": Input("holdings", "data"),
                "as_of": Input("as_of", "value"),
                **{name: Input(name, "value") for name in (*READING, *plans.LISTS.values())},
            }
        },
    )
    def draw(request: Request) -> dict[str, Any]:
        shown: dict[str, Any] = {"names": no_update, "summary": None, "reading": None, "unpriced": "", "no offer": True}
        shown |= {"one account": not request["account-name"], "has value": False}
        try:
            found = workspace.accounts(request)
            names = found[0].accounts if len(found) == 1 else [str(each.owner) for each in found]
            if names:
                shown |= {"names": [*dict.fromkeys(names), ALL_ACCOUNTS], "one account": False}
            account, managed = workspace.account(request), workspace.managed(request)
        except InputError:  # The build fails in the same way, and shows the cause.
            return shown
        if account is None:
            return shown
        if managed.unpriced:
            offer = f"There are no prices for {some(managed.unpriced)}. With them, we could avoid overlap."
            shown |= {"unpriced": offer, "no offer": False}
        lists = {choice: request[control] or [] for choice, control in plans.LISTS.items()}
        summary = {"summary": _summary(managed, lists), "reading": _what_was_read(account, managed)}
        return shown | summary | {"has value": managed.in_money}

    @app.callback(
        Output("account-options", "hidden"),
        Input("build-error", "data"),
        [Input(f"account-{name}", "value") for name in ACCOUNT_OPTIONS],
        prevent_initial_call=True,
    )
    def offer_options(error: tasks.Error, *values: Any) -> bool:
        return not (any(values) or (error and error["option"] in ACCOUNT_OPTIONS))
