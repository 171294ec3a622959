"""A self-contained HTML page of text, tables and figures. It loads nothing from anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

import jinja2
import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

import tracking
from tracking.charts.theme import CONFIG


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    figure: go.Figure | None = None
    table: pd.DataFrame | None = None  # of text; the index is not shown
    labels: int = 1  # how many of the table's columns are words, set flush left

    def drawn(self) -> str:
        assert self.figure is not None
        return str(self.figure.to_html(CONFIG, include_plotlyjs=False, full_html=False, default_height="380px"))


def page(title: str, lead: Sequence[str], sections: Sequence[Section], warnings: Sequence[str] = ()) -> str:
    template = jinja2.Template(files(__package__).joinpath("page.html").read_text("utf-8"), autoescape=True)
    script = get_plotlyjs() if any(section.figure is not None for section in sections) else ""
    return template.render(
        title=title, lead=lead, sections=sections, warnings=warnings, script=script, version=tracking.__version__
    )
