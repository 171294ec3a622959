"""A backtest in words, the same in the terminal, the dashboard and the report."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import Notice, dollars, label, plural, some, unit
from tracking.data.flattery import NO_DIVIDENDS, SURVIVORS
from tracking.engine.caveats import coverage_is_news
from tracking.engine.metrics import CONFIDENCE, paired_interval
from tracking.engine.result import Backtest
from tracking.portfolio.labels import built_in, msp_key
from tracking.portfolio.methods import METHODS
from tracking.portfolio.policy import LABELS
from tracking.reports.wording import WORDS, as_lines
from tracking.tax.rates import Taxes

SIMULATED = "This market is simulated. No stock in it is real, and its figures say nothing about real ones."
_NOTABLE_CASH = 0.005  # Less would read as 0%.
_BPS_IN_A_PERCENT = 100
_FLATTERY = {NO_DIVIDENDS: "dividends that the index lacks", SURVIVORS: "having survivors only"}
_FLATTERY_IN_A_WORD = {NO_DIVIDENDS: "dividends", SURVIVORS: "survivors"}


@dataclass(frozen=True)
class Figure:
    label: str
    form: str
    help: str


FIGURES = {
    "test_te": Figure(
        "Tracking error",
        "{:.2%}",
        "How far the portfolio's returns strayed from the index's after the stocks were chosen, as a yearly rate. "
        "It is the average over periods. Lower is better.",
    ),
    "pooled_te": Figure("Tracking error, all days", "{:.2%}", "The same over all test periods together."),
    "train_te": Figure(
        "Tracking error in training",
        "{:.2%}",
        "On the days that the stocks were chosen from. It flatters, and is no forecast.",
    ),
    "te_vs_msp": Figure("Against MSP", "{:+.2%}", "Tracking error less MSP's. Negative is better."),
    "interval": Figure(
        f"{CONFIDENCE:.0%} interval", "{}", "Where that difference plausibly lies. If it spans zero, it may be luck."
    ),
    "periods_won": Figure("Periods won", "{:.0f}", "Periods in which it had the lowest tracking error."),
    "turnover": Figure(
        "Replaced each time", "{:.1%}", "Turnover: the share of the portfolio replaced at each rebalance, on average."
    ),
    "annual_cost": Figure(
        "Costs a year", "{:.2%}", "Trading costs as a share of the portfolio. Weights as fitted have none."
    ),
    "cash": Figure("Cash", "{:.0%}", "What the weights, or whole shares, leave uninvested. It earns nothing."),
    "tax_alpha": Figure(
        "Gain from tax",
        "{:+.2%}",
        "Yearly return after tax, less that of a fund that earned the same before tax and was never sold (tax alpha).",
    ),
    "tax_alpha_liquidated": Figure(
        "The same, after selling all",
        "{:+.2%}",
        "Once both are sold on the last day. Taking losses mostly puts tax off, and this is what remains.",
    ),
    "tracking_difference": Figure(
        "Tracking difference",
        "{:+.2%}",
        "Yearly return less the index's, after costs. If only the stocks include dividends, those show up here.",
    ),
    "after_tax_difference": Figure(
        "Against an index fund",
        "{:+.2%}",
        "Yearly return after tax, less that of an index fund. Much of this is the luck of the stocks, and not tax.",
    ),
    "liquidated_difference": Figure("Against it, all sold", "{:+.2%}", "The same once both are sold on the last day."),
    "flattered": Figure(
        "Inflated by",
        "{}",
        "What in the data lifts these differences: dividends that the index lacks, or having survivors only.",
    ),
    "tax_saved": Figure(
        "Tax saved",
        "{:+.2%}",
        "A year, as a share of the account. Unless you give your other gains, it assumes that you have plenty.",
    ),
    "tax_saved_alone": Figure(
        "With no other gains", "{:+.2%}", "Tax saved if losses offset only this account's gains and $3,000 of income."
    ),
    "relative_drawdown": Figure("Worst lag", "{:.1%}", "The deepest fall of the portfolio against the index."),
    "beta": Figure("Beta", "{:.2f}", "How much the portfolio moved for each 1% of the index."),
    "correlation": Figure("Correlation", "{:.3f}", "Between the portfolio's returns and the index's."),
}


def method_label(method: str) -> str:
    return METHODS[method].label if method in METHODS else method


def shown_summary(result: Backtest) -> pd.DataFrame:
    """The summary as text: a row per key of FIGURES that has something to show, and a column per method."""
    summary, settings = result.summary, result.settings
    low, high = summary["te_vs_msp_low"], summary["te_vs_msp_high"]
    table = summary.assign(
        cash=(1 - summary["invested"]).round(9) + 0.0,
        interval=(low.map("{:+.2%}".format) + " to " + high.map("{:+.2%}".format)).where(low.notna()),
    )
    table["flattered"] = ", ".join(_FLATTERY_IN_A_WORD[kind] for kind in settings.get("flattered_by", ())) or None
    table.loc[table.index == msp_key(settings), ["te_vs_msp", "interval"]] = np.nan
    needless = {key for key in ("cash", "annual_cost") if not table[key].any()}
    if len(table) == 1:
        needless.add("periods_won")
    rows = {
        key: ["" if pd.isna(value) else figure.form.format(value) for value in table[key]]
        for key, figure in FIGURES.items()
        if key in table and key not in needless and table[key].notna().any()
    }
    return pd.DataFrame(rows, summary.index).T


def labelled_summary(result: Backtest) -> pd.DataFrame:
    """The summary as text, by key of FIGURES: a column of labels, then one for each method."""
    table = shown_summary(result).rename(columns=method_label)
    table.insert(0, "", [FIGURES[key].label for key in table.index])
    return table


def backtest_text(result: Backtest) -> str:
    table = labelled_summary(result).set_index("").rename_axis(index=None, columns=None)
    parts = describe(result), table.to_string(col_space=10), result.verdict
    return "\n\n".join([*parts, *as_lines(result.notices)])


def describe(result: Backtest) -> str:
    """What was run."""
    settings, periods = result.settings, result.periods
    rows = unit(settings["periods_per_year"])
    count = int(periods["period"].max())
    mode = "Weights as fitted, as in the MSP paper, with no costs"
    if settings["traded"]:
        mode = f"With trading, at a cost of {settings['cost_bps'] / _BPS_IN_A_PERCENT:g}% a trade"
    lines = [
        f"{settings['data']}: {plural(settings['n_stocks'], 'stock')} against {settings['index']}. {mode}.",
        f"{plural(count, 'period')} of {settings['test']} {rows}, from {label(periods['test_start'].min())} "
        f"to {label(periods['test_end'].max())}, each fitted on the {settings['train']} {rows} before it.",
    ]
    if deposit := settings.get("deposit"):
        lines.append(f"It starts with {dollars(settings['amount'])}, and gets {dollars(deposit)} at each rebalance.")
    if terms := settings.get("terms"):
        shares = "fractional" if terms["fractional"] else "whole"
        fee = f", with a fee of {dollars(terms['fee'], cents=True)} each" if terms["fee"] else ""
        lines.append(
            f"It makes the orders that build would for {dollars(settings['amount'])}, in {shares} shares{fee}."
        )
    if settings.get("taxes"):
        lines.append(_taxpayer(Taxes(**settings["taxes"])))
    if delay := settings.get("delay"):
        lines.append(f"Trades are made {delay} {rows if delay > 1 else rows[:-1]} after each fit.")
    limits = [_limit(name, value) for name, value in settings["constraints"].items() if value or value == 0]
    if limits:
        lines.append(f"Limits: {'; '.join(limits)}.")
    uses_index_weights = any(METHODS[name].memory for name in built_in(settings).values())
    if "index_covered" in periods or uses_index_weights or settings["constraints"]["sector_band"] is not None:
        lines.append(_weights_source(periods, result.notices))
    labels = settings.get("labels", {})
    for key, meaning in labels.items():
        if method_label(key) != method_label(meaning):
            lines.append(f"{method_label(key)} is {method_label(meaning)}.")
    return "\n".join(lines + method_memory(settings["methods"], settings["train"], rows, labels))


def _taxpayer(taxes: Taxes) -> str:
    short, long = dollars(taxes.other_gains.short), dollars(taxes.other_gains.long)
    other = f"{short} of other short-term and {long} of long-term gains"
    other = "plenty of other gains of both kinds" if taxes.assumes_plenty else f"{other} a year"
    return f"Gains are taxed at {taxes.rates.short:.1%} short-term and {taxes.rates.long:.1%} long-term, with {other}."


def _weights_source(periods: pd.DataFrame, notices: Iterable[Notice]) -> str:
    """Whether the index's weights were known, and how much of the index the data covers."""
    covered = periods.drop_duplicates("period").reindex(columns=["index_covered"]).squeeze(axis=1)
    known = covered.dropna()
    if known.empty:
        return WORDS["estimated_weights"]
    share = " to ".join(dict.fromkeys([f"{known.min():.0%}", f"{known.max():.0%}"]))
    when = ""
    if len(known) < len(covered):
        when = f" in {len(known)} of {len(covered)} periods, and estimated in the rest"
    source = f"The index's weights are known from a fund's holdings{when}."
    return f"{source} The data covers {share} of the index." if coverage_is_news(known.min(), notices) else source


