"""The group of commands for the book."""

from collections.abc import Callable

import typer

from tracking.cli.book.accounts import add, change, delete
from tracking.cli.book.copies import backup, export
from tracking.cli.book.orders import build, record
from tracking.cli.book.review import review
from tracking.cli.book.showing import show_account
from tracking.cli.book.statements import settle, undo, update
from tracking.cli.flags import grouped

_COMMANDS: dict[str, Callable[..., None]] = {
    "add": add,
    "update": update,
    "build": build,
    "record": record,
    "show": show_account,
    "review": review,
    "settle": settle,
    "undo": undo,
    "change": change,
    "backup": backup,
    "export": export,
    "delete": delete,
}

book_app = typer.Typer(no_args_is_help=True, help="Keep accounts: their rules, statements, orders and performance.")
for name, command in _COMMANDS.items():
    book_app.command(name)(grouped(command))
