"""The runs of a study, boiled down to the table that is published."""

import pandas as pd

from tracking.studies.experiments import SCORES
from tracking.studies.published import TABLES
from tracking.studies.scenarios import relevant_variables

_SETTING = ["scenario", "n", "p"]
_SPREAD_SCORES = [score for score in SCORES if score != "exact"]  # These are shown with a standard deviation.
_MOSTLY_EXACT = 0.9  # An alpha is good if it finds exactly the true model in this share of samples.


def summarise(study: str, runs: pd.DataFrame) -> pd.DataFrame:
    if study == "tables":
        groups = runs.groupby([*_SETTING, "method"], sort=False)
        means = groups[[*SCORES, "converged"]].mean()
        spreads = groups[_SPREAD_SCORES].std().add_suffix("_sd")
        return means.join(spreads).reset_index().merge(TABLES, how="left")
    if study == "lambda":
        return runs.groupby([*_SETTING, "alpha"])[[*SCORES, "rule_alpha"]].mean().reset_index()
    if study == "condition":
        groups = runs.groupby(_SETTING, sort=False)
        return groups.agg(mean=("value", "mean"), least=("value", "min"), holds=("holds", "mean")).reset_index()
    if study == "timings":
        return runs.pivot_table("seconds", ["n", "p"], "method", sort=False).reset_index().rename_axis(columns=None)
    return _exact_shares(runs)


def _exact_shares(runs: pd.DataFrame) -> pd.DataFrame:
    """For each path, the share of its lambdas at which the model is exactly right."""
    relevant = pd.Series(False, runs.index)
    for p in runs["p"].unique():
        relevant |= (runs["p"] == p) & runs["variable"].isin(relevant_variables(p))
    marked = runs.assign(right=(runs["coef"] != 0) == relevant)
    exact = marked.groupby([*_SETTING, "method", "alpha"], sort=False)["right"].all()
    shares = exact.groupby(level=[*_SETTING, "method"], sort=False).mean()
    return shares.unstack(sort=False).reset_index().rename_axis(columns=None)


def shown(study: str, summary: pd.DataFrame) -> pd.DataFrame:
    """The summary as text."""
    if study == "lambda":
        return _shown_lambdas(summary)
    keys = [key for key in (*_SETTING, "method") if key in summary]
    table = summary[keys].astype(str)
    if study == "tables":
        for score in _SPREAD_SCORES:
            spread = summary[f"{score}_sd"].map(" ({:.2f})".format, "ignore").fillna("")
            table[score] = summary[score].map("{:.2f}".format) + spread
        table["exact"] = summary["exact"].map("{:.0%}".format)
        for score in ("l2", "nz"):
            table[f"paper {score}"] = summary[f"paper_{score}"].map("{:.2f}".format, "ignore").fillna("")
        return table
    for column in summary.columns.drop(keys):
        form = "{:.0%}" if study == "paths" or column == "holds" else "{:.3g}"
        table[column] = summary[column].map(form.format)
    return table


def _shown_lambdas(summary: pd.DataFrame) -> pd.DataFrame:
    good = summary[summary["exact"] >= _MOSTLY_EXACT].groupby(_SETTING)["alpha"].agg(["min", "max"])
    table = summary.groupby(_SETTING).agg(least=("l2", "min"), rule=("rule_alpha", "first")).join(good)
    table.columns = ["least l2 error", "the rule's alpha", f"lowest alpha with {_MOSTLY_EXACT:.0%} exact", "highest"]
    return table.map("{:.2g}".format, "ignore").fillna("none").reset_index().astype(str)
