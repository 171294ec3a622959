"""The table that every layout is read into, with a row for each date and a column for each ticker."""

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
    about: pd.DataFrame = field(default_factory=pd.DataFrame)  # sector, name and code by ticker, where it has them
    name: str = ""
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    closes: pd.DataFrame | None = None  # adjusted for splits only, where the table has them beside adjusted prices
    dividends: pd.DataFrame | None = None  # cash for each share, on its ex-date
    splits: pd.DataFrame | None = None  # new shares for each old one, on the day of a split
    unadjusted: frozenset[str] = frozenset()  # the tickers whose values are plain closes
    close_found: bool = False  # whether a table has the column that the close option names


def with_side_tables(panel: Panel, sources: Mapping[str, Any], read: Callable[[Any], pd.DataFrame]) -> Panel:
    """The panel with closes, dividends and splits, each read from its source. One that fails is only reported."""
    for name, source in sources.items():
        try:
            table: dict[str, Any] = {name: read(source)}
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


def booked(dividends: pd.DataFrame, prices: pd.DataFrame, kept: np.ndarray | bool = True) -> pd.DataFrame:
    """Dividends shaped like `prices`. Each is booked on the first kept row with a price, from its ex-date on."""
    paid = dividends.reindex(columns=prices.columns).loc[prices.index[0] :]
    amounts = paid.to_numpy()
    priced = prices.notna().to_numpy()
    rows = prices.index.searchsorted(paid.index)
    table = np.zeros(prices.shape, order="F")
    for j in np.flatnonzero((amounts > 0).any(axis=0)):
        ex_dates = np.flatnonzero(amounts[:, j] > 0)
        open_rows = np.flatnonzero(priced[:, j] & kept)
        following = open_rows.searchsorted(rows[ex_dates])
        in_time = following < len(open_rows)
        np.add.at(table[:, j], open_rows[following[in_time]], amounts[ex_dates[in_time], j])
    return pd.DataFrame(table, prices.index, prices.columns, copy=False)
