"""The figures by which a portfolio is judged. docs/methods.md defines each."""

import numpy as np
import pandas as pd

from tracking.portfolio.strategy import Holdings


def tracking_error(portfolio: np.ndarray, index: np.ndarray, periods_per_year: float) -> float:
    return float(np.std(index - portfolio, ddof=1) * np.sqrt(periods_per_year))


def turnover(before: Holdings, after: Holdings) -> float:
    """Half the sum of absolute weight changes."""
    return sum(abs(after.get(ticker, 0.0) - before.get(ticker, 0.0)) for ticker in before | after) / 2


def summarise(periods: pd.DataFrame, returns: pd.DataFrame, periods_per_year: float) -> pd.DataFrame:
    """A row per method. `returns` has a column per method and one for the index."""
    summary = periods.groupby("method", sort=False)[["test_te", "train_te", "invested", "turnover"]].mean()
    index = returns["index"].to_numpy()
    summary.insert(
        1,
        "pooled_te",
        [tracking_error(returns[m].to_numpy(), index, periods_per_year) for m in summary.index],
    )
    return summary
