"""The entry point. Commands import the heavy libraries only when they run, so that --help is instant."""

import io
import sys
from typing import Annotated

import typer

import tracking
from tracking.cli.backtest import backtest
from tracking.cli.book.app import book_app
from tracking.cli.build import build
from tracking.cli.dashboard import dashboard
from tracking.cli.data import check, fetch
from tracking.cli.flags import grouped
from tracking.cli.output import show, tell
from tracking.cli.study import study
from tracking.cli.sweep import frontier, sweep
from tracking.common import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (dashboard, fetch, check, backtest, build, frontier, sweep, study):
    app.command()(grouped(command))
app.add_typer(book_app, name="book")


@app.callback(invoke_without_command=True)
def _root(version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False) -> None:
    """Follow a stock index with a few of its stocks."""
    if version:
        show(f"tracking {tracking.__version__}")
        raise typer.Exit


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a Windows code page may lack a letter of a ticker
    try:
        app(arguments, prog_name="tracking")
    except InputError as error:
        tell(f"Error: {error}")
        raise SystemExit(2) from None
