"""Returns after tax, of an account and of an index fund that is taxed by the same rules."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from tracking.tax.ledger import Ledger
from tracking.tax.rates import Taxes

_FUND = "FUND"


@dataclass(frozen=True)
class History:
    """An account at each rebalance, and on the last day."""

    values: np.ndarray  # (n,) with that day's deposit
    growth: np.ndarray  # (n,) through each period, before tax
    tax: np.ndarray  # (n,) on that day's gains, and on the period's dividends
    final_value: float
    final_tax: float  # if everything is sold on the last day

    def yearly_returns(self, years: float, taxes: Taxes) -> tuple[float, float]:
        """After tax, and after selling everything. Tax saved buys more of the same, and tax paid sells some."""
        scale = np.cumprod(1 - self.tax / self.values)
        cost_of_extra = np.diff(scale, prepend=1.0) @ self.values
        extra_gain = (scale[-1] - 1) * self.final_value - cost_of_extra
        kept = scale[-1] - (self.final_tax + taxes.on(0.0, extra_gain)) / self.final_value
        growth = self.growth.prod()
        return (growth * scale[-1]) ** (1 / years) - 1, (growth * kept) ** (1 / years) - 1


def fund_history(
    days: list[date], last: date, growth: np.ndarray, yields: np.ndarray, deposits: np.ndarray, taxes: Taxes
) -> History:
    """An index fund with this `growth` in each period. The `yields` are part of it, and are paid out and reinvested."""
    ledger, price, cash = Ledger(), 1.0, 0.0
    values = []
    for day, deposit, grown, paid in zip(days, deposits, growth, yields, strict=True):
        if cash + deposit > 0:
            ledger.buy(day, _FUND, (cash + deposit) / price, price)
        values.append(ledger.shares(_FUND) * price)
        cash, price = values[-1] * paid, price * (grown - paid)
    final = ledger.shares(_FUND) * price + cash
    final_tax = tax_on_all(ledger, {_FUND: price}, last, taxes)
    return History(np.array(values), growth, taxes.long_rate * yields * values, final, final_tax)


def tax_on_all(ledger: Ledger, prices: dict[str, float], day: date, taxes: Taxes) -> float:
    """The tax on selling every lot."""
    gains = {True: 0.0, False: 0.0}
    for ticker, lots in ledger.lots.items():
        for lot in lots:
            gains[lot.is_long(day)] += lot.shares * lot.gain(prices[ticker])
    return taxes.on(short=gains[False], long=gains[True])