def flattery(settings: dict[str, Any]) -> str:
    """What in the data inflates every tracking difference, or nothing."""
    return " and ".join(_FLATTERY[kind] for kind in settings.get("flattered_by", ()))


def _limit(name: str, value: Any) -> str:
    shown = f"{value * 100:g}%" if isinstance(value, float) else some(value)
    return f"{LABELS[name].lower()} {shown}"


def method_memory(methods: Iterable[str], train: int, rows: str, labels: Mapping[str, str] | None = None) -> list[str]:
    """A sentence for each method that sees more than the training window, which a fair comparison must say."""
    names = built_in({"methods": methods, "labels": labels or {}})
    longer = {key: METHODS[name].memory for key, name in names.items() if METHODS[name].memory > train}
    return [f"{method_label(key)} looks back further: up to {memory} {rows}." for key, memory in longer.items()]


def verdict(result: Backtest) -> str:
    summary = result.summary
    best, *others = summary["test_te"].sort_values(kind="stable").index
    error, turnover = summary.loc[best, ["test_te", "turnover"]]
    how = "tracked best, with" if others else "had"
    sentence = f"{method_label(best)} {how} a tracking error of {error:.2%} a year"
    if not np.isnan(turnover):
        sentence += f", replacing {turnover:.0%} of the portfolio each time"
    cash = 1 - summary.loc[best, "invested"]
    if abs(cash) >= _NOTABLE_CASH:
        sentence += f", leaving {cash:.0%} in cash" if cash > 0 else f", borrowing {-cash:.0%} in cash"
    if not others:
        return f"{sentence}."
    errors = result.periods.pivot(index="period", columns="method", values="test_te")
    lead, low, _ = paired_interval((errors[others[0]] - errors[best]).to_numpy())
    judgement = (
        "cannot be judged on one period" if np.isnan(low) else "is more than luck" if low > 0 else "could be luck"
    )
    return f"{sentence}; its lead of {lead * 100:.2f} points over {method_label(others[0])} {judgement}."
