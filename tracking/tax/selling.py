"""What selling a lot costs in tax, and what a loss is worth to this user."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from tracking.tax.bill import year_so_far, years_tax
from tracking.tax.ledger import Ledger
from tracking.tax.lots import Lot
from tracking.tax.netting import INCOME_OFFSET, Gains, netted
from tracking.tax.rates import Rates, Taxes

_WAITING_DAYS = 90  # A gain that turns long-term within this many days is worth waiting for.
_MOST_WAITING = 10  # On the last days before it turns, the tax that waiting saves counts this many times over.
_YEARLY_DISCOUNT = 0.5  # A loss that must wait a year is worth this share of one, as new losses may well come by then.


@dataclass(frozen=True)
class SaleRates:
    on_gains: Rates
    on_losses: Rates

    def tax_cost(self, lot: Lot, day: date, price: float) -> float:
        """The tax on one unit of money sold, which is negative for a loss. It is raised where waiting would pay."""
        gain = lot.gain_to_plan_on(price) / price
        short_rate, long_rate = self.on_gains if gain > 0 else self.on_losses
        if lot.is_long(day):
            return long_rate * gain
        if gain <= 0 or lot.long_from is None:
            return short_rate * gain
        days_left = (lot.long_from - day).days
        urge_to_wait = min(max(_WAITING_DAYS / days_left - 1, 0.0), _MOST_WAITING)
        return (short_rate + urge_to_wait * max(short_rate - long_rate, 0.0)) * gain


def sale_rates(ledger: Ledger, taxes: Taxes, day: date, prices: Mapping[str, float]) -> SaleRates:
    """A loss saves the rate of what it offsets. So a short-term loss saves little if all the gains are long-term."""
    if taxes.assumes_plenty:
        return SaleRates(taxes.rates, taxes.rates)
    so_far = year_so_far(ledger, taxes, day.year)
    losses = {"short": 1.0, "long": 1.0}  # A term that has no losses gets the rate of its first dollar.
    for ticker, lots in ledger.lots.items():
        for lot in lots:
            losses["long" if lot.is_long(day) else "short"] -= lot.shares * min(lot.gain_to_plan_on(prices[ticker]), 0)

    def tax_now_and_later(gains: Gains) -> float:
        _, carried = netted(gains)
        return years_tax(gains, taxes) + taxes.on(0.0, carried.total)

    def mean_rate(term: str) -> float:
        return (tax_now_and_later(so_far) - tax_now_and_later(so_far + Gains.of(-losses[term], term))) / losses[term]

    return SaleRates(taxes.rates, Rates(mean_rate("short"), mean_rate("long")))


def worth_of_a_loss(net_gains: float, taxes: Taxes) -> float:
    """The share of its rate that one more loss is worth, in a year that ends with these net gains.

    It is 1 if the loss is used this year, and less for each year that it must queue behind other carried losses.
    A gain costs the same share of its rate, because it only uses up those losses.
    """
    carried = max(-net_gains - INCOME_OFFSET, 0.0)
    used_each_year = max(taxes.other_gains.total, 0.0) + INCOME_OFFSET
    return float(_YEARLY_DISCOUNT ** (carried / used_each_year))
