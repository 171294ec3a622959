"""Flags that the book's commands share, and what they open."""

import os
import shlex
import subprocess
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Context, Option

import tracking
from tracking.cli.data import chosen_market
from tracking.cli.flags import METHOD_NAMES, DataFlags
from tracking.cli.rules import choose_size, typed
from tracking.common import InputError
from tracking.portfolio.policy import TAX, TAX_GROUP

GET_PRICES = "Run `tracking fetch`, or pass --historical or --data."

Name = Annotated[str, Argument(help="The account's name in the book.", metavar="NAME", show_default=False)]
Household = Annotated[
    str | None, Option(help="Accounts of one household keep each other from wash sales.", metavar="NAME")
]
FillDate = Annotated[
    str | None,
    Option("--date", help="The day on which the orders can fill. By default, the next trading day.", metavar="DATE"),
]


@dataclass(frozen=True)
class BookFlags:
    book: Annotated[
        str | None, Option(help="The book's file. By default TRACKING_BOOK, or in your data folder.", metavar="PATH")
    ] = None

    def open(self) -> "tracking.Book":
        return tracking.Book(self.book)

    def command(self, *words: object) -> str:
        """A command on this same book, quoted so that it can be pasted into a shell."""
        parts = ["tracking", "book", *map(str, words)]
        if self.book:
            parts += ["--book", self.book]
        return subprocess.list2cmdline(parts) if os.name == "nt" else shlex.join(parts)


@dataclass(frozen=True)
class RuleFlags:
    method: Annotated[str | None, Option(help=f"One of {METHOD_NAMES}.", metavar="NAME")] = None
    no_taxes: Annotated[bool, Option("--no-taxes", help="Turn tax off.", rich_help_panel=TAX_GROUP)] = False

    def given(self, context: Context, settings: dict[str, Any]) -> dict[str, Any]:
        """Only the rules on the command line or in its file of rules, so that the account keeps its others."""
        in_file = context.default_map or {}
        rules = {name: value for name, value in settings.items() if name in in_file or typed(context, name)}
        choose_size(context, rules)
        if self.method:
            rules["method"] = self.method
        if self.no_taxes:
            rules = {name: value for name, value in rules.items() if name not in TAX}
            rules["taxes"] = None
        return rules


def required_market(data: DataFlags) -> "tracking.Market":
    """A real account is never priced on the simulated market unasked."""
    market = chosen_market(data)
    if market is None:
        raise InputError(f"This needs prices, and none have been fetched. {GET_PRICES}")
    return market
