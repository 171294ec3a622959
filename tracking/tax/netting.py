"""A year's tax: gains and losses are netted, and what is left of a loss is carried forward."""

import pandas as pd

from tracking.tax.rates import Taxes

INCOME_OFFSET = 3_000.0  # This much of a year's net loss counts against other income.


def netted(short: float, long: float) -> tuple[float, float, float, float]:
    """The short and long gains that are taxed, then those carried forward, from a year's net gains of each term.

    A negative taxed amount is the loss that counts against other income, and so is worth the short-term rate.
    """
    if short * long < 0:
        total = short + long
        short, long = (total, 0.0) if abs(short) > abs(long) else (0.0, total)
    if short >= 0 and long >= 0:
        return short, long, 0.0, 0.0
    from_short = min(-short, INCOME_OFFSET)
    from_long = min(-long, INCOME_OFFSET - from_short)
    return -(from_short + from_long), 0.0, short + from_short, long + from_long


def by_year(sales: pd.DataFrame, dividends: dict[int, float], years: range, taxes: Taxes) -> pd.DataFrame:
    """A row per year. `tax` assumes other gains to offset, and `tax_alone` none. Neither has that on dividends."""
    rows, carried_short, carried_long = [], 0.0, 0.0
    for year in years:
        own = sales[sales["sold"].dt.year == year]
        short, long = (float(own.loc[own["term"] == term, "gain"].sum()) for term in ("short", "long"))
        taxed_short, taxed_long, carried_short, carried_long = netted(short + carried_short, long + carried_long)
        rows.append(
            {
                "year": year,
                "short_gains": short,
                "long_gains": long,
                "harvested": -own["gain"].clip(upper=0).sum() + 0.0,
                "disallowed": own["disallowed"].sum(),
                "tax": taxes.on(short, long),
                "tax_alone": taxes.on(taxed_short, taxed_long),
                "carried_forward": -(carried_short + carried_long) + 0.0,
                "dividends": dividends.get(year, 0.0),
                "dividend_tax": taxes.on(0.0, dividends.get(year, 0.0)),
            }
        )
    return pd.DataFrame(rows)
