"""What the numbers in a table are: prices or returns, percent or fractions, daily or not."""

import numpy as np
import pandas as pd

from tracking.errors import InputError
from tracking.tables.options import Options
from tracking.words import some

# Days between dates, and periods a year.
_FREQUENCIES = {"daily": (1, 4, 252), "weekly": (5, 9, 52), "fortnightly": (13, 16, 26), "monthly": (26, 35, 12)}
_FREQUENCIES |= {"quarterly": (85, 95, 4), "yearly": (360, 370, 1)}

# Stocks as a whole move less than this a year. Percentages taken for fractions move about 25 times as much.
_MOST_VOLATILITY = 1.5
_SAMPLE_COLUMNS = _SAMPLE_ROWS = 200


def days_apart(dates: pd.Index) -> float:
    """The usual step between dates; 1 if the rows have none."""
    if not isinstance(dates, pd.DatetimeIndex) or len(dates) < 2:
        return 1.0
    return float(np.median(np.diff(dates.to_numpy()) / np.timedelta64(1, "D")))


def periods_per_year(dates: pd.Index, options: Options) -> tuple[float, str]:
    """The number of periods in a year, and a note on where it came from."""
    if options.periods_per_year is not None:
        return float(options.periods_per_year), f"{options.periods_per_year:g} periods a year, as given."
    fix = "Pass periods_per_year (--periods-per-year): 252 for daily data, 52 for weekly, 12 for monthly."
    if not isinstance(dates, pd.DatetimeIndex):
        raise InputError(f"The data has no dates, so its figures cannot be annualised. {fix}", "periods_per_year")
    spacing = days_apart(dates)
    for name, (shortest, longest, count) in _FREQUENCIES.items():
        if shortest <= spacing <= longest:
            return count, f"The dates are {name}: {count} periods a year."
    raise InputError(f"The dates are about {spacing:g} days apart, which is no usual step. {fix}", "periods_per_year")


def evident_kind(table: pd.DataFrame) -> str | None:
    """Either "prices" or "returns", where the numbers leave no doubt."""
    sample = table.iloc[:, :: max(table.shape[1] // _SAMPLE_COLUMNS, 1)]
    values = sample.to_numpy()
    values = values[~np.isnan(values) & (values != 0)]
    if not len(values):
        return None
    negative, typical = (values < 0).mean(), np.median(np.abs(values))
    if negative > 0.2 or (negative > 0 and typical < 0.1):
        return "returns" if typical < 30 else None
    moves = np.log(sample.where(sample > 0)).diff()
    if not moves.abs().median().median() < 0.25:
        return None
    # Growth factors such as 1.01 and 0.99 are positive too, but each move undoes the one before.
    if np.abs(values - 1).mean() < 0.1:
        rebased = bool((sample.iloc[0].dropna() == 1).all())
        reverting = len(sample) < 30 or sample.var().sum() < sample.diff().var().sum()
        return "prices" if rebased or not reverting else None
    return "prices" if typical > 0.2 or len(sample) >= 30 else None


def settle_kind(table: pd.DataFrame, declared: str, options: Options) -> str:
    """The kind given, else the one that the column names declare, else the evident one."""
    if "prices" not in (options.kind, declared):
        _require_one_kind(table)
    evident = evident_kind(table)
    kind = next((kind for kind in (options.kind, declared) if kind != "auto"), evident)
    if kind is None:
        raise InputError(
            "The numbers could be prices or returns. Pass kind='prices' or 'returns' (--kind). "
            "Returns are written as 0.01 or 1%, not as 1.01.",
            "kind",
        )
    absurd = kind == "prices" or table.abs().median().median() > 5
    if options.kind != "auto" and evident not in (None, kind) and absurd:
        raise InputError(f"kind is {kind!r}, but the numbers can only be {evident}. Change it or leave it out.", "kind")
    return kind


def _require_one_kind(table: pd.DataFrame) -> None:
    """Refuse a sheet of prices that has their returns worked out beside them."""
    sample = table.iloc[:: max(len(table) // _SAMPLE_ROWS, 1)]
    count, losses = sample.count(), sample.where(sample < 0)
    prices = (count >= 10) & ((sample > 1).sum() == count)
    returns = (losses.count() > 0.2 * count) & (losses.min() < losses.max())  # not one code for missing values
    if prices.any() and returns.any():
        raise InputError(
            f"Some columns hold prices ({some(table.columns[prices], 3)}) and some hold returns "
            f"({some(table.columns[returns], 3)}). Keep to one kind."
        )


def in_percent(table: pd.DataFrame, per_year: float, options: Options) -> bool:
    """Whether returns written without a percent sign are percentages."""
    if options.percent is not None:
        return options.percent
    sample = table.iloc[:, :: max(table.shape[1] // _SAMPLE_COLUMNS, 1)]
    size = sample.where(sample != 0).abs().median().median()
    if not 1.5 * size * np.sqrt(per_year) > _MOST_VOLATILITY:
        return False
    if (sample < -1).any().mean() >= 0.5:  # no stock can lose more than all of its value
        return True
    raise InputError(
        f"The returns are typically {size:.2g}, which could be a fraction or a percentage. "
        "Pass percent=True or False (--percent or --fraction).",
        "percent",
    )
