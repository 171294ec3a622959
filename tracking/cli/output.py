"""Results go to standard output, and everything else to standard error. Users' text is never read as markup."""

import re
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_CENTS_FROM = 100  # a number this large is shown in full, and a smaller one to four digits


def show(text: str = "") -> None:
    print(_CONTROL.sub("?", text))


def tell(text: str) -> None:
    print(_CONTROL.sub("?", text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")


def show_table(table: "pd.DataFrame", percent: Iterable[str] = ()) -> None:
    forms = dict.fromkeys(percent, "{:.2%}".format)
    show(table.to_string(index=False, na_rep="", formatters=forms, float_format=_number))


def _number(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= _CENTS_FROM else f"{value:.4g}"
