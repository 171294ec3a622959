"""Commands that copy the book: whole, or as CSV files."""

from typing import Annotated

from typer import Argument

from tracking.cli.book.flags import BookFlags
from tracking.cli.output import show


def backup(path: Annotated[str, Argument(help="The file to write.", metavar="PATH")], place: BookFlags) -> None:
    """Write a whole copy of the book, which --book opens."""
    show(f"Saved a copy of the book in {place.open().backup(path)}.")


def export(folder: Annotated[str, Argument(help="The folder to write.", metavar="FOLDER")], place: BookFlags) -> None:
    """Write every statement, order, lot and trade as CSV files."""
    paths = place.open().export(folder)
    show(f"Saved {', '.join(path.name for path in paths)} in {folder}.")
