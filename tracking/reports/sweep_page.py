"""The page of a sweep or a frontier."""

import pandas as pd
import plotly.graph_objects as go

from tracking.reports.backtest_text import SIMULATED, method_label, method_memory
from tracking.reports.charts.backtest import TE_AXIS, by_method
from tracking.reports.charts.theme import colour, figure, styled
from tracking.reports.page import Section, page
from tracking.reports.wording import WORDS

_AXES = {
    "n_stocks": "Number of stocks",
    "train": "Training days",
    "test": "Test days",
    "cost_bps": "Cost, $ per $10,000",
    "offset": "Start offset, days",
}
_SHOWN = {"test_te": "Tracking error", "turnover": "Turnover", "tracking_difference": "Tracking difference"}
_MOST_NOTES = 20  # More would push the charts off the first screen.


def against(table: pd.DataFrame, axis: str) -> go.Figure:
    """Each method's mean over the other settings, with bars for their range."""
    methods = table["method"].unique()
    traces = []
    for method, own in table.groupby("method", sort=False):
        errors = own.groupby(axis)["test_te"]
        low, mean, high = errors.min(), errors.mean(), errors.max()
        shade = colour(method, among=methods)
        bars = {"array": high - mean, "arrayminus": mean - low, "thickness": 1, "width": 3, "color": shade}
        traces.append(go.Scatter(x=mean.index, y=mean, error_y=bars, **styled(method, among=methods)))
    return figure(traces, xaxis={"title": _AXES[axis]}, yaxis=TE_AXIS | {"hoverformat": ".2%"}, showlegend=True)


def against_turnover(table: pd.DataFrame) -> go.Figure:
    axes = [axis for axis in _AXES if axis in table]
    hover = "".join(f"<br>{_AXES[axis]}: %{{customdata[{i}]}}" for i, axis in enumerate(axes))
    traces = by_method(table, "turnover", "test_te", axes, "%{y:.2%}" + hover)
    xaxis = {"title": "Turnover per rebalance, %", "tickformat": ".0%", "rangemode": "tozero"}
    return figure(traces, xaxis=xaxis, yaxis=TE_AXIS, showlegend=True).update_traces(mode="markers")


def sweep_page(table: pd.DataFrame) -> str:
    table = table.astype({"error": "str", "warnings": "str"}).fillna({"error": "", "warnings": ""})
    pooled = "test" in table and table["test"].nunique() > 1
    if pooled:
        table = table.assign(test_te=table["pooled_te"])
    done = table[table["error"] == ""]
    varied = [axis for axis in _AXES if axis in table and table[axis].nunique() > 1]
    cells = table[varied].rename(columns=_AXES)
    cells.insert(0, "Method", table["method"].map(method_label))
    for column, name in _SHOWN.items():
        if column in table:
            cells[name] = table[column].map("{:.2%}".format, "ignore").fillna("")
    about = "Means over the other settings; the bars span them."
    titles = {axis: f"Tracking error by {_AXES[axis].partition(',')[0].lower()}" for axis in varied}
    points = "A point for each backtest. Turnover is the share replaced at each rebalance. Down and left is better."
    sections = [
        *(Section(title, about, against(done, axis)) for axis, title in titles.items()),
        Section("Tracking error against turnover", points, against_turnover(done)),
        Section("Every backtest", table=cells),
    ]
    lead = [f"{len(done):,} of {len(table):,} backtests finished. Tracking error is on days that no fit saw."]
    if pooled:
        lead.append(WORDS["pooled"])
    if "traded" in table and not table["traded"].any():
        lead.append("Weights as fitted, as in the MSP paper: fixed, with cash and no costs.")
    shortest = table["train"].min() if "train" in table else 0
    lead += method_memory(table["method"].unique(), shortest, "days", table.attrs.get("labels"))
    return page("Index tracking sweep", lead, sections, _notes(table))


def _notes(table: pd.DataFrame) -> list[str]:
    """The cells' errors and warnings, each once."""
    lines = [line for text in (*table["error"], *table["warnings"]) for line in text.splitlines()]
    notes = list(dict.fromkeys(lines))[:_MOST_NOTES]
    return [SIMULATED, *notes] if table["simulated"].any() else notes
