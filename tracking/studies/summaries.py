"""The runs of a study, boiled down to the table that is published."""

import pandas as pd

from tracking.studies.experiments import SCORES
from tracking.studies.published import TABLES

_SETTING = ["scenario", "n", "p"]


def summarise(study: str, runs: pd.DataFrame) -> pd.DataFrame:
    if study == "tables":
        groups = runs.groupby([*_SETTING, "method"], sort=False)
        means, spreads = groups[[*SCORES, "converged"]].mean(), groups[list(SCORES[:-1])].std().add_suffix("_sd")
        return means.join(spreads).reset_index().merge(TABLES, how="left")
    if study == "lambda":
        return runs.groupby([*_SETTING, "alpha"])[[*SCORES, "rule_alpha"]].mean().reset_index()
    if study == "condition":
        return (
            runs.groupby(_SETTING, sort=False)
            .agg(mean=("value", "mean"), least=("value", "min"), holds=("holds", "mean"))
            .reset_index()
        )
    if study == "timings":
        return runs.pivot_table("seconds", ["n", "p"], "method", sort=False).reset_index().rename_axis(columns=None)
    # For each path, the share of its lambdas at which the model is exactly right.
    relevant = runs["variable"].isin([2, 3, 4]) | (runs["variable"] == runs["p"])
    right = (
        ((runs["coef"] != 0) == relevant)
        .groupby([runs[key] for key in (*_SETTING, "method", "alpha")], sort=False)
        .all()
    )
    return (
        right.groupby(level=[*_SETTING, "method"], sort=False)
        .mean()
        .unstack(sort=False)
        .reset_index()
        .rename_axis(columns=None)
    )


def shown(study: str, summary: pd.DataFrame) -> pd.DataFrame:
    """The summary as text."""
    keys = summary[[key for key in (*_SETTING, "method") if key in summary]].astype(str)
    if study == "tables":
        pairs = {
            s: summary[s].map("{:.2f}".format) + summary[f"{s}_sd"].map(" ({:.2f})".format, "ignore").fillna("")
            for s in SCORES[:-1]
        }
        paper = {f"paper {s}": summary[f"paper_{s}"].map("{:.2f}".format, "ignore").fillna("") for s in ("l2", "nz")}
        return keys.assign(**pairs, exact=summary["exact"].map("{:.0%}".format), **paper)
    if study == "lambda":
        good = summary[summary["exact"] >= 0.9].groupby(_SETTING)["alpha"].agg(["min", "max"])
        table = summary.groupby(_SETTING).agg(least=("l2", "min"), rule=("rule_alpha", "first")).join(good)
        table.columns = ["least l2 error", "the rule's alpha", "lowest alpha with 90% exact", "highest"]
        return table.map("{:.2g}".format, "ignore").fillna("none").reset_index().astype(str)
    forms = {
        column: "{:.0%}" if study == "paths" or column == "holds" else "{:.3g}"
        for column in summary
        if column not in keys
    }
    return keys.assign(**{column: summary[column].map(form.format) for column, form in forms.items()})
