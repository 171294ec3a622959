"""Controls that settle what a file leaves open."""

from typing import Any

import dash_mantine_components as dmc

# The reader's options: a label, and what each choice stands for. Those without choices take text.
OPTIONS: dict[str, tuple[str, dict[str, Any]]] = {
    "kind": ("The numbers are", {"Prices": "prices", "Returns": "returns"}),
    "dayfirst": ("01/02/2024 is", {"1 February": True, "January 2": False}),
    "percent": ("A return of 1.5 is", {"1.5%": True, "150%": False}),
    "decimal": ("Decimal mark", {"Point": ".", "Comma": ","}),
    "periods_per_year": ("Rows are", {"Days": 252, "Weeks": 52, "Months": 12, "Calendar days": 365}),
    "close": ("Closing column", {}),
    "sheet": ("Sheet", {}),
    "encoding": ("Code page", {}),
}


def control(prefix: str, name: str, setting: Any = None) -> Any:
    label, choices = OPTIONS[name]
    common = {"id": f"{prefix}-{name}", "label": label, "placeholder": "As the file tells"}
    if not choices:
        return dmc.TextInput(**common, value=setting or "", debounce=True)
    value = next((text for text, meaning in choices.items() if meaning == setting), None)
    return dmc.Select(**common, data=list(choices), value=value, clearable=True)


def setting(name: str, value: Any) -> Any:
    """What a control's value stands for, or None if it is empty."""
    _, choices = OPTIONS[name]
    return choices.get(value) if choices else value or None


def cleared(name: str) -> str | None:
    """The value of an empty control."""
    return "" if name in OPTIONS and not OPTIONS[name][1] else None
