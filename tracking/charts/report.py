"""The HTML report of a backtest."""

import pandas as pd

from tracking.charts import holdings
from tracking.charts.backtest import COMPARISON
from tracking.charts.page import Section, page
from tracking.charts.sweep import sweep_page
from tracking.engine.result import Backtest
from tracking.engine.text import FIGURES, SIMULATED, describe, method_label, shown_summary
from tracking.errors import InputError
from tracking.files import PathLike, written


def report(result: Backtest | pd.DataFrame, path: PathLike | None = None) -> str:
    """A self-contained HTML page of a backtest, a sweep or a frontier, also written to `path` if one is given."""
    if isinstance(result, Backtest):
        return written(_backtest_page(result), path)
    if not {"method", "test_te", "turnover", "simulated", "error", "warnings"} <= set(getattr(result, "columns", ())):
        raise InputError(f"Cannot report this {type(result).__name__}. Give what backtest, sweep or frontier returned.")
    return written(sweep_page(result), path)


def _backtest_page(result: Backtest) -> str:
    summary = shown_summary(result.summary, result.settings)
    last = int(result.periods["period"].max())
    figures = [FIGURES[key] for key in summary.index]
    summary = summary.rename(columns=method_label)
    summary.insert(0, "", [figure.label for figure in figures])
    best = result.summary["test_te"].idxmin()
    terms = pd.DataFrame([(figure.label, figure.help) for figure in figures], columns=["Term", "Meaning"])
    sections = [
        Section("Summary", table=summary),
        *(Section(title, text, draw(result)) for title, text, draw in COMPARISON.values()),
        Section(f"What {method_label(best)} held", "The most held stocks.", holdings.over_time(result, best)),
        Section("The last period's holdings", table=_side_by_side(result, last), labels=len(result.summary)),
        Section("Terms", table=terms, labels=2),
    ]
    lead = [result.verdict, *describe(result.settings, result.periods).splitlines()]
    warnings = list(result.warnings)
    if result.settings["simulated"]:
        warnings.insert(0, SIMULATED)
    return page("Index tracking backtest", lead, sections, warnings)


def _side_by_side(result: Backtest, period: int) -> pd.DataFrame:
    columns = {}
    for method in result.summary.index:
        held = result.holdings(method, period)
        cells = [f"{ticker} {weight:.2%}" for ticker, weight in zip(held["ticker"], held["weight"], strict=True)]
        if "cash" in held and not held.empty:
            cells.append(f"Cash {held['cash'].iloc[0]:z.2%}")
        columns[method_label(method)] = pd.Series(cells)
    return pd.DataFrame(columns).fillna("")
