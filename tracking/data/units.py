"""What the numbers in a table are: prices or returns, percent or fractions, daily or not."""

import numpy as np
import pandas as pd

from tracking.common import InputError, some
from tracking.tables.options import Options

TRADING_DAYS = 252  # in a year
SHORTEST_WEEK = 5  # Holidays can bring weekly dates as close as this many days.
LONG_WEEKEND = pd.Timedelta(days=3)  # A period's last trading day is at most this far from its last calendar day.
SHORTEST_MONTH = 26

# The fewest and the most days between dates, and periods a year.
_FREQUENCIES = {
    "daily": (1, 4, TRADING_DAYS),
    "weekly": (SHORTEST_WEEK, 9, 52),
    "fortnightly": (13, 16, 26),
    "monthly": (SHORTEST_MONTH, 35, 12),
    "quarterly": (85, 95, 4),
    "yearly": (360, 370, 1),
}

# A typical stock's annual volatility is below this. Percentages read as fractions give about 25 times as much.
_MOST_VOLATILITY = 1.5
_MEDIAN_TO_DEVIATION = 1.5  # A normal variable's standard deviation is about this many times its median absolute value.
_SAMPLE_COLUMNS = 200  # A sample this large is enough for a table of any size.
_SAMPLE_ROWS = 200

_LOSS_SHARE = 0.2  # About half of all returns are negative, but only a stray price is.
_SMALL_RETURN = 0.1  # Returns as fractions are typically smaller than this, and prices are not.
_LARGE_PERCENT_RETURN = 5  # Numbers that are typically larger than this are unlikely to be returns, even in percent.
_LARGEST_PERCENT_RETURN = 30  # Numbers that are typically this large cannot be returns.
_LARGEST_PRICE_MOVE = 0.25  # A log price typically changes by less than this from one row to the next.
_NEAR_ONE = 0.1  # Growth factors stay this close to 1 on average.
_PENNY_PRICE = 0.2  # A few positive numbers below this could be a run of gains, and not prices.
_ENOUGH_ROWS = 30  # This many rows are needed to judge by how the numbers move.
_ENOUGH_VALUES = 10  # This many values are needed to judge a single column.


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
        raise InputError(
            "The data has no dates, so its figures cannot be annualised. Say what a row is.",
            "periods_per_year",
            in_code=fix,
        )
    spacing = days_apart(dates)
    for name, (shortest, longest, count) in _FREQUENCIES.items():
        if shortest <= spacing <= longest:
            return count, f"The dates are {name}: {count} periods a year."
    raise InputError(
        f"The dates are about {spacing:g} days apart, which is no usual step. Say what a row is.",
        "periods_per_year",
        in_code=fix,
    )


def _sampled_columns(table: pd.DataFrame) -> pd.DataFrame:
    step = max(table.shape[1] // _SAMPLE_COLUMNS, 1)
    return table.iloc[:, ::step]


def evident_kind(table: pd.DataFrame) -> str | None:
    """Either "prices" or "returns", where the numbers leave no doubt."""
    sample = _sampled_columns(table)
    values = sample.to_numpy()
    values = values[~np.isnan(values) & (values != 0)]
    if not len(values):
        return None
    negative = (values < 0).mean()
    typical = np.median(np.abs(values))
    if negative > _LOSS_SHARE or (negative > 0 and typical < _SMALL_RETURN):
        return "returns" if typical < _LARGEST_PERCENT_RETURN else None
    moves = np.log(sample.where(sample > 0)).diff()
    smooth = moves.abs().median().median() < _LARGEST_PRICE_MOVE
    if not smooth:
        return None
    # Growth factors such as 1.01 and 0.99 are positive too, but each move undoes the one before.
    if np.abs(values - 1).mean() < _NEAR_ONE:
        rebased = bool((sample.iloc[0].dropna() == 1).all())
        reverting = len(sample) < _ENOUGH_ROWS or sample.var().sum() < sample.diff().var().sum()
        return "prices" if rebased or not reverting else None
    return "prices" if typical > _PENNY_PRICE or len(sample) >= _ENOUGH_ROWS else None


def settle_kind(table: pd.DataFrame, declared: str, options: Options) -> str:
    """The kind given, else the one that the column names declare, else the evident one."""
    if "prices" not in (options.kind, declared):
        _require_one_kind(table)
    evident = evident_kind(table)
    kind = next((stated for stated in (options.kind, declared) if stated != "auto"), evident)
    if kind is None:
        raise InputError(
            "The numbers could be prices or returns. Say which. Returns are written as 0.01 or 1%, not as 1.01.",
            "kind",
            in_code="Pass kind='prices' or 'returns' (--kind).",
        )
    absurd = kind == "prices" or table.abs().median().median() > _LARGE_PERCENT_RETURN
    if options.kind != "auto" and evident not in (None, kind) and absurd:
        raise InputError(f"kind is {kind!r}, but the numbers can only be {evident}. Change it or leave it out.", "kind")
    return kind


def _require_one_kind(table: pd.DataFrame) -> None:
    """Refuse a sheet of prices that has their returns worked out beside them."""
    sample = table.iloc[:: max(len(table) // _SAMPLE_ROWS, 1)]
    count = sample.count()
    losses = sample.where(sample < 0)
    prices = (count >= _ENOUGH_VALUES) & ((sample > 1).sum() == count)
    # Losses that are all equal are a code for missing values.
    returns = (losses.count() > _LOSS_SHARE * count) & (losses.min() < losses.max())
    if prices.any() and returns.any():
        raise InputError(
            f"Some columns hold prices ({some(table.columns[prices], 3)}) and some hold returns "
            f"({some(table.columns[returns], 3)}). Keep to one kind."
        )


def in_percent(table: pd.DataFrame, per_year: float, options: Options) -> bool:
    """Whether returns written without a percent sign are percentages."""
    if options.percent is not None:
        return options.percent
    sample = _sampled_columns(table)
    size = sample.where(sample != 0).abs().median().median()
    volatility = _MEDIAN_TO_DEVIATION * size * np.sqrt(per_year)
    if np.isnan(volatility) or volatility <= _MOST_VOLATILITY:
        return False
    if (sample < -1).any().mean() >= 0.5:  # As fractions these would be losses of over 100%.
        return True
    raise InputError(
        f"The returns are typically {size:.2g}, which could be a fraction or a percentage. Say which.",
        "percent",
        in_code="Pass percent=True or False (--percent or --fraction).",
    )
