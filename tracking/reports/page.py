"""A self-contained HTML page of text, tables and figures. It loads nothing from anywhere."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from importlib.resources import files

import jinja2
import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

import tracking
from tracking.reports.backtest_text import SIMULATED
from tracking.reports.charts.theme import CONFIG

_ROWS_KEPT_TOGETHER = 20  # A longer table may run over printed pages.


@dataclass(frozen=True)
class Tile:
    """A figure that stands out."""

    label: str
    value: str
    note: str


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    figure: go.Figure | None = None
    table: pd.DataFrame | None = None  # of text; the index is not shown
    labels: int = 1  # how many of the table's first columns are words, set flush left
    words: Collection[str] = ()  # the headings of any other such columns
    tiles: Sequence[Tile] = ()
    lines: Sequence[str] = ()
    warnings: Sequence[str] = ()
    is_narrow: bool = False  # Two such sections are printed side by side.

    @property
    def is_long(self) -> bool:
        return bool(self.warnings) or (self.table is not None and len(self.table) > _ROWS_KEPT_TOGETHER)

    def flush_left(self) -> list[bool]:
        assert self.table is not None
        return [place < self.labels or name in self.words for place, name in enumerate(self.table.columns)]

    def drawn(self) -> str:
        assert self.figure is not None
        return str(self.figure.to_html(CONFIG, include_plotlyjs=False, full_html=False, default_height="380px"))


def page(
    title: str,
    lead: Sequence[str],
    sections: Sequence[Section],
    warnings: Sequence[str] = (),
    appendices: Sequence[Section] = (),
    small_print: str = "",
) -> str:
    """In print, `small_print` follows the sections, and the `appendices` start on a new page in smaller type."""
    source = files(__package__).joinpath("page.html").read_text("utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    script = get_plotlyjs() if any(section.figure is not None for section in (*sections, *appendices)) else ""
    return template.render(
        title=title,
        lead=lead,
        sections=sections,
        warnings=warnings,
        appendices=appendices,
        small_print=small_print,
        simulated=SIMULATED in warnings,
        script=script,
        version=tracking.__version__,
    )
