"""What selling a lot costs in tax."""

from datetime import date

from tracking.tax.lots import Lot
from tracking.tax.rates import Taxes

_WAITING_DAYS = 90  # A gain that turns long-term within this many days is worth waiting for.
_MOST_WAITING = 10  # On the last days before it turns, the tax that waiting saves counts this many times over.


def tax_cost(lot: Lot, taxes: Taxes, day: date, price: float) -> float:
    """The tax on one unit of money sold, which is negative for a loss. It is raised where waiting would pay."""
    gain = lot.gain_to_plan_on(price) / price
    if lot.is_long(day):
        return taxes.long_rate * gain
    if gain <= 0 or lot.long_from is None:
        return taxes.short_rate * gain
    days_left = (lot.long_from - day).days
    urge_to_wait = min(max(_WAITING_DAYS / days_left - 1, 0.0), _MOST_WAITING)
    saved_by_waiting = max(taxes.short_rate - taxes.long_rate, 0.0)
    return (taxes.short_rate + urge_to_wait * saved_by_waiting) * gain
