"""The figures by which a portfolio is judged. docs/backtest-details.md defines each."""

import numpy as np
import pandas as pd

CONFIDENCE = 0.95


def tracking_error(portfolio: np.ndarray, index: np.ndarray, periods_per_year: float) -> float:
    return float(np.std(index - portfolio, ddof=1) * np.sqrt(periods_per_year))


def paired_interval(differences: np.ndarray) -> tuple[float, float, float]:
    """The mean and Student's confidence interval for it, which is missing for a single period."""
    from scipy.special import stdtrit

    n, mean = len(differences), float(differences.mean())
    margin = stdtrit(n - 1, (1 + CONFIDENCE) / 2) * differences.std(ddof=1) / np.sqrt(n) if n > 1 else np.nan
    return mean, mean - margin, mean + margin


def summarise(periods: pd.DataFrame, returns: pd.DataFrame, periods_per_year: float, msp: str | None) -> pd.DataFrame:
    """A row per method. `returns` has a column per method and one for the index. `msp` is MSP's key."""
    index, methods = returns["index"].to_numpy(), list(returns.columns[1:])
    errors = periods["test_te"].to_numpy().reshape(len(methods), -1)
    years = len(index) / periods_per_year
    rows = {}
    for i, method in enumerate(methods):
        own, its_periods = returns[method].to_numpy(), periods[periods["method"] == method]
        relative = np.concatenate([[1.0], np.cumprod((1 + own) / (1 + index))])
        (own_variance, covariance), (_, index_variance) = np.cov(own, index)
        gap = paired_interval(errors[i] - errors[methods.index(msp)]) if msp in methods else (np.nan,) * 3
        with np.errstate(all="ignore"):  # A flat stretch has no beta.
            rows[method] = {
                "test_te": errors[i].mean(),
                "pooled_te": tracking_error(own, index, periods_per_year),
                "train_te": its_periods["train_te"].mean(),
                "invested": its_periods["invested"].mean(),
                "turnover": its_periods["turnover"].iloc[1:].mean(),
                "annual_cost": its_periods["cost"].sum() / years,
                "tracking_difference": np.prod(1 + own) ** (1 / years) - np.prod(1 + index) ** (1 / years),
                "beta": covariance / index_variance,
                "correlation": covariance / np.sqrt(own_variance * index_variance),
                "relative_drawdown": (1 - relative / np.maximum.accumulate(relative)).max(),
                "periods_won": int((errors[i] == errors.min(axis=0)).sum()),
                **dict(zip(("te_vs_msp", "te_vs_msp_low", "te_vs_msp_high"), gap, strict=True)),
            }
    return pd.DataFrame.from_dict(rows, "index").rename_axis("method")
