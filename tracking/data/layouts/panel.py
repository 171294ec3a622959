"""What every layout is read into: a row a date and a column a ticker."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tracking.common import InputError
from tracking.data.findings import Finding


@dataclass(frozen=True)
class Panel:
    values: pd.DataFrame  # as written, except that numbers with a percent sign are fractions
    kind: str = "auto"  # "prices" or "returns", if the column names tell
    percent: frozenset[str] = frozenset()  # the tickers that were written with percent signs
    prices: pd.DataFrame | None = None  # where the table has them beside its returns
    about: pd.DataFrame = field(default_factory=pd.DataFrame)  # sector and name by ticker, where it has them
    name: str = ""
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    closes: pd.DataFrame | None = None  # adjusted for splits only, where the table has them beside adjusted prices
    dividends: pd.DataFrame | None = None  # cash for each share, on its ex-date
    splits: pd.DataFrame | None = None  # new shares for each old one, on the day of a split
    unadjusted: frozenset[str] = frozenset()  # the tickers whose values are plain closes
    close_found: bool = False  # whether a table has the column that the close option names


def with_side_tables(panel: Panel, readers: Mapping[str, Callable[[], pd.DataFrame]]) -> Panel:
    """The panel with closes, dividends and splits as written. Sound prices are of use without them."""
    for name, read in readers.items():
        try:
            table: dict[str, Any] = {name: read()}
        except InputError as error:
            finding = Finding("closes", f"The {name} cannot be read, and are left out. {error}")
            panel = replace(panel, findings=(*panel.findings, finding))
        else:
            panel = replace(panel, **table)
    return panel


def merge_repeats(
    keys: np.ndarray, values: np.ndarray, where: Callable[[int, int], str]
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct keys in order, with their rows of `values`. Rows that share a key must agree."""
    distinct, first, group = np.unique(keys, return_index=True, return_inverse=True)
    if len(distinct) == len(keys):
        return distinct, values if (np.diff(first) == 1).all() else values[first]
    merged = pd.DataFrame(values).groupby(group).first().to_numpy()
    clash = ~np.isnan(values) & (values != merged[group])
    if clash.any():
        i, j = np.argwhere(clash)[0]
        other = int(((group == group[i]) & ~np.isnan(values[:, j])).argmax())
        raise InputError(
            f"{where(other, j)} and {where(i, j)} are for the same stock and date, but hold "
            f"{values[other, j]:.10g} and {values[i, j]:.10g}. Delete the wrong one."
        )
    return distinct, merged
