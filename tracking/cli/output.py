"""Results go to standard output, and everything else to standard error. Users' text is never read as markup."""

import re
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def show(text: str = "") -> None:
    print(_CONTROL.sub("?", text))


def tell(text: str) -> None:
    print(_CONTROL.sub("?", text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"Warning: {warning}")


def show_table(table: "pd.DataFrame", left: int = 1) -> None:
    """Print cells that are already text, with the first `left` columns flush left and the rest flush right."""
    rows = [list(map(str, table.columns)), *table.fillna("").astype(str).to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in (rows[0], ["-" * width for width in widths], *rows[1:]):
        cells = (cell.ljust(widths[j]) if j < left else cell.rjust(widths[j]) for j, cell in enumerate(row))
        show("  ".join(cells).rstrip())
    show()
