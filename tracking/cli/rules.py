"""A file of rules on the command line. It sets the defaults of the flags, so any flag that is given outranks it."""

from pathlib import Path
from typing import Annotated, Any

from typer import Context, Option

from tracking.common import InputError

_PANEL = "Saved rules"


def _as_defaults(context: Context, path: str | None) -> str | None:
    if path is not None:
        from tracking.portfolio.rules_file import open_rules

        defaults = open_rules(path)
        if context.command.name == "backtest":  # Rules are for an account, which is traded.
            defaults |= {"traded": True, "methods": defaults.get("method", "msp-steady")}
        context.default_map = defaults
    return path


Rules = Annotated[
    str | None,
    Option(
        help="A file of rules. Flags outrank it.",
        metavar="PATH",
        callback=_as_defaults,
        is_eager=True,
        rich_help_panel=_PANEL,
    ),
]
SaveRules = Annotated[
    str | None,
    Option(help="Write this build's rules to a file, for next time.", metavar="PATH", rich_help_panel=_PANEL),
]


def save(path: str, settings: dict[str, Any]) -> None:
    """Only an earlier file of rules is replaced."""
    from tracking.outputs.files import written
    from tracking.portfolio.rules_file import open_rules, rules_text

    if Path(path).expanduser().exists():
        try:
            open_rules(path)
        except InputError:
            raise InputError(
                f"{path} exists, and is not a file of rules that can be read. Choose another name."
            ) from None
    written(rules_text(settings), path)


def typed(context: Context, flag: str) -> bool:
    """Whether the flag is on the command line itself."""
    source = context.get_parameter_source(flag)
    return source is not None and source.name == "COMMANDLINE"


def choose_size(context: Context, settings: dict[str, Any]) -> None:
    """A number of stocks on the command line outranks a target error in the rules."""
    if typed(context, "n_stocks"):
        if typed(context, "target_te"):
            raise InputError("--stocks and --target-te both set the number of stocks. Give one.")
        settings["target_te"] = None
