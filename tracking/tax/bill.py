"""The tax that a user really pays: on the account's gains together with their other gains and carried losses."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from tracking.tax.ledger import Ledger
from tracking.tax.netting import Gains, netted
from tracking.tax.rates import Taxes


@dataclass(frozen=True)
class Bill:
    """What some sales do to the year's tax."""

    gains: Gains  # Of the sales.
    tax: float  # The year's tax with them, less the year's tax without them.
    carried: Gains  # The losses that next year starts with, if nothing more is sold.


def years_gains(own: Mapping[int, Gains], taxes: Taxes, years: range) -> Iterator[Gains]:
    """For each year, all that is netted: the account's `own` gains, the other gains, and the losses carried in."""
    carried = taxes.carried
    for year in years:
        gains = own.get(year, Gains()) + taxes.other_gains + carried
        _, carried = netted(gains)
        yield gains


def years_tax(gains: Gains, taxes: Taxes) -> float:
    taxed, _ = netted(gains)
    return taxes.on(taxed.short, taxed.long)


def year_so_far(ledger: Ledger, taxes: Taxes, year: int) -> Gains:
    """All that would be netted this year if the account sold nothing more."""
    *_, gains = years_gains(ledger.gains_by_year(), taxes, range(ledger.first_year or year, year + 1))
    return gains


def bill_for(gains: Gains, earlier: Gains, taxes: Taxes) -> Bill:
    """Of sales with these gains, in a year that has the `earlier` ones in any case."""
    _, carried = netted(earlier + gains)
    return Bill(gains, years_tax(earlier + gains, taxes) - years_tax(earlier, taxes), carried)


def tax_caused(own: Mapping[int, Gains], taxes: Taxes, years: range) -> list[float]:
    """For each year, the tax with the account's `own` gains less the tax without the account."""
    if taxes.assumes_plenty:
        return [taxes.on(gains.short, gains.long) for gains in (own.get(year, Gains()) for year in years)]
    pairs = zip(years_gains(own, taxes, years), years_gains({}, taxes, years), strict=True)
    return [years_tax(with_it, taxes) - years_tax(without, taxes) for with_it, without in pairs]
