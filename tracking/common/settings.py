"""Declaring a setting once, with its default, check, label, help and unit. `portfolio/policy.py` gathers them all."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from typing import Any

from tracking.common.errors import MOST_MONEY, InputError, require_between, require_whole
from tracking.common.words import listed_names


class Unit(Enum):
    """What kind of value a setting takes. Each value is its placeholder in `--help`."""

    COUNT = "N"
    NUMBER = "X"
    FRACTION = "FRACTION"  # The dashboard shows it as a percentage.
    MONEY = "MONEY"
    SWITCH = ""
    CHOICE = "NAME"
    TICKERS = "A,B"
    SECTORS = "SECTOR,SECTOR"


LISTS = (Unit.TICKERS, Unit.SECTORS)
_HIGHEST = {Unit.FRACTION: 1.0, Unit.MONEY: MOST_MONEY}


@dataclass(frozen=True)
class Setting:
    default: Any  # If this is None, the setting may be left empty.
    unit: Unit
    label: str
    help: str
    low: float = 0
    high: float = math.inf
    step: float = 1  # How far the arrows of its box on the dashboard move it.
    flags: tuple[str, ...] = ()  # Its flags, if they are not simply its name.
    choices: tuple[str, str] = ("off", "on")  # A switch's two positions, as links spell them.
    words: tuple[str, str] | None = None  # What a screen calls those positions, if not the same.
    options: Mapping[str, str] = field(default_factory=dict)  # For a choice: each value, and its label.
    empty: str = "Not set"  # What leaving it empty means.
    jobs: tuple[str, ...] = ("build", "backtest", "sweep")  # The jobs that take it. A frontier counts as a sweep.
    saved: bool = True  # Whether it belongs in a file of rules.

    def checked(self, name: str, value: Any) -> Any:
        """The value as a plain Python one. Raises `InputError` if the setting cannot take it."""
        if self.unit in LISTS:
            return listed_names(name, value)
        if value is None and self.default is None:
            return None
        if self.unit is Unit.SWITCH:
            if value not in (True, False):
                raise InputError(f"`{name}` is {value!r}. Use True or False.", name)
            return bool(value)
        if self.unit is Unit.CHOICE:
            choice = str(value).strip().lower().removesuffix("%")
            if choice not in self.options:
                raise InputError(f"`{name}` is {value!r}. Use one of {', '.join(self.options)}.", name)
            return choice
        if self.unit is Unit.COUNT:
            require_whole(name, value, int(self.low))
            return int(value)
        hint = ", as a fraction: 0.08 is 8%" if self.unit is Unit.FRACTION else ""
        require_between(name, value, self.low, min(self.high, _HIGHEST.get(self.unit, math.inf)), hint)
        return float(value)


def setting(default: Any, unit: Unit, label: str, help: str, **details: Any) -> Any:
    """A field of a dataclass that is a setting. `details` are the other fields of `Setting`."""
    return field(default=default, metadata={"setting": Setting(default, unit, label, help, **details)})


def declared(owner: Any, **details: Any) -> dict[str, Setting]:
    """The settings of a dataclass by name, each with these details changed."""
    return {each.name: replace(each.metadata["setting"], **details) for each in fields(owner) if each.metadata}


def check_settings(owner: Any) -> None:
    """Check each setting of a frozen dataclass, and store it as a plain value."""
    for each in fields(owner):
        if each.metadata:
            checked = each.metadata["setting"].checked(each.name, getattr(owner, each.name))
            object.__setattr__(owner, each.name, checked)


def described(text: str | None, settings: dict[str, Setting]) -> str:
    """A docstring with a line added for each of these settings."""
    lines = (f"        {name}: {each.help}" for name, each in settings.items())
    return "\n".join([(text or "").rstrip(), "", "    Settings:", *lines])
