"""The page of each simulation study."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from tracking.reports.charts.theme import HIGHLIGHT, NEUTRAL, colour, figure
from tracking.reports.page import Section, page
from tracking.studies.catalogue import STUDIES
from tracking.studies.scenarios import relevant_variables

_LOG_AXIS = {"type": "log", "dtick": 1, "exponentformat": "power"}
_PANELS_A_SIDE = 3  # a panel for each of nine methods
_ROLES = {
    "Other irrelevant variables": {"color": NEUTRAL, "width": 0.6, "dash": "dot"},
    "Relevant variables": {"color": colour("msp"), "width": 1.8},
    "X1, irrelevant but correlated": {"color": HIGHLIGHT, "width": 1.8, "dash": "dash"},
}


def study_page(study: str, runs: pd.DataFrame, summary: pd.DataFrame, shown: pd.DataFrame, seed: int) -> str:
    title, about = STUDIES[study]
    samples = f" and {runs['run'].nunique()} samples for each setting" if "run" in runs else ""
    labels = len(shown.columns.intersection(["scenario", "n", "p", "method"]))
    sections = [Section("Summary", table=shown, labels=labels)]
    if study == "paths":
        for (scenario, p), own in runs.groupby(["scenario", "p"]):
            sections.append(Section(f"Scenario {scenario}, p = {p:,}", figure=_paths(own, p)))
    if study == "lambda":
        sections += [Section(f"Scenario {s}", figure=_errors(own)) for s, own in summary.groupby("scenario")]
    return page(title, [about, f"Simulated data, with seed {seed}{samples}."], sections)


def _errors(summary: pd.DataFrame) -> go.Figure:
    looks = zip(summary.groupby("p"), ("solid", "dash", "dot"), strict=False)
    traces = [
        go.Scatter(
            x=own["alpha"], y=own["l2"], name=f"p = {p:,}", mode="lines", line={"color": colour("msp"), "dash": dash}
        )
        for (p, own), dash in looks
    ]
    drawn = figure(traces, xaxis={**_LOG_AXIS, "title": "alpha = lambda / n"}, yaxis={"title": "Mean l2 error"})
    return drawn.add_vline(summary["rule_alpha"].mean(), line={"color": NEUTRAL, "dash": "dot"})


def _paths(runs: pd.DataFrame, p: int) -> go.Figure:
    methods = list(runs["method"].unique())
    side = _PANELS_A_SIDE
    drawn = make_subplots(
        side, side, subplot_titles=methods, shared_yaxes=True, vertical_spacing=0.1, figure=figure([])
    )
    for place, method in enumerate(methods):
        table = runs[runs["method"] == method].pivot(index="alpha", columns="variable", values="coef").fillna(0.0)
        row, column = divmod(place, side)
        for trace in _roles(table, p):
            trace.update(showlegend=place == 0)
            drawn.add_trace(trace, row + 1, column + 1)
    drawn.update_xaxes(**_LOG_AXIS)
    drawn.update_xaxes(title_text="alpha = lambda / n", row=side)
    drawn.update_yaxes(title_text="Coefficient", col=1)
    return drawn.update_annotations(font_size=13).update_layout(height=760, legend_y=1.05)


def _roles(table: pd.DataFrame, p: int) -> Iterator[go.Scatter]:
    """One trace for each kind of variable, broken between variables, keeps hundreds of lines light."""
    relevant = relevant_variables(p)
    correlated = [1]
    others = table.columns.difference(correlated + relevant)
    for (name, line), columns in zip(_ROLES.items(), (others, relevant, correlated), strict=True):
        y = np.vstack([table[columns], np.full(len(columns), np.nan)]).T.ravel()
        x = np.tile(np.append(table.index, np.nan), len(columns))
        yield go.Scatter(x=x.astype("f4"), y=y.astype("f4"), name=name, legendgroup=name, mode="lines", line=line)
