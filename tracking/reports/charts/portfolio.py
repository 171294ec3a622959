"""Figures of a portfolio against its index."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from tracking.common import dollars
from tracking.reports.charts.theme import HIGHLIGHT, NEUTRAL, ROW_AXIS, colour, figure, plain
from tracking.risk.attribution import largest_bets
from tracking.trading.portfolio import Portfolio

BETS_A_SIDE = 8
_LARGEST_HOLDINGS = 20
_PAIR_PIXELS = 32  # A row must fit two bars, or a label of two lines.
_BAR_PIXELS = 20
_MARGIN_PIXELS = 90
_LABEL_LETTERS = 18  # Labels wrap here, which keeps "Telecommunications" whole and leaves a phone room for the bars.
_PERCENT = {"tickformat": ".2~%", "showgrid": True, "nticks": 5, "tickangle": 0}
_LEGEND = {"x": 1, "xanchor": "right"}
_ROOM = 0.3  # This share of the points' range is added above and to the right, for their labels.
_EDGE = 0.12  # This share is added below and to the left.
_LABEL_SIZE = (0.42, 0.17)  # a label's width and height on a phone, as shares of the points' range
_PLACES = {"top right": (0.5, 0.5), "bottom left": (-0.5, -0.5)}  # a label's offset from its point, in label sizes


def sectors(portfolio: Portfolio) -> go.Figure:
    """The portfolio's weight and the index's by sector. It is empty if no sectors are known."""
    return _against_index(portfolio.sectors, colour(portfolio.method))


def largest_holdings(portfolio: Portfolio) -> go.Figure:
    """The portfolio's weight and the index's for the largest holdings."""
    table = portfolio.risk.loc[portfolio.weights.index[:_LARGEST_HOLDINGS]]
    return _against_index(table, colour(portfolio.method))


def _against_index(table: pd.DataFrame, fill: str) -> go.Figure:
    names = [plain(name) for name in table.index]
    bars = [
        go.Bar(y=names, x=table[column], name=name, marker_color=shade, orientation="h", hovertemplate="%{x:.2%}")
        for column, name, shade in (("weight", "Portfolio", fill), ("index_weight", "Index", NEUTRAL))
    ]
    return figure(
        bars,
        xaxis={**_PERCENT, "title": "Weight"},
        yaxis=_rows(table.index),
        legend=_LEGEND,
        hovermode="y unified",
        bargap=0.25,
        height=_MARGIN_PIXELS + _PAIR_PIXELS * len(table),
    )


def bets(portfolio: Portfolio) -> go.Figure:
    """The largest overweights and underweights against the index, from the most over to the most under."""
    risk = portfolio.risk
    over, under = largest_bets(risk, BETS_A_SIDE)
    bars = [
        go.Bar(
            y=[plain(ticker) for ticker in gaps.index],
            x=gaps,
            name=name,
            marker_color=fill,
            orientation="h",
            customdata=risk.loc[gaps.index, ["weight", "index_weight"]].to_numpy().tolist(),
            hovertemplate="%{y}: %{customdata[0]:.2%}, and %{customdata[1]:.2%} of the index<extra></extra>",
        )
        for gaps, name, fill in ((over, "Overweight", colour(portfolio.method)), (under[::-1], "Underweight", NEUTRAL))
    ]
    return figure(
        bars,
        xaxis={**_PERCENT, "title": "Weight less the index's", "zeroline": True},
        yaxis=_rows(over.index.append(under.index)),
        legend=_LEGEND,
        barmode="relative",
        bargap=0.3,
        height=_MARGIN_PIXELS + _BAR_PIXELS * (len(over) + len(under)),
    )


def _rows(names: pd.Index) -> dict[str, Any]:
    """An axis with a row for each name. A long name takes two lines."""
    wrapped = {}
    for name in map(str, names):
        lines = textwrap.wrap(name, _LABEL_LETTERS, max_lines=2, placeholder="…")
        if len(lines) > 1:
            wrapped[plain(name)] = "<br>".join(map(plain, lines))
    return {**ROW_AXIS, "dtick": 1, "labelalias": wrapped}


def tradeoff(table: pd.DataFrame) -> go.Figure:
    """Tax now against expected tracking error. `table` is from `Portfolio.tax_tradeoff`."""
    budgets = (
        table["max_gains"].map(lambda most: f"Gains up to {dollars(most)}", "ignore").astype("str").fillna("No limit")
    )
    labels = budgets + "<br>" + table["n_stocks"].astype("str") + " stocks"
    places = _label_places(table[["tax_bill", "expected_te"]])
    points = go.Scatter(
        x=table["tax_bill"],
        y=table["expected_te"],
        mode="lines+markers+text",
        text=[label if row in places else "" for row, label in enumerate(labels)],
        hovertext=labels,
        textposition=[places.get(row, "top right") for row in range(len(table))],
        textfont={"size": 11},
        cliponaxis=False,
        line={"color": HIGHLIGHT, "width": 1.8},
        marker={"size": 8},
        hovertemplate="%{hovertext}<br>Tax %{x:$,.0f}, tracking error %{y:.2%}<extra></extra>",
    )
    xaxis = {"title": "This year's tax", "tickformat": "$,.0f", "nticks": 5, "tickangle": 0}
    yaxis = {"title": "Expected tracking error, % a year", "tickformat": ".2~%"}
    return figure(
        [points],
        xaxis=xaxis | _with_room(table["tax_bill"]),
        yaxis=yaxis | _with_room(table["expected_te"]),
        height=340,
    )


def _label_places(points: pd.DataFrame) -> dict[int, str]:
    """A position for each row's label that overlaps no other. The end points go first; a row with no room gets none."""
    spread = (points.max() - points.min()).replace(0.0, np.inf)  # Along an axis with no spread, all points coincide.
    scaled = (points / spread).fillna(0.0).to_numpy() / _LABEL_SIZE
    places = {}
    centres: list[np.ndarray] = []
    for row in (len(points) - 1, *range(len(points) - 1)):
        for place, offset in _PLACES.items():
            centre = scaled[row] + offset
            if all(abs(centre - other).max() >= 1 for other in centres):
                places[row] = place
                centres.append(centre)
                break
    return places


def _with_room(values: pd.Series) -> dict[str, Any]:
    """An axis's range, with most of the room on the side where the labels are."""
    low, high = values.min(), values.max()
    if not high > low:  # A single point is shown against zero.
        low, high = min(low, 0.0), max(high, 0.0)
    if not high > low:
        return {}
    return {"range": [low - _EDGE * (high - low), high + _ROOM * (high - low)]}
