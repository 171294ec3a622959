"""Results go to standard output, and everything else to standard error. Users' text is never read as markup."""

import re
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from tracking.common import Notice
from tracking.reports.wording import as_lines

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_CENTS_FROM = 100  # A number this large is shown in full, and a smaller one to four digits.


def show(text: str = "") -> None:
    print(_CONTROL.sub("?", text))


def tell(text: str) -> None:
    print(_CONTROL.sub("?", text), file=sys.stderr)


def warn(notices: Iterable[Notice]) -> None:
    for line in as_lines(notices):
        tell(line)


def show_table(table: "pd.DataFrame", percent: Iterable[str] = ()) -> None:
    forms = {"shares": "{:,.10g}".format} | dict.fromkeys(percent, "{:.2%}".format)
    show(table.to_string(index=False, na_rep="", formatters=forms, float_format=_number))


def _number(value: float) -> str:
    return f"{value:,.2f}" if abs(value) >= _CENTS_FROM else f"{value:.4g}"
