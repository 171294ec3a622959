"""Commands that add an account, change its rules, and delete it."""

import sys
from typing import Annotated

from typer import Context, Option, confirm

from tracking.cli.book.flags import BookFlags, Household, Name, RuleFlags
from tracking.cli.output import show, tell
from tracking.cli.rules import Rules
from tracking.cli.settings import BuildSettings
from tracking.common import InputError, listed_names


def add(
    context: Context,
    name: Name,
    place: BookFlags,
    settings: BuildSettings,
    flags: RuleFlags,
    household: Household = None,
    rules: Rules = None,
) -> None:
    """Add an account, with the rules that every build of it will follow."""
    from tracking.reports.book_text import rules_text

    book = place.open()
    book.add(name, household, **flags.given(context, settings))
    show(f"Added {name}. {rules_text(book.rules(name.strip()))}")
    tell(f"The book is at {book.path}. Next, give it your broker's file: {place.command('update', name, 'FILE')}")


def change(
    context: Context,
    name: Name,
    place: BookFlags,
    settings: BuildSettings,
    flags: RuleFlags,
    rename: Annotated[str | None, Option(help="A new name for the account.", metavar="NAME")] = None,
    household: Household = None,
    unset: Annotated[
        list[str] | None, Option(help="Rules to take away, as in max-weight,household.", metavar="A,B")
    ] = None,
    rules: Rules = None,
) -> None:
    """Change some of an account's rules, and keep the rest."""
    from tracking.reports.book_text import rules_text

    changes = flags.given(context, settings)
    if household is not None:
        changes["household"] = household
    removable = {
        flag.removeprefix("--"): each.name
        for each in context.command.params
        for flag in each.opts
        if each.name in (*settings, "household")
    }
    for flag in listed_names("unset", ",".join(unset or ())):
        if not (rule := removable.get(flag.removeprefix("--").replace("_", "-"))):
            raise InputError(f"--unset names {flag!r}, which is no rule. Use a flag's name, as in max-weight.")
        changes[rule] = None
    if not changes and rename is None:
        raise InputError("Nothing was given to change. Add a flag, as in --stocks 50.")
    book = place.open()
    book.change(name, rename=rename, **changes)
    new_name = (rename or name).strip()
    show(f"Changed {new_name}. {rules_text(book.rules(new_name))}")


def delete(
    name: Name, place: BookFlags, yes: Annotated[bool, Option("--yes", help="Do not ask first.")] = False
) -> None:
    """Remove an account with all its history. Only a backup can bring it back."""
    book = place.open()
    book.rules(name)  # A wrong name is refused before the user is asked anything.
    if not yes:
        if not sys.stdin.isatty():
            raise InputError(f"Deleting {name} removes all its history. Nothing was deleted. Pass --yes to confirm.")
        confirm(f"Delete {name} with all its history?", abort=True, err=True)
    book.delete(name)
    show(f"Deleted {name}.")
