"""Brokers' files on their way into the book, and the report of what they changed."""

from typing import TYPE_CHECKING, Any

import dash_mantine_components as dmc
from dash import dcc, html, set_props

import tracking
from tracking.common import InputError, label, plural
from tracking.dashboard.fields import LABELS
from tracking.dashboard.uploads import decoded, zone
from tracking.dashboard.widgets import note, notices, problem
from tracking.dashboard.workspace import MAX_UPLOAD_BYTES, Request, Workspace

if TYPE_CHECKING:
    from tracking.book.book import Book
    from tracking.book.changes import Update

_TOO_LARGE = f"That is over the limit of {MAX_UPLOAD_BYTES // 10**6} MB. Drop fewer files at a time."


def drop_zone(name: str, title: str, prompt: str, day: str) -> html.Div:
    """The zone, after the field for the files' day. The store `NAME-upload` has the token of the last drop."""
    drop = zone(name, title, prompt, True, _TOO_LARGE, [dcc.Store(f"{name}-upload"), problem(f"{name}-refusal")])
    field = dmc.TextInput(id=f"{name}-day", label="Date, if the files give none", value=day, placeholder="Today")
    return html.Div([field, drop], className="dated-drop")


def received(workspace: Workspace, name: str, contents: list[str], names: list[str]) -> Request:
    """Keep what was dropped, and empty the zone so that the same file can be dropped again."""
    set_props(f"{name}-drop", {"contents": None})
    set_props(f"{name}-refusal", {"children": ""})
    files = [decoded(*each) for each in zip(names, contents, strict=True)]
    if sum(len(file.content) for file in files) > MAX_UPLOAD_BYTES:
        raise InputError(_TOO_LARGE)
    return workspace.keep(files)


def day_for(accounts: list["tracking.Account"], typed: str) -> str | None:
    """The `date` to give the book. A day that the files state outranks the one that was typed."""
    from tracking.book.facts import stated_day

    if all(map(stated_day, accounts)):
        return None
    return typed.strip() or None


def add_account(book: "Book", name: str, rules: dict[str, Any], account: "tracking.Account", day: str) -> "Update":
    """A new account with its first statement. If the statement is refused, no empty account is left behind."""
    book.add(name, **rules)
    try:
        return book.update(name, account, day_for([account], day))
    except InputError:
        book.delete(name)
        raise


def report(name: str, result: "Update | InputError") -> html.Div:
    from tracking.reports.book_text import update_sentences

    if isinstance(result, InputError):
        return html.Div(note(f"{name}: {result.on_screen(LABELS)}", "bad"))
    sentences = ["Nothing new."]
    if result.statement:
        sentences = [f"Saved the statement of {label(result.date)}.", *update_sentences(result)]
    if result.questions:
        sentences.append(f"It leaves {plural(len(result.questions), 'question')} for you.")
    line = html.P([html.Strong(f"{name}: "), " ".join(sentences)])
    return html.Div([line, *notices(result.notices)], className="reported")
