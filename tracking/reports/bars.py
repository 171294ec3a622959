"""Bars for a table's cells. They are plain SVG, so they need no script and fit any screen or paper."""

from dataclasses import dataclass

import pandas as pd

from tracking.reports.charts.theme import NEUTRAL

_MIDDLE = 0.5
_AXIS = f'<line x1="{_MIDDLE:.0%}" x2="{_MIDDLE:.0%}" y1="0" y2="14" stroke="{NEUTRAL}"/>'


@dataclass(frozen=True)
class Picture:
    """A cell that the page draws instead of escaping. It never holds a user's text."""

    shapes: str

    def __html__(self) -> str:
        return f'<svg class="bars" width="100%" height="14" aria-hidden="true">{self.shapes}</svg>'


def paired(own: pd.Series, index: pd.Series, fill: str) -> list[Picture]:
    """For each row a bar of `own`, above a grey one of `index`, all on one scale."""
    longest = max(own.max(), index.max())
    return [
        Picture(_bar(0, upper, fill, top=0, height=7) + _bar(0, lower, NEUTRAL, top=8, height=6))
        for upper, lower in zip(own / longest, index / longest, strict=True)
    ]


def signed(values: pd.Series, fill: str) -> list[Picture]:
    """For each row a bar from the middle: to the right if positive, and otherwise grey and to the left."""
    pictures = []
    for length in _MIDDLE * values / values.abs().max():
        start, shade = (_MIDDLE, fill) if length > 0 else (_MIDDLE + length, NEUTRAL)
        pictures.append(Picture(_bar(start, abs(length), shade, top=2, height=10) + _AXIS))
    return pictures


def _bar(start: float, length: float, fill: str, top: int, height: int) -> str:
    """`start` and `length` are shares of the cell's width."""
    return f'<rect x="{start:.2%}" y="{top}" width="{length:.2%}" height="{height}" fill="{fill}"/>'
