"""The flags of the policy's settings. They are made from the declarations in `portfolio/policy.py`."""

import inspect
from collections.abc import Collection
from typing import Annotated, Any

from typer import BadParameter, Option

from tracking.common import typed_amount
from tracking.common.settings import LISTS, Setting, Unit
from tracking.portfolio.policy import GROUPS, TAX, settings_of

# A command takes the settings of a job by having an argument named `settings` of one of these types.
BuildSettings = Annotated[dict[str, Any], "build"]
BacktestSettings = Annotated[dict[str, Any], "backtest"]
SweepSettings = Annotated[dict[str, Any], "sweep"]

_TYPES = {Unit.COUNT: int, Unit.SWITCH: bool, Unit.CHOICE: str} | dict.fromkeys(LISTS, list[str])


def money(given: str) -> float:
    try:
        return typed_amount(given)
    except ValueError:
        raise BadParameter(f"{given!r} is not an amount. Write it as 25000 or 25,000.50.") from None


def flags_of(job: str, without: Collection[str]) -> dict[str, inspect.Parameter]:
    """A parameter for typer for each of the job's settings, but for those that the command declares itself."""
    panels = {name: title for title, group in GROUPS.items() for name in group}
    return {name: _flag(name, each, panels[name]) for name, each in settings_of(job).items() if name not in without}


def _flag(name: str, setting: Setting, panel: str) -> inspect.Parameter:
    # A tax flag is None until it is given, because giving one turns tax on.
    default = None if name in TAX or setting.unit in LISTS else setting.default
    option = Option(
        *setting.flags,
        help=setting.help,
        metavar="|".join(setting.options) or setting.unit.value or None,
        parser=money if setting.unit is Unit.MONEY else None,
        rich_help_panel=panel,
        show_default=str(setting.default) if setting.default else False,
    )
    annotation = Annotated[_TYPES.get(setting.unit, float) | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def given_settings(**flags: Any) -> dict[str, Any]:
    """The flags' values as settings. A list may come with commas, as a repeated flag, or both."""
    settings = {name: ",".join(value) if isinstance(value, list) else value for name, value in flags.items()}
    if any(settings.get(name) is not None for name in TAX):
        settings["taxes"] = True
    return settings
