"""A Market from a wide CSV file or a DataFrame."""

from pathlib import Path

import numpy as np
import pandas as pd

from tracking.data.market import Market, returns_from_prices
from tracking.errors import InputError
from tracking.files import PathLike


def load(source: PathLike | pd.DataFrame, index: str, kind: str = "auto") -> Market:
    """Read a table with a row a date and a column a stock. `index` names the index's column."""
    if isinstance(source, pd.DataFrame):
        table, name = source.sort_index(), "DataFrame"
    else:
        table, name = pd.read_csv(source, index_col=0, parse_dates=True).sort_index(), Path(source).name
    if index not in table:
        raise InputError(f"There is no column {index!r} in {name}. Name one of its columns as the index.", "index")
    if np.isinf(table.to_numpy()).any():
        raise InputError(f"{name} holds infinite values. Correct them or leave the cells empty.", "data")
    is_prices = kind == "prices" or (kind == "auto" and not (table < 0).any(axis=None))
    returns = returns_from_prices(table) if is_prices else table
    if returns[index].std() == 0:
        raise InputError(f"The index {index} is flat. Choose a column that moves.", "index")
    spacing = pd.Series(table.index).diff().median().days
    return Market(returns.drop(columns=index), returns[index], name, 252 if spacing < 5 else 52 if spacing < 20 else 12)
