"""The HTML report of a result."""

import pandas as pd

from tracking.common import InputError
from tracking.engine.result import Backtest
from tracking.outputs.files import PathLike, written
from tracking.reports.backtest_text import FIGURES, SIMULATED, describe, labelled_summary, method_label
from tracking.reports.charts import holdings
from tracking.reports.charts.backtest import COMPARISON
from tracking.reports.charts.tax import HARVEST_TEXT, HARVEST_TITLE, harvest_by_year
from tracking.reports.page import Section, page
from tracking.reports.proposal import proposal
from tracking.reports.sweep_page import sweep_page
from tracking.trading.portfolio import Portfolio


def report(result: Backtest | Portfolio | pd.DataFrame, path: PathLike | None = None) -> str:
    """A self-contained HTML page of a backtest, a portfolio, a sweep or a frontier, also written to any `path`."""
    if isinstance(result, Portfolio):
        return written(proposal(result), path)
    if isinstance(result, Backtest):
        return written(_backtest_page(result), path)
    if not {"method", "test_te", "turnover", "simulated", "error", "warnings"} <= set(getattr(result, "columns", ())):
        kind = type(result).__name__
        raise InputError(f"Cannot report this {kind}. Give what build, backtest, sweep or frontier returned.")
    return written(sweep_page(result), path)


def _backtest_page(result: Backtest) -> str:
    summary = labelled_summary(result)
    last = int(result.periods["period"].max())
    best = result.summary["test_te"].idxmin()
    terms = pd.DataFrame(
        [(FIGURES[key].label, FIGURES[key].help) for key in summary.index], columns=["Term", "Meaning"]
    )
    sections = [
        Section("Summary", table=summary),
        *(Section(title, text, draw(result)) for title, text, draw in COMPARISON.values()),
        *([] if result.tax_by_year.empty else [Section(HARVEST_TITLE, HARVEST_TEXT, harvest_by_year(result))]),
        Section(f"What {method_label(best)} held", "The most held stocks.", holdings.over_time(result, best)),
        Section("The last period's holdings", table=_side_by_side(result, last), labels=len(result.summary)),
        Section("Terms", table=terms, labels=2),
    ]
    lead = [result.verdict, *describe(result).splitlines()]
    warnings = [SIMULATED, *result.warnings] if result.settings["simulated"] else result.warnings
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
