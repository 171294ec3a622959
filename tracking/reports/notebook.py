"""The HTML form of a result in a notebook. It has no scripts, and takes its colours from the page."""

from collections.abc import Collection, Iterable, Sequence
from html import escape

import pandas as pd

MOST_ROWS = 20  # so that the default portfolio shows whole, and a large one stays short
_TABLE = "border-collapse:collapse;color:inherit"
_CELL = "padding:2px 10px;border-bottom:1px solid #8884;text-align:"
_LINE = "margin:4px 0"
_WARNING = "margin:4px 0;padding:3px 8px;border-left:3px solid #e69f00;background:#e69f0020"
_NO_MATHS = "tex2jax_ignore mathjax_ignore"  # or a notebook would typeset what lies between two dollar signs


def card(title: str, parts: Iterable[str], warnings: Sequence[str]) -> str:
    """`parts` are from `lines` and `table`."""
    notes = "".join(f'<p style="{_WARNING}">{escape(warning)}</p>' for warning in dict.fromkeys(warnings))
    heading = f'<p style="{_LINE}"><strong>{escape(title)}</strong></p>'
    return f'<div class="{_NO_MATHS}" style="max-width:60em">{heading}{"".join(parts)}{notes}</div>'


def lines(*texts: str) -> str:
    return "".join(f'<p style="{_LINE}">{escape(line)}</p>' for text in texts for line in text.splitlines())


def table(cells: pd.DataFrame, words: Collection[str], whole: str | None = None) -> str:
    """A table of text. The columns in `words` are flush left. It is cut short if `whole` names where all of it is."""
    if cells.empty:
        return ""
    shown = cells.head(MOST_ROWS) if whole else cells
    sides = ["left" if name in words else "right" for name in cells.columns]
    head = _row("th", cells.columns, sides)
    body = "".join(_row("td", row, sides) for row in shown.itertuples(index=False))
    rest = lines(f"{len(cells) - len(shown):,} more rows are in {whole}.") if len(shown) < len(cells) else ""
    return f'<table style="{_TABLE}"><thead>{head}</thead><tbody>{body}</tbody></table>{rest}'


def _row(tag: str, cells: Iterable[object], sides: Sequence[str]) -> str:
    tagged = (
        f'<{tag} style="{_CELL}{side}">{escape(str(cell))}</{tag}>' for cell, side in zip(cells, sides, strict=True)
    )
    return f"<tr>{''.join(tagged)}</tr>"
