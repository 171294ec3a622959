"""What the book knows of the chosen account: how it did, what it holds, its history, and its open questions."""

from functools import partial
from typing import TYPE_CHECKING, Any

import dash_mantine_components as dmc
import pandas as pd
from dash import ALL, Dash, Input, State, ctx, html

from tracking.common import InputError, label
from tracking.dashboard.bookkeeper import Bookkeeper, usual_day
from tracking.dashboard.fields import LABELS
from tracking.dashboard.screens.book import tables
from tracking.dashboard.screens.book.actions import on_action, redraw, show, show_error
from tracking.dashboard.widgets import card, graph, note, row, tags
from tracking.dashboard.workspace import Request
from tracking.data.market import Market
from tracking.reports.charts.account import against_index
from tracking.reports.wording import in_words

if TYPE_CHECKING:
    from tracking.book.book import Book
    from tracking.book.changes import Question

TRACKING_ERROR = "Tracking error is how far a year's return typically strays from the index's."
_BY_YEAR = (
    "Over a few weeks it is only a rough figure. Tax rests on estimated prices until you add your broker's history."
)
_CASH_ANSWERS = {
    "deposit": "I paid it in",
    "withdrawal": "I took it out",
    "income": "Dividends or interest",
    "costs": "Fees or costs",
}
_SHARE_ANSWERS = {"transfer": "A transfer", "trade": "I traded them", "split": "A split", "income": "A spin-off"}
_FACTS = {"statement": "Statement", "orders": "Orders sent", "answer": "Your answer"}
_FACTS_SHOWN = 60


def _question(question: "Question") -> html.Div:
    words = _CASH_ANSWERS if question.about == "CASH" else _SHARE_ANSWERS
    about = {"statement": question.statement, "about": question.about}
    buttons = [
        dmc.Button(words[answer], id=about | {"answer": answer}, size="xs", variant="default")
        for answer in question.answers
    ]
    text = html.Span(in_words(question.notice, LABELS))
    return html.Div([text, html.Div(buttons, className="actions")], className="note with-action")


def _performance(book: "Book", name: str, market: Market) -> Any:
    title = "Against the index"
    try:
        days, years = book.performance(name, market), book.by_year(name, market)
    except InputError as error:
        return card(title, error.on_screen(LABELS))
    if len(days) < 2:
        return card(title, "The chart starts once there are prices for a day after the first statement.")
    about = f"From {label(days.index[0])} to {label(days.index[-1])}. Money in or out does not count as a return."
    if len(book.pending(name, market)):
        about += " The orders that you sent count only once a statement shows them."
    chart = card(title, about, graph("book-chart", against_index(days)))
    return row(chart, card("Year by year", f"{TRACKING_ERROR} {_BY_YEAR}", tables.by_year(years)))


def _holdings(book: "Book", name: str, market: Market) -> html.Section:
    account = book.account(name, market)
    estimated = "“Estimated” marks what we worked out from your statements. Your broker's file of lots replaces it."
    lots = [html.Summary("Each purchase (tax lots)"), html.P(estimated, className="aside"), tables.lots(account)]
    about = f"As in the statement of {label(account.date)}."
    return card("Holdings", about, tables.holdings(account), html.Details(lots, className="fold"), id="book-holdings")


def _do_not_buy(book: "Book", name: str, market: Market) -> html.Section:
    table = book.do_not_buy(name, market, usual_day(market))
    if table.empty:
        return card("Do not buy", "Nothing is on the list. A stock is listed for 30 days after it is sold at a loss.")
    parts: list[Any] = []
    for until, tickers in table.groupby("until")["ticker"]:
        parts += [html.H3(f"Until after {label(until)}"), tags(tickers)]
    about = "These may have been sold at a loss. Buying one in any of your accounts would undo the tax saving."
    return card("Do not buy", about, *parts)


def _facts(facts: pd.DataFrame) -> html.Details:
    lines = []
    for fact in list[Any](facts.iloc[::-1].head(_FACTS_SHOWN).itertuples()):
        text = html.Div([html.Strong(f"{_FACTS[fact.kind]}, {label(fact.date)}"), html.Small(fact.about)])
        undo = dmc.Button("Undo", id={"undo": int(fact.Index)}, size="xs", variant="default")
        lines.append(html.Div([text, undo], className="plan"))
    return html.Details([html.Summary("What was saved, and undo"), *lines], className="fold")


def _details(book: "Book", name: str, market: Market) -> list[Any]:
    changes = tables.changes(book.changes(name, market))
    history = card("History", "What the statements showed, newest first.", changes, _facts(book.facts(name)))
    return [_do_not_buy(book, name, market), row(_holdings(book, name, market), history)]


def register(app: Dash, keeper: Bookkeeper) -> None:
    where = State("book-name", "value"), State("book-view", "data")

    @app.callback(Input("book-name", "value"), Input("book-view", "data"), on_error=partial(show_error, "book-details"))
    def draw(name: str | None, view: Request) -> None:
        book, market = keeper.book(), keeper.market(view)
        for place in ("book-questions", "book-performance", "book-details"):
            show(place, None)
        if name is None or name not in book.names:
            return
        if "statement" not in set(book.facts(name)["kind"]):
            show("book-performance", note("This account has no statement yet. Drop its files under Update.", "plain"))
            return
        show("book-questions", [_question(each) for each in book.questions(name, market)])
        show("book-performance", _performance(book, name, market))
        show("book-details", _details(book, name, market))

    @on_action(app, "book-settled", Input({"statement": ALL, "about": ALL, "answer": ALL}, "n_clicks"), *where)
    def settle(clicks: list[int], name: str, view: Request) -> html.P:
        pressed = ctx.triggered_id
        keeper.book().settle(name, pressed["answer"], pressed["about"], pressed["statement"])
        redraw(keeper, view)
        return note("Your answer is saved. You can undo it under History.", "good")

    @on_action(app, "book-undone", Input({"undo": ALL}, "n_clicks"), *where)
    def undo(clicks: list[int], name: str, view: Request) -> html.P:
        undone = keeper.book().undo(name, ctx.triggered_id["undo"])
        redraw(keeper, view)
        return note(f"Took out {undone}.", "good")
