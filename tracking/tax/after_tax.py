"""Returns after tax, of an account and of a fund that is taxed by the same rules."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from tracking.tax.bill import tax_caused
from tracking.tax.ledger import Ledger
from tracking.tax.netting import Gains
from tracking.tax.rates import Taxes

_FUND = "FUND"
_LONG_AGO = timedelta(days=400)


@dataclass(frozen=True)
class History:
    """An account at each rebalance, and on the last day."""

    values: np.ndarray  # (n,) with that day's deposit
    growth: np.ndarray  # (n,) through each period, before tax
    tax: np.ndarray  # (n,) on that day's gains, and on the period's dividends
    final_value: float
    final_tax: float  # if everything is sold on the last day

    def yearly_returns(self, years: float, taxes: Taxes) -> np.ndarray:
        """After tax, and after selling everything. Tax saved buys more of the same, and tax paid sells some."""
        scale = np.cumprod(1 - self.tax / self.values)
        cost_of_extra = np.diff(scale, prepend=1.0) @ self.values
        extra_gain = (scale[-1] - 1) * self.final_value - cost_of_extra
        kept = scale[-1] - (self.final_tax + taxes.on(0.0, extra_gain)) / self.final_value
        return (self.growth.prod() * np.array([scale[-1], kept])) ** (1 / years) - 1


@dataclass(frozen=True)
class Saver:
    """Someone who puts the same money into a fund, on the days of an account's rebalances, and sells nothing."""

    days: list[date]
    last: date
    deposits: np.ndarray  # (n,)
    taxes: Taxes

    def history(self, growth: np.ndarray, yields: np.ndarray, opening_gains: float = 0.0) -> History:
        """With this `growth` (n,) in each period. The `yields` are part of it, and are paid out and reinvested.

        Args:
            opening_gains: The gains that the first deposit already holds, as an account that moves in may.
        """
        ledger, price, cash = Ledger(), 1.0, 0.0
        values = []
        for day, deposit, grown, paid in zip(self.days, self.deposits, growth, yields, strict=True):
            if cash + deposit > 0:
                is_old = opening_gains and day == self.days[0]  # It stands for lots that were bought long before.
                ledger.buy(day - _LONG_AGO if is_old else day, _FUND, (cash + deposit) / price, price)
            values.append(ledger.shares(_FUND) * price)
            cash, price = values[-1] * paid, price * (grown - paid)
        final = ledger.shares(_FUND) * price + cash
        gains = open_gains(ledger, {_FUND: price}, self.last) + Gains(long=opening_gains)
        on_dividends = self.taxes.rates.long * yields * values
        return History(np.array(values), growth, on_dividends, final, self.tax_on_selling({}, gains))

    def tax_on_selling(self, realised: Mapping[int, Gains], unrealised: Gains) -> float:
        """What selling everything on the last day adds to the tax on the gains that were `realised` before."""
        years = range(self.days[0].year, self.last.year + 1)
        sold = defaultdict(Gains, realised)
        sold[self.last.year] += unrealised
        return tax_caused(sold, self.taxes, years)[-1] - tax_caused(realised, self.taxes, years)[-1]


def open_gains(ledger: Ledger, prices: Mapping[str, float], day: date) -> Gains:
    """The gains of selling every lot."""
    gains = Gains()
    for ticker, lots in ledger.lots.items():
        for lot in lots:
            gains += Gains.of(lot.shares * lot.gain(prices[ticker]), "long" if lot.is_long(day) else "short")
    return gains
