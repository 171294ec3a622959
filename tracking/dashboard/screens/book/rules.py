"""The few rules that can be set on the Accounts screen: the number of stocks, the tax, and the household."""

from typing import Any

import dash_mantine_components as dmc
from dash import State

from tracking.dashboard.fields import DEFAULTS, FIELDS, arguments

_NO_TAX = "off"
_TOP_RATES = DEFAULTS["bracket"]
_CONTROLS = ("stocks", "bracket", "gains", "household")


def controls(prefix: str) -> list[Any]:
    brackets = FIELDS["bracket"].choices | {_NO_TAX: "Ignore tax"}
    options = [{"value": value, "label": text} for value, text in brackets.items()]
    return [
        dmc.TextInput(id=f"{prefix}-stocks", label="Number of stocks", value=str(DEFAULTS["n_stocks"])),
        dmc.Select(id=f"{prefix}-bracket", label="Tax bracket", data=options, value=_TOP_RATES, allowDeselect=False),
        dmc.TextInput(
            id=f"{prefix}-gains", label=FIELDS["max_gains"].label, value="", leftSection="$", placeholder="None"
        ),
        dmc.TextInput(id=f"{prefix}-household", label="Household", value="", placeholder="None"),
    ]


def states(prefix: str) -> list[State]:
    return [State(f"{prefix}-{name}", "value") for name in _CONTROLS]


def shown(rules: dict[str, Any]) -> dict[str, str]:
    """The controls' values for an account's rules. One that aims at a tracking error has no number of stocks."""
    taxes = rules.get("taxes")
    return {
        "stocks": "" if "target_te" in rules else str(rules.get("n_stocks", DEFAULTS["n_stocks"])),
        "bracket": str(taxes.bracket or _TOP_RATES) if taxes else _NO_TAX,
        "gains": f"{taxes.max_gains:,.15g}" if taxes and taxes.max_gains is not None else "",
        "household": rules["household"] or "",
    }


def given(stocks: str, bracket: str, gains: str, household: str) -> dict[str, Any]:
    """The controls' values, as `Book.add` and `Book.change` take them."""
    rules: dict[str, Any] = {"household": household.strip() or None, "taxes": bracket != _NO_TAX}
    if stocks.strip():
        rules |= arguments({"n_stocks": stocks}, "n_stocks")
    if bracket != _NO_TAX:
        rules["bracket"] = None if bracket == _TOP_RATES else bracket
        rules |= arguments({"max_gains": gains, "taxes": "on"}, "max_gains")
    return rules
